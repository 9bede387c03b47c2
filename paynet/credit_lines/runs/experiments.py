"""Solve a model's variants and policy experiments."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from paynet.credit_lines.runs.comparison import RunComparison, summary_row
from paynet.credit_lines.runs.equilibrium import RunEquilibrium
from paynet.credit_lines.runs.estimate import RunEstimate
from paynet.credit_lines.runs.grid import SolverOptions
from paynet.credit_lines.runs.labels import VARIANTS
from paynet.credit_lines.runs.models import Model
from paynet.credit_lines.runs.outcomes import starting_point
from paynet.credit_lines.runs.policies import INSTRUMENTS, Policies, Policy, list_policies
from paynet.credit_lines.runs.solve import check_request, find_equilibrium
from paynet.errors import PaynetError, listed, recorded_warnings, warn
from paynet.progress import step, track


def compare_runs(
    model: Model | RunEstimate,
    *,
    policies: Policies | None = None,
    variant: str | None = None,
    options: SolverOptions | None = None,
) -> RunComparison:
    """Solve a model's three variants, and its policy experiments under one of them.

    Args:
        model: Parameters, or an estimate, which brings its own variant and options.
        policies: Sizes by instrument; the papers' own if None, and none if empty.
            "leverage" is the equity floor (in normal times only, in the 2023 model) and
            "cut_tax" the tax on each unit of credit cut. The 2023 model also has "funding", a
            fall in the crisis operating cost, and "facility", a rise in the chance of a new line.
            Those two are also tried together: in order if they are equally many, else each pair.
        variant: The variant for the headline moments and the policies; "baseline" by default.
    """
    estimate = None
    if isinstance(model, RunEstimate):
        if variant is not None or options is not None:
            raise PaynetError(
                "An estimate brings its own variant and options. Pass estimate.model to set others."
            )
        estimate, model = model, model.model
        variant, options = estimate.equilibrium.variant, estimate.equilibrium.options
    variant = variant or "baseline"
    options = check_request(model, variant, options)
    with recorded_warnings() as warnings:
        experiments = list_policies(model, policies)
        equilibria, solved = _solve_all(model, variant, options, experiments)
        for found in equilibria.values():
            for message in found.warnings:
                warn(message)
        _warn_of_policies(solved)
    kept = dict.fromkeys([*(estimate.warnings if estimate else ()), *warnings])
    table = _policy_table(experiments, solved, equilibria[variant])
    return RunComparison(equilibria, variant, table, tuple(kept), estimate)


def _solve_all(
    model: Model, variant: str, options: SolverOptions, experiments: list[Policy]
) -> tuple[dict[str, RunEquilibrium], dict[str, RunEquilibrium]]:
    """The variants and the policies by name. The compiled loops let threads run side by side."""
    with step("Solving the model"):
        without = find_equilibrium(model, variant, options)
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        others = [name for name in VARIANTS if name != variant]
        jobs = {name: pool.submit(find_equilibrium, model, name, options) for name in others}
        jobs |= {policy.name: pool.submit(_under, policy, without) for policy in experiments}
        solved = {name: jobs[name].result() for name in track(jobs, "Solving the alternatives")}
    finally:
        pool.shutdown(cancel_futures=True)
    return {name: solved.pop(name, without) for name in VARIANTS}, solved


def _under(policy: Policy, without: RunEquilibrium) -> RunEquilibrium:
    start = starting_point(without.steady_state) if policy.ex_post else None
    try:
        model = policy.apply(without.model)
        return find_equilibrium(model, without.variant, without.options, start=start)
    except PaynetError as error:
        raise PaynetError(f"Under the policy '{policy.name}': {error}") from error


def _policy_table(
    experiments: list[Policy], solved: Mapping[str, RunEquilibrium], without: RunEquilibrium
) -> pd.DataFrame:
    rows = [
        {"kind": policy.kind, **policy.sizes, **summary_row(solved[policy.name])}
        for policy in experiments
    ]
    columns = ["kind", *INSTRUMENTS, *summary_row(without)]
    types = dict.fromkeys(columns, float) | {
        "kind": "str",
        "converged": bool,
        "no_partial_run": bool,
    }
    index = pd.Index([policy.name for policy in experiments], name="policy", dtype="str")
    table = pd.DataFrame(rows, index=index, columns=columns).astype(types)
    gain = np.asarray(table["crisis_growth"]) - without.moments["crisis_growth"]
    table.insert(columns.index("converged"), "growth_gain", gain)
    return table


def _warn_of_policies(solved: Mapping[str, RunEquilibrium]) -> None:
    capped = [name for name, found in solved.items() if found.no_partial_run]
    if capped:
        warn(
            f"{len(capped)} of {len(solved)} policy experiments have no partial-run equilibrium. "
            "Their crisis figures depend on the cap on the run and on the grid: do not rank "
            "policies by them. Try another variant, or parameters at which a partial run exists."
        )
    unconverged = [found.residual for found in solved.values() if not found.converged]
    if unconverged:
        warn(
            f"{len(unconverged)} of {len(solved)} policy experiments did not converge (largest "
            f"residual {max(unconverged):.1e}), so small differences between them may be noise."
        )
    doubtful = [
        f"'{name}'"
        for name, found in solved.items()
        if len(found.warnings) > (not found.converged) + found.no_partial_run
    ]
    if doubtful:
        warn(
            f"Under {listed(doubtful, 3)}, the bank misses its floor, does not settle, or reaches "
            "the edge of the grid. Solve the model with that policy's parameters to see which."
        )
