"""The credit-line contagion jobs, each in one call."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from paynet.credit_lines.cascade.model import CascadeModel
from paynet.credit_lines.cascade.network import MultipleLending
from paynet.credit_lines.cascade.options import cascade_options
from paynet.credit_lines.cascade.results import Sweep, Trace
from paynet.credit_lines.display import Displayed
from paynet.credit_lines.spillover.balance_sheet import (
    BalanceSheetRegression,
    balance_sheet_regression,
)
from paynet.credit_lines.spillover.factors import factor_residuals
from paynet.credit_lines.spillover.matrix import Spillovers
from paynet.credit_lines.spillover.measure import spillovers
from paynet.credit_lines.spillover.return_results import ReturnRegressions
from paynet.credit_lines.spillover.returns import return_regressions
from paynet.data.options import ReadOptions
from paynet.data.sources import fingerprint
from paynet.errors import PaynetError, listed, recorded_warnings, warn
from paynet.network.weights import Normalization, Weights
from paynet.progress import step

_MATRIX_OPTIONS = ("rule", "withdrawal", "normalize", "period")
_RETURN_OPTIONS = ("loadings", "horizons", "cov_type", "placebos", "seed")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpilloverStudy(Displayed):
    """Spillovers, and the evidence on whether they matter.

    Attributes:
        spillovers: The matrices, systemicness and vulnerability.
        balance_sheet: Log systemicness on banks' totals. None if there are too few banks.
        returns: Returns on exposure. None if no returns were given.
        warnings: All that was left out, changed or is doubtful.
        options: The settings that were given.
        inputs: A fingerprint of each input.
    """

    spillovers: Spillovers
    balance_sheet: BalanceSheetRegression | None
    returns: ReturnRegressions | None
    warnings: tuple[str, ...]
    options: dict[str, Any]
    inputs: dict[str, Any]

    @property
    def names(self) -> pd.Series:
        """Each bank's name, where given."""
        return self.spillovers.names

    def to_weights(self, *, normalization: Normalization = "rows") -> Weights:
        """The spillover network, for `SpatialErrorModel` or `compare`."""
        return self.spillovers.to_weights(normalization=normalization)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        return self.spillovers._overview()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CascadeStudy(Displayed):
    """Cascades from every bank, and the network on which they run.

    Attributes:
        sweep: A cascade from each bank.
        trace: One cascade round by round: the one asked for, or else the largest.
        network: The multiple-lending network.
        statistics: The paper's table 2.
        channels: The paper's figure 4. None without interbank claims.
        grids: Sweeps over parameters: "grid" for the user's, "table_4" and so on for the paper's.
        period: The period of the data as text, if they have one.
        names: Each bank's name, where given.
        loss_given_default: The rates that replaced the paper's.
        warnings: All that was left out, changed or is doubtful.
        inputs: A fingerprint of each input.
    """

    sweep: Sweep
    trace: Trace
    network: MultipleLending
    statistics: pd.DataFrame
    channels: pd.DataFrame | None
    grids: dict[str, pd.DataFrame]
    period: str | None
    names: pd.Series
    loss_given_default: dict[str, float]
    warnings: tuple[str, ...]
    inputs: dict[str, Any]

    def to_weights(self, *, normalization: Normalization = "rows") -> Weights:
        """The multiple-lending network, for `SpatialErrorModel` or `compare`."""
        return self.network.to_weights(normalization=normalization)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        return self.sweep._overview()


