"""The derivative-free search of the estimator, on scipy's optimisers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import optimize

from paynet.credit_lines.runs.grid import check_count
from paynet.errors import PaynetError
from paynet.progress import track

METHODS = ("local", "global")
# Steady-state equity jumps from node to node, and a search needs this reach to see past a jump.
_REACH = 0.05
_POPULATION = 6


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """How the estimator searches.

    Attributes:
        method: "local" descends from the start by COBYQA, and finishes with Nelder-Mead. "global"
            first spends half of `max_solves` on differential evolution within the bounds.
        max_solves: The most parameter sets to try.
        tolerance: The search ends when the estimates agree to this share of their start.
        step: The share of each estimate by which it is moved, both ways, for derivatives.
    """

    method: str = "local"
    max_solves: int = 1000
    tolerance: float = 1e-3
    step: float = 0.01
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise PaynetError(f"There is no method {self.method!r}. Use {' or '.join(METHODS)}.")
        check_count("max_solves", self.max_solves)
        check_count("seed", self.seed, least=0)
        for name in ("tolerance", "step"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 < float(value) < 0.5):
                raise PaynetError(f"{name} is {value!r}, but must be above 0 and below 0.5.")


class _OutOfSolves(Exception):
    pass


class Search:
    """Minimises a distance within bounds, remembering every point so that none is solved twice."""

    def __init__(self, distance: Callable[[np.ndarray], float], options: SearchOptions) -> None:
        self._distance, self._options = distance, options
        self.tried: dict[tuple[float, ...], float] = {}

    @property
    def best(self) -> np.ndarray:
        """The point with the least distance so far."""
        return np.array(min(self.tried, key=self.tried.__getitem__))

    def run(self, start: np.ndarray, bounds: optimize.Bounds) -> bool:
        """Search from `start`, whose entries are of order one. Say whether the search converged."""
        budget = track(range(self._options.max_solves), "Estimating")

        def counted(point: np.ndarray) -> float:
            key = tuple(point.tolist())
            if key not in self.tried:
                if next(budget, None) is None:
                    raise _OutOfSolves
                self.tried[key] = self._distance(point)
            return self.tried[key]

        with suppress(_OutOfSolves):
            counted(start)
            if self._options.method == "global":
                self._explore(counted, bounds)
            self._descend(counted, bounds)
            self._finish(counted, bounds)
            return True
        return False

    def _explore(self, distance: Callable[[np.ndarray], float], bounds: optimize.Bounds) -> None:
        generations = self._options.max_solves // (2 * _POPULATION * len(self.best))
        optimize.differential_evolution(
            distance,
            bounds,
            x0=self.best,
            popsize=_POPULATION,
            maxiter=max(generations - 1, 0),
            polish=False,
            rng=self._options.seed,
        )

    def _descend(self, distance: Callable[[np.ndarray], float], bounds: optimize.Bounds) -> None:
        """Quadratic models get near in few solves, provided that no penalty swamps them."""
        first = min(self.tried.values()) or 1.0
        reach = min(_REACH, (bounds.ub - bounds.lb).min() / 2)
        optimize.minimize(
            lambda point: min(distance(point) / first, 100.0),
            self.best,
            method="COBYQA",
            bounds=bounds,
            options={"initial_tr_radius": reach, "final_tr_radius": reach / 500},
        )

    def _finish(self, distance: Callable[[np.ndarray], float], bounds: optimize.Bounds) -> None:
        """Either method can stall on a kink, so restart until a fresh simplex stays in place."""
        tolerance, moved = self._options.tolerance, np.inf
        while moved > 2 * tolerance:
            start = self.best
            room_above, room_below = bounds.ub - start, start - bounds.lb
            reach = np.minimum(_REACH, np.maximum(room_above, room_below))
            simplex = np.vstack(
                [start, start + np.diag(np.where(room_above >= reach, reach, -reach))]
            )
            settings = {"initial_simplex": simplex, "xatol": tolerance, "fatol": np.inf}
            settings |= {"maxiter": 10**6, "maxfev": 10**6}
            optimize.minimize(
                distance, start, method="Nelder-Mead", bounds=bounds, options=settings
            )
            moved = np.abs(self.best - start).max()
