"""The report of a study: one offline HTML file."""

from paynet.report.answers import add_answers
from paynet.report.contents import Listing, Panels, sections
from paynet.report.numbers import number, percent
from paynet.report.page import Page
from paynet.report.pseudonyms import Pseudonyms
from paynet.report.subject import Subject
from paynet.study.quiet import held_warnings
from paynet.study.study import Study


def render_report(study: Study, *, pseudonyms: Pseudonyms | None = None) -> str:
    """Return the report as HTML. With `pseudonyms`, no bank's name or identifier is in it."""
    subject = Subject(study, pseudonyms)
    title = "Bank lending on the payment network" if subject.is_lending else "Network effects"
    page = Page(title, _subtitle(subject), pseudonyms=pseudonyms)
    with held_warnings() as further:
        add_answers(page, subject)
        page.facts(_facts(subject))
        for heading, items in sections(subject).items():
            page.section(heading)
            for item in items:
                if isinstance(item, Panels):
                    draws = list(item.draws.values())
                    page.figure(draws, item.caption, wide=item.wide, height=item.height)
                elif isinstance(item, Listing):
                    table = item.make(subject)
                    page.table(table.shown, table.caption, sortable=item.sortable)
                else:
                    page.text(item)
    page.warnings(dict.fromkeys([*study.warnings, *further]))
    return page.render()


def _subtitle(subject: Subject) -> str:
    results, truth = subject.need("results"), subject.get("truth")
    sample = (
        f"{results.n_banks:,} banks over {results.n_periods} {subject.period}s, "
        f"{results.periods[0]} to {results.periods[-1]}."
    )
    if truth is not None:
        return f"Simulated data with a true φ of {truth.phi:g}: {sample}"
    if not subject.is_lending:
        return f"{sample} Outcome: {subject.terms(results.data.columns[:1])[0]}."
    return sample


def _facts(subject: Subject) -> dict[str, str]:
    results, system = subject.need("results"), subject.system
    divisor, unit = subject.amounts([system.mean, system.volatility])
    facts = {
        "Observations": f"{results.nobs:,}",
        "Explained by the controls": percent(results.rsquared),
        f"Expected change ({unit})": number(system.mean / divisor),
        f"Volatility ({unit})": number(system.volatility / divisor),
    }
    if (uncertainty := subject.get("uncertainty")) is not None:
        low, high = uncertainty.aggregates.loc["volatility", ["low", "high"]] / divisor
        facts[f"Volatility, {uncertainty.level:.0%} interval"] = f"{number(low)} to {number(high)}"
    return facts
