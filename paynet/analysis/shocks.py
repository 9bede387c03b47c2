"""Responses to given shocks, and the distribution of the response to random ones."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from paynet.analysis.alignment import ByBank, by_bank, finite_number, whole_number
from paynet.analysis.display import ShownAsSummary
from paynet.errors import PaynetError, warn

if TYPE_CHECKING:
    from paynet.analysis.system import System

_DRAWS_AT_ONCE = 500


@dataclass(frozen=True, eq=False, repr=False)
class ShockResponse(ShownAsSummary):
    """What a vector of shocks does.

    Attributes:
        summary: The change in aggregate credit: direct, network and total.
        banks: By bank, largest change first: `direct`, `network` and `total` in lending, and
            the same in growth. The network part includes a bank's own shock coming back to it.
    """

    summary: pd.DataFrame
    banks: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class FatTails(ShownAsSummary):
    """The average of banks' growth under independent unit shocks.

    Attributes:
        summary: By network: the exact and the simulated standard deviation, the simulated excess
            kurtosis, and the share of draws beyond three standard deviations of "none".
        draws: One row for each draw, one column for each network. All see the same shocks.
    """

    summary: pd.DataFrame
    draws: pd.DataFrame


def respond(system: "System", shocks: ByBank, standardized: bool) -> ShockResponse:
    """Solve for every bank's response to the shocks."""
    direct = by_bank(shocks, system.banks, "The shock", default=0.0)
    if standardized:
        direct = direct * system.delta
    total = system.propagation.response(direct.to_numpy())
    growth = pd.DataFrame({"direct": direct, "network": total - direct, "total": total})
    lending = growth.mul(system.size, axis=0)
    summary = pd.DataFrame({"lending": lending.sum(), "growth": lending.sum() / system.size.sum()})
    banks = lending.join(growth.add_suffix("_growth"))
    return ShockResponse(
        summary.rename_axis("part"),
        banks.sort_values("total", key=abs, ascending=False, kind="stable"),
    )


def simulate_tails(system: "System", draws: int, seed: int, freedom: float | None) -> FatTails:
    """Draw the averages of the paper's figure 5."""
    draws = whole_number(draws, "draws", 4)
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    if freedom is not None and finite_number(freedom, "degrees_of_freedom") <= 2:
        raise PaynetError("Shocks have a variance only above 2 degrees of freedom. Give more.")
    count = len(system.banks)
    equal = np.full(count, 1 / count)
    loadings = pd.DataFrame({"none": equal, "observed": system.propagation.reach(equal)})
    if abs(system.phi) < 1 < count:
        loadings.insert(1, "uniform", equal * system.multiplier)
    else:
        warn("The simulation omits the uniform network, which needs |phi| < 1 and two banks.")

    def shocks(rows: int) -> np.ndarray:
        if freedom is None:
            return rng.standard_normal((rows, count))
        return rng.standard_t(freedom, (rows, count)) * np.sqrt(1 - 2 / freedom)

    batches = np.diff([*range(0, draws, _DRAWS_AT_ONCE), draws])
    averages = pd.DataFrame(
        np.concatenate([shocks(rows) @ loadings.to_numpy() for rows in batches]),
        columns=loadings.columns,
    )
    std = np.sqrt((loadings**2).sum())
    summary = pd.DataFrame(
        {
            "std": std,
            "simulated_std": averages.std(),
            "excess_kurtosis": averages.kurt(),
            "tail_probability": (averages.abs() > 3 * std["none"]).mean(),
        }
    )
    return FatTails(summary.rename_axis("network"), averages.rename_axis("draw"))