def run_spillovers(
    lines: Any,
    banks: Any = None,
    *,
    returns: Any = None,
    factors: Any = None,
    read_options: ReadOptions | None = None,
    **options: Any,
) -> SpilloverStudy:
    """Do all that `paynet spillovers` does: the matrices, and the regressions that the data allow.

    Args:
        lines: Credit lines, as for `credit_lines.spillovers`.
        banks: Banks' buffers.
        returns: Banks' share returns, to test whether they fall with exposure.
        factors: The factors that are taken out of the returns first.
        read_options: Column names, date format and the like.
        **options: rule, withdrawal, normalize and period of `credit_lines.spillovers`; loadings
            of `factor_residuals`; horizons, cov_type, placebos and seed of `return_regressions`.
    """
    known = (*_MATRIX_OPTIONS, *_RETURN_OPTIONS)
    if unknown := [name for name in options if name not in known]:
        raise PaynetError(f"There is no option {listed(unknown)}. Choose from {', '.join(known)}.")
    if returns is None and factors is not None:
        raise PaynetError("Factors are taken out of banks' returns. Give the returns too.")
    if isinstance(options.get("horizons"), Iterable):
        options["horizons"] = list(options["horizons"])

    def picked(*names: str) -> dict[str, Any]:
        return {"read_options": read_options} | {n: options[n] for n in names if n in options}

    with recorded_warnings() as messages:
        result = spillovers(lines, banks, **picked(*_MATRIX_OPTIONS))
        regression, tests = None, None
        try:
            regression = balance_sheet_regression(result)
        except PaynetError as error:
            warn(f"One regression is skipped. {error}")
        if returns is not None:
            if factors is None:
                warn(
                    "No factors are given, so a market-wide fall counts as every bank's own shock."
                )
            shocks = factor_residuals(returns, factors, **picked("loadings"))
            tests = return_regressions(result, returns, shocks, **picked(*_RETURN_OPTIONS[1:]))
    if options.get("period") is not None:
        options["period"] = str(options["period"])
    return SpilloverStudy(
        spillovers=result,
        balance_sheet=regression,
        returns=tests,
        warnings=tuple(messages),
        options=options,
        inputs=_fingerprints(lines=lines, banks=banks, returns=returns, factors=factors),
    )


def run_cascade(
    lines: Any,
    banks: Any,
    *,
    interbank: Any = None,
    loss_given_default: Mapping[str, float] | None = None,
    period: Any = None,
    first: str | Iterable[str] | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    paper_tables: bool = False,
    read_options: ReadOptions | None = None,
    **parameters: Any,
) -> CascadeStudy:
    """Do all that `paynet cascade` does: the network, the sweep, one trace and any grids.

    Args:
        lines, banks, interbank, loss_given_default, period, read_options: As for `CascadeModel`.
        first: The bank or banks whose cascade is traced. By default, the one that spreads most.
        grid: Values of parameters to sweep over, as in {"call": [0.1, 0.3]}.
        paper_tables: Also compute the counterparts of the paper's tables, about 100 sweeps.
        **parameters: The fields of `CascadeOptions`.
    """
    options = cascade_options(parameters)
    with recorded_warnings() as messages:
        model = CascadeModel(
            lines,
            banks,
            interbank=interbank,
            loss_given_default=loss_given_default,
            period=period,
            read_options=read_options,
        )
        asked = None if first is None else model.trace(first, **parameters)
        grids = {"grid": model.grid(**parameters | dict(grid))} if grid else {}
        sweep = model.sweep(**parameters)
        if paper_tables:
            tables = model.paper_tables(repayment=options.repayment, solvency=options.solvency)
            grids |= {f"table_{number}": table for number, table in tables.items()}
        with step("Describing the network"):
            statistics = model.network_statistics()
    return CascadeStudy(
        sweep=sweep,
        trace=asked or model.trace(sweep.scenarios.index[0], **parameters),
        network=model.network,
        statistics=statistics,
        channels=None if interbank is None else model.channels(**parameters),
        grids=grids,
        period=None if model.period is None else str(model.period),
        names=model.names,
        loss_given_default=dict(loss_given_default or {}),
        warnings=tuple(messages),
        inputs=_fingerprints(lines=lines, banks=banks, interbank=interbank),
    )


def _fingerprints(**sources: Any) -> dict[str, Any]:
    return {
        name: fingerprint(source.to_frame() if isinstance(source, pd.Series) else source)
        for name, source in sources.items()
        if source is not None
    }
