"""The fitted system: how each bank's shock reaches aggregate credit.

Loan growth solves n = phi W n + alpha + nu, with independent shocks nu of size delta. With
M = (I - phi W)^-1, equations 40-44 of Li, Li and Sun are

    reach = size' M,   mean = reach . alpha,   NIRF = reach * delta,   volatility^2 = sum NIRF^2.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from paynet.analysis.alignment import (
    ByBank,
    aligned_moments,
    aligned_weights,
    by_bank,
    finite_number,
    labelled,
    whole_number,
)
from paynet.analysis.comparison import Comparison, compare_topologies
from paynet.analysis.exits import rank_exits, system_without
from paynet.analysis.mergers import merged_system
from paynet.analysis.planner import Planner, solve_planner
from paynet.analysis.propagation import Propagation, market_propagation
from paynet.analysis.ranking import ranked_banks
from paynet.analysis.shocks import FatTails, ShockResponse, respond, simulate_tails
from paynet.errors import PaynetError, listed
from paynet.network.factored import FactoredMatrix
from paynet.network.moments import Moments
from paynet.network.statistics import leading_eigenvalues, network_statistics
from paynet.network.weights import Weights, as_weights


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """Banks that respond to one another's lending, with every parameter known.

    `alpha`, `delta` and `size` are Series or dicts by bank, or one number for all banks.
    Aggregates and NIRFs are in the units of `size`, per period.

    Attributes:
        phi: How strongly a bank follows the banks it is linked to.
        weights: The network, in any form that the estimator takes. Periods are averaged.
        alpha: Each bank's expected growth before network effects.
        delta: The standard deviation of each bank's own shock.
        size: Each bank's outstanding loans.
        moments: The payment moments, which the planner needs.
        history: Each period's network, for eigenvalues and comparisons over time.
    """

    phi: float
    weights: Weights
    alpha: pd.Series
    delta: pd.Series
    size: pd.Series
    _: KW_ONLY
    moments: Moments | None = None
    history: Weights | None = None
    propagation: Propagation = field(init=False)

    def __post_init__(self) -> None:
        weights = as_weights(self.weights)
        given = {"alpha": self.alpha, "delta": self.delta, "size": self.size}
        labels = (labelled(v, name).index for name, v in given.items() if not isinstance(v, Real))
        banks = next(labels, weights.banks)
        checked: dict[str, Any] = {name: by_bank(v, banks, name) for name, v in given.items()}
        for name in ("delta", "size"):
            if len(negative := banks[checked[name] < 0]):
                raise PaynetError(f"{name} is negative for {listed(negative)}. Give 0 or more.")
        weights = aligned_weights(weights, banks, "The network")
        checked.update(phi=finite_number(self.phi, "phi"), weights=weights.average())
        history = weights if self.history is None else as_weights(self.history)
        checked["history"] = history if len(history.periods) else None
        if self.moments is not None:
            checked["moments"] = aligned_moments(self.moments, banks)
        links = FactoredMatrix.of(checked["weights"].matrix())
        checked["propagation"] = market_propagation(checked["phi"], links)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def banks(self) -> pd.Index:
        """The banks' ids."""
        return self.alpha.index

    @property
    def multiplier(self) -> float:
        """1 / (1 - phi): the response to a shock common to all, if rows of weights sum to 1."""
        return 1 / (1 - self.phi) if self.phi != 1 else math.inf

    @property
    def reach(self) -> pd.Series:
        """The change in aggregate credit for a unit shock to each bank's growth."""
        return pd.Series(self._reach, self.banks, name="reach", copy=True)

    @property
    def nirf(self) -> pd.Series:
        """The change in aggregate credit for a shock of one standard deviation to each bank."""
        return (self.reach * self.delta).rename("nirf")

    @property
    def mean(self) -> float:
        """The expected change in aggregate credit; after a fit, with controls at their means."""
        return float(self._reach @ self.alpha.to_numpy())

    @property
    def volatility(self) -> float:
        """The standard deviation of the change in aggregate credit."""
        return float(np.linalg.norm(self.nirf))

    def key_banks(self, k: int | None = None) -> pd.DataFrame:
        """Return the `k` banks (default: all) that add most to the variance of aggregate credit.

        Beside rank, parameters, NIRF and variance share are the share's running total, the
        square root of that, `own_shock` (size times delta: the NIRF without a network) and
        `nirf_to_size`.
        """
        table = ranked_banks(self.size, self.alpha, self.delta, self.nirf)
        return table if k is None else table.head(whole_number(k, "The number of banks", 1))

    def rounds(self, k: int = 5) -> pd.DataFrame:
        """Return mean and volatility after 0 to `k` rounds of propagation."""
        size, alpha, delta = (values.to_numpy() for values in (self.size, self.alpha, self.delta))
        return self.propagation.rounds(size, alpha, delta, whole_number(k, "rounds", 0))

    def centralities(self) -> pd.DataFrame:
        """Return the Katz-Bonacich centralities, the row and column sums of M.

        `katz_in` is how much a bank loads on the network, `katz_out` how much the network loads
        on the bank.
        """
        ones = np.ones(len(self.banks))
        sums = {
            "katz_in": self.propagation.response(ones),
            "katz_out": self.propagation.reach(ones),
        }
        return pd.DataFrame(sums, self.banks)

    def compare(
        self,
        topologies: Any,
        *,
        draws: int = 100,
        seed: int = 0,
        rounds: int = 5,
        scale_rows: bool = False,
    ) -> Comparison:
        """Set other networks against the observed one, with phi, alpha, delta and size fixed.

        Args:
            topologies: One topology, a list, or a dict that names them. Each is "none",
                "uniform", "ring", "star[:BANK]", "core-periphery[:COUNT]", "size-proportional",
                "random", "rewired", "period:PERIOD", "blend:FIRST,SECOND[,SHARE]", a `Blend`,
                any form of weights, or another `System` (which keeps its own parameters).
            draws: How many networks to draw from a random family.
            seed: The seed of those draws.
            rounds: How many rounds of propagation to report.
            scale_rows: Scale the rows of your own networks to 1, instead of using them as given.

        Raises:
            PaynetError: If the system has no stable solution on one of the networks.
        """
        return compare_topologies(
            self, topologies, draws=draws, seed=seed, rounds=rounds, scale_rows=scale_rows
        )

    def shock(self, shocks: ByBank, *, standardized: bool = False) -> ShockResponse:
        """Split every bank's response to shocks into a direct and a network part.

        `shocks` gives changes in growth by bank (others get none), or one number for all.
        With `standardized`, they count standard deviations of each bank's own shock.
        """
        return respond(self, shocks, standardized)

    def without(
        self, bank: Hashable | Iterable[Hashable], *, rescale: bool | None = None
    ) -> "System":
        """Return the system after one bank, or several, has left with its lending and links.

        With `rescale`, the others spread the lost weight over their remaining links. That is
        the default for a payment network; your own weights stay as given.
        """
        return system_without(self, bank, rescale)

    def exits(self, *, rescale: bool | None = None) -> pd.DataFrame:
        """Rank all banks by how far their exit lowers volatility; see `without`.

        The table has the mean and volatility after each exit, their changes, the part of each
        change that the network adds, and `mean_rank`, by the fall in the mean.
        """
        return rank_exits(self, rescale)

    def merge(
        self,
        banks: Iterable[Hashable],
        *,
        name: str | None = None,
        correlation: float = 0.0,
        rescale: bool | None = None,
    ) -> "System":
        """Return the system with two or more banks made one, by default named "A+B".

        Loans add up and alpha is averaged by size. The members' shocks add up in money, with
        the given `correlation` between any two: 0 as in the model, 1 if they come to act as one.
        Others give the new bank the sum of the members' weights, and its own row is their
        average by size. Links among the members vanish; for `rescale`, see `without`.
        """
        return merged_system(self, banks, name, correlation, rescale)

    def planner(self, *, rounds: int = 5) -> Planner:
        """Compare the market with a planner of joint profit, in both conventions."""
        return solve_planner(self, whole_number(rounds, "rounds", 0))

    def fat_tails(
        self, *, draws: int = 10_000, seed: int = 0, degrees_of_freedom: float | None = None
    ) -> FatTails:
        """Simulate average growth under independent unit shocks, on three networks.

        Shocks are normal, or Student's t with the given `degrees_of_freedom` (above 2).
        """
        return simulate_tails(self, draws, seed, degrees_of_freedom)

    def eigenvalues(self, k: int = 5) -> pd.DataFrame:
        """Return the moduli of the `k` leading eigenvalues of each period's network."""
        return leading_eigenvalues(self.history or self.weights, whole_number(k, "k", 1))

    def network_statistics(self) -> pd.Series:
        """Return density, degrees, reciprocity, clustering, components and distances."""
        return network_statistics(self.weights.matrix())

    def __repr__(self) -> str:
        return (
            f"System({len(self.banks):,} banks, phi={self.phi:.4g}, mean={self.mean:,.6g}, "
            f"volatility={self.volatility:,.6g})"
        )

    def _repr_html_(self) -> str:
        return f"<p>{self!r}</p>{self.key_banks(10).iloc[:, :6].to_html()}"

    @cached_property
    def _reach(self) -> np.ndarray:
        return self.propagation.reach(self.size.to_numpy())
