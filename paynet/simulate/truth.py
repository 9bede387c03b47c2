"""The parameters that a simulated system was made with."""

from dataclasses import dataclass

import pandas as pd

from paynet.data.record import Record


@dataclass(frozen=True, eq=False)
class Truth:
    """What an estimate on simulated data should find.

    Attributes:
        phi: The network effect.
        common_shock: Standard deviation of a shock to all banks' growth that no control shows.
        seed: The seed of the simulation.
        params: The coefficient of each control.
        banks: Each bank's rank, size, alpha, delta and NIRF, in order of rank.
        mean: The expected change in aggregate credit.
        volatility: Its standard deviation from the banks' own shocks.
    """

    phi: float
    common_shock: float
    seed: int
    params: pd.Series
    banks: pd.DataFrame
    mean: float
    volatility: float

    @property
    def multiplier(self) -> float:
        """The network multiplier, 1 / (1 - phi)."""
        return 1 / (1 - self.phi)

    def to_record(self) -> Record:
        """Hand the truth over as plain values."""
        return Record(
            {
                "simulated": True,
                "phi": self.phi,
                "multiplier": self.multiplier,
                "common_shock": self.common_shock,
                "seed": self.seed,
                "credit": {"mean": self.mean, "volatility": self.volatility},
                "params": self.params.to_dict(),
                "banks": self.banks.to_dict("index"),
            }
        )

    @classmethod
    def from_record(cls, record: Record) -> "Truth":
        """Restore what `to_record` handed over."""
        values = record.values
        return cls(
            phi=values["phi"],
            common_shock=values["common_shock"],
            seed=values["seed"],
            params=pd.Series(values["params"], dtype=float),
            banks=pd.DataFrame.from_dict(values["banks"], orient="index").rename_axis("bank"),
            **values["credit"],
        )
