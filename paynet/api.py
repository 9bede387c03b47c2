"""The main job in one call, and the way back from a saved folder."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from paynet.analysis.comparison import Comparison
from paynet.data.options import ReadOptions
from paynet.data.payments import PaymentOptions
from paynet.errors import PaynetError
from paynet.progress import step
from paynet.study import study as findings
from paynet.study.fit import Specification, fit_study
from paynet.study.folder import REPORT, folder_kind, write_folder
from paynet.study.netting import compare_netting
from paynet.study.panel import CLIP_GROWTH
from paynet.study.rolling import WINDOW, with_rolling
from paynet.study.run import Inputs, run_study
from paynet.study.settings import Settings
from paynet.study.storage import read_study


class _Kind(NamedTuple):
    """A result's class and its functions, by name, so that each is imported only when needed."""

    result: str
    write: str
    load: str
    render: str | None


_KINDS = {
    "run": _Kind(
        "paynet.api:Study",
        "paynet.study.storage:write_study",
        "paynet.api:load_study",
        "paynet.report.main:render_report",
    ),
    "network": _Kind(
        "paynet.network.payment_network:PaymentNetwork",
        "paynet.study.storage:write_network",
        "paynet.study.storage:load_network",
        None,
    ),
    "spillovers": _Kind(
        "paynet.study.credit_contagion:SpilloverStudy",
        "paynet.study.credit_contagion_storage:write_spillovers",
        "paynet.study.credit_contagion_storage:load_spillovers",
        "paynet.report.credit_spillovers:render_spillovers",
    ),
    "cascade": _Kind(
        "paynet.study.credit_contagion:CascadeStudy",
        "paynet.study.credit_contagion_storage:write_cascade",
        "paynet.study.credit_contagion_storage:load_cascade",
        "paynet.report.credit_cascade:render_cascade",
    ),
    "side-by-side": _Kind(
        "paynet.credit_lines.rankings:SideBySide",
        "paynet.study.credit_contagion_storage:write_side_by_side",
        "paynet.study.credit_contagion_storage:load_side_by_side",
        "paynet.report.credit_side_by_side:render_side_by_side",
    ),
    "credit-runs": _Kind(
        "paynet.credit_lines.runs.comparison:RunComparison",
        "paynet.study.credit_runs:write_credit_runs",
        "paynet.study.credit_runs:load_credit_runs",
        "paynet.report.credit_runs:render_credit_runs",
    ),
}


class Study(findings.Study):
    __doc__ = findings.Study.__doc__

    def save(self, path: str | PathLike[str], *, report: bool = True) -> Path:
        """Write the run folder, whole or not at all, with report.html unless `report` is False.

        An earlier run folder is replaced. Any other folder that holds files is refused.
        """
        return save(self, path, report=report)

    def with_rolling(self, window: int = WINDOW) -> "Study":
        """Return the study with `rolling`: phi, aggregate credit and the planner by window."""
        return Study(**vars(with_rolling(self, window)))

    def netting(
        self,
        payments: Any,
        banks: Any,
        *,
        read_options: ReadOptions | None = None,
        payment_options: PaymentOptions | None = None,
    ) -> Comparison:
        """Compare the fitted system with itself after bilateral netting of each day's payments.

        phi, alpha, delta and size stay as fitted. Net flows need the daily payments, so give
        the study's payments and bank table again; others are refused. Payment types, clock and
        id map default to the study's own.
        """
        return compare_netting(self, payments, banks, read_options, payment_options)


def run(
    payments: Any,
    banks: Any,
    *,
    macro: Any = None,
    mergers: Any = None,
    controls: Sequence[str] | None = None,
    clip_growth: float = CLIP_GROWTH,
    robustness: bool | Mapping[str, Sequence[Any]] = False,
    read_options: ReadOptions | None = None,
    payment_options: PaymentOptions | None = None,
    **options: Any,
) -> Study:
    """Build the payment network, estimate phi, rank the banks and check the result.

    Args:
        payments: Payment files or a frame; or a `PaymentNetwork`, or a folder that holds one,
            in which case no payment is read again.
        banks: The bank table: bank, period, loans, deposits and any controls.
        macro: A table of period and macro series.
        mergers: A table of period, acquirer and target.
        controls: Columns or expressions such as "log(assets)", which are lagged one period.
            Default: those of the paper's six bank controls that the table allows, and every
            macro series.
        clip_growth: The share of loan growth rates to clip in each tail.
        robustness: True to refit on other samples, winsorizing and windows, from the same
            scan; or the values to try, as in {"top": [300, 400], "window": [4]}.
        read_options: Column names, date format, decimal mark and encoding.
        payment_options: Payment types, time zone, id map, engine and memory limit.
        **options: Those of `build_network` (freq, window, top, winsorize, flows, deposits) and
            of `SpatialErrorModel.fit` (variances, period_effects, jacobian, cov_type, checks,
            placebos, seed, max_iterations), and `draws` for the bootstrap. `checks=False`
            also skips the diagnostics and the bootstrap.
    """
    inputs = Inputs(payments, banks, macro, mergers, read_options, payment_options)
    settings = Settings.of(options, builds_network=True)
    return Study(**vars(run_study(inputs, settings, controls, clip_growth, robustness)))


def fit(
    formula: str,
    panel: Any,
    weights: Any,
    *,
    bank: str = "bank",
    period: str = "period",
    size: str | None = None,
    read_options: ReadOptions | None = None,
    **options: Any,
) -> Study:
    """Make a study of your own panel and weights, in which nothing is lagged or clipped.

    The arguments are those of `SpatialErrorModel.from_formula`. `options` are those of its
    `fit`, and `draws` for the bootstrap.
    """
    specification = Specification(formula, bank, period, size)
    settings = Settings.of(options, builds_network=False)
    return Study(**vars(fit_study(specification, panel, weights, settings, read_options)))


def save(result: Any, path: str | PathLike[str], *, report: bool = True) -> Path:
    """Write a `Study`, a payment network or a credit-line result to a folder that `load` opens.

    The folder is written whole or not at all, with report.html unless `report` is False. An
    earlier paynet folder of the same kind is replaced; any other that holds files is refused.
    """
    name, kind = _kind_of(result)
    with write_folder(path, name) as folder:
        with step("Saving"):
            resolve_name(kind.write)(folder, result)
        if report and kind.render:
            with step("Drawing the report"):
                (folder / REPORT).write_text(resolve_name(kind.render)(result), encoding="utf-8")
    return Path(path)


def load(path: str | PathLike[str]) -> Any:
    """Open a folder of results: a `Study`, a payment network or a credit-line result.

    Raises:
        PaynetError: If the folder is not paynet's, is damaged, or is in a newer format.
    """
    name = folder_kind(path)
    if name not in _KINDS:
        raise PaynetError(
            f"{path} is a {name} folder, which holds no results. Name one that a run has written."
        )
    return resolve_name(_KINDS[name].load)(path)


def load_study(path: str | PathLike[str]) -> Study:
    """Open a run folder, refusing any other kind."""
    return Study(**vars(read_study(path)))


def _kind_of(result: Any) -> tuple[str, _Kind]:
    for name, kind in _KINDS.items():
        if f"{type(result).__module__}:{type(result).__name__}" == kind.result:
            return name, kind
    raise PaynetError(
        f"A {type(result).__name__} cannot be saved. Give the result of run, fit, build_network, "
        "run_spillovers, run_cascade, side_by_side or compare_runs."
    )
