"""Contagion through credit lines: spillovers, cascades and runs."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from paynet.credit_lines.cascade.defaults import DefaultModel
    from paynet.credit_lines.cascade.model import CascadeModel
    from paynet.credit_lines.cascade.network import multiple_lending
    from paynet.credit_lines.cascade.options import CascadeOptions
    from paynet.credit_lines.rankings import side_by_side
    from paynet.credit_lines.runs import (
        EarlyRunModel,
        RunModel,
        RunMoments,
        SearchOptions,
        SolverOptions,
        compare_runs,
        estimate_runs,
        run_moments,
        solve_runs,
    )
    from paynet.credit_lines.spillover.balance_sheet import balance_sheet_regression
    from paynet.credit_lines.spillover.exposure import exposure
    from paynet.credit_lines.spillover.factors import factor_residuals
    from paynet.credit_lines.spillover.measure import spillovers
    from paynet.credit_lines.spillover.returns import return_regressions

# Each name is imported on first use, so that one model never loads another's libraries.
_HOMES = {
    "CascadeModel": "cascade.model",
    "CascadeOptions": "cascade.options",
    "DefaultModel": "cascade.defaults",
    "balance_sheet_regression": "spillover.balance_sheet",
    "exposure": "spillover.exposure",
    "factor_residuals": "spillover.factors",
    "multiple_lending": "cascade.network",
    "return_regressions": "spillover.returns",
    "side_by_side": "rankings",
    "spillovers": "spillover.measure",
    "RunModel": "runs",
    "EarlyRunModel": "runs",
    "SolverOptions": "runs",
    "SearchOptions": "runs",
    "RunMoments": "runs",
    "solve_runs": "runs",
    "compare_runs": "runs",
    "run_moments": "runs",
    "estimate_runs": "runs",
}

__all__ = [
    "CascadeModel",
    "CascadeOptions",
    "DefaultModel",
    "EarlyRunModel",
    "RunModel",
    "RunMoments",
    "SearchOptions",
    "SolverOptions",
    "balance_sheet_regression",
    "compare_runs",
    "estimate_runs",
    "exposure",
    "factor_residuals",
    "multiple_lending",
    "return_regressions",
    "run_moments",
    "side_by_side",
    "solve_runs",
    "spillovers",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
