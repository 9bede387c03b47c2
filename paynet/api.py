"""The main job in one call, and the way back from a saved folder."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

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
from paynet.study.storage import load_network, read_study, write_study


class Study(findings.Study):
    __doc__ = findings.Study.__doc__

    def save(self, path: str | PathLike[str], *, report: bool = True) -> Path:
        """Write the run folder, whole or not at all, with report.html unless `report` is False.

        An earlier paynet folder is replaced. Any other folder that holds files is refused.
        """
        with write_folder(path, "run") as folder:
            with step("Saving"):
                write_study(folder, self)
            if report:
                from paynet.report.main import render_report

                with step("Drawing the report"):
                    (folder / REPORT).write_text(render_report(self), encoding="utf-8")
        return Path(path)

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
        the study's payments and bank table again; others are refused.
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
        robustness: True to refit on other samples, winsorising and windows, from the same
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


def load(path: str | PathLike[str]) -> Any:
    """Open a folder of results: a `Study`, a `PaymentNetwork` or a credit-line result.

    Raises:
        PaynetError: If the folder is not paynet's, is damaged, or is in a newer format.
    """
    match kind := folder_kind(path):
        case "run":
            return load_study(path)
        case "network":
            return load_network(path)
        case "spillovers" | "cascade":
            from paynet.study.credit_contagion import load_cascade, load_spillovers

            return load_spillovers(path) if kind == "spillovers" else load_cascade(path)
        case "credit-runs":
            from paynet.study.credit_runs import load_credit_runs

            return load_credit_runs(path)
    raise PaynetError(
        f"{path} is a {kind} folder, which holds no results. Give its files to `paynet run`."
    )


def load_study(path: str | PathLike[str]) -> Study:
    """Open a run folder, refusing any other kind."""
    return Study(**vars(read_study(path)))
