"""Refits on reweighted periods. Whole periods move together, so shocks keep their tails and
whatever dependence across banks the model has missed."""

from collections.abc import Iterator

import numpy as np

from paynet.estimation.optimise import Solution, Stopping
from paynet.progress import track

_JACKKNIFE = Stopping(tolerance=1e-6, logdet_tolerance=1e-6)


def leave_one_period_out(solution: Solution) -> Iterator[Solution]:
    periods = len(solution.shocks)
    for weights in track(1 - np.eye(periods), "Leaving out each period"):
        yield solution.refit(solution.likelihood.reweighted(weights), _JACKKNIFE)


def bootstrap(solution: Solution, draws: int, seed: int) -> Iterator[Solution]:
    """Rubin's Bayesian bootstrap: no period drops out, so no bank loses its observations."""
    periods = len(solution.shocks)
    weights = periods * np.random.default_rng(seed).dirichlet(np.ones(periods), size=draws)
    for row in track(weights, "Bootstrap"):
        yield solution.refit(solution.likelihood.reweighted(row))
