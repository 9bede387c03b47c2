"""Simulated panels with known truth, drawn straight from the model on given networks."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from paynet.simulate.hubs import HubNetworks

# The size of a common shock that makes unrelated networks show a phi like the published one.
COMMON_SHOCK = 0.008


@dataclass(frozen=True)
class Process:
    phi: float = 0.145
    shocks: str = "normal"  # or "t(4)"
    common: str = "none"  # or "equal", "by log size", "by root of size"
    bank_controls: int = 3
    macro_controls: int = 1


def draw_panel(networks: HubNetworks, process: Process, rng: np.random.Generator):
    """The outcome, controls and sizes of one simulated panel, on a (bank, period) index."""
    banks, periods = networks.weights.banks, networks.weights.periods
    shape = (len(periods), len(banks))
    unit = (
        rng.normal(size=shape) if process.shocks == "normal" else rng.standard_t(4, shape) / 2**0.5
    )
    own = networks.alpha.to_numpy() + networks.delta.to_numpy() * unit
    growth = _spread(process.phi, _all_periods(networks), own.ravel()).reshape(shape)

    if process.common != "none":
        log_size = np.log(networks.size.to_numpy())
        loading = {
            "equal": np.ones(len(banks)),
            "by log size": 0.25 + (log_size - log_size.min()) / log_size.std(),
            "by root of size": np.exp(log_size / 2),
        }[process.common]
        loading = loading / loading.mean()
        growth += COMMON_SHOCK * rng.normal(size=(len(periods), 1)) * loading

    controls = {f"bank{k}": rng.normal(size=shape) for k in range(process.bank_controls)}
    for k in range(process.macro_controls):
        controls[f"macro{k}"] = np.broadcast_to(rng.normal(size=(len(periods), 1)), shape)
    growth += 0.003 * sum(controls.values())

    index = pd.MultiIndex.from_product([periods, banks], names=["period", "bank"]).swaplevel()
    return (
        pd.Series(growth.ravel(), index, name="growth"),
        pd.DataFrame({name: values.ravel() for name, values in controls.items()}, index),
        pd.Series(np.tile(networks.size, len(periods)), index),
    )


@lru_cache(maxsize=1)
def _all_periods(networks: HubNetworks) -> sparse.csr_array:
    return sparse.block_diag(list(networks.weights.matrices.values()), format="csr")


def _spread(phi: float, weights: sparse.csr_array, shocks: np.ndarray) -> np.ndarray:
    """Solve n = phi W n + shocks by rounds of propagation."""
    total, wave = shocks.copy(), shocks
    while np.abs(wave).max() > 1e-13:
        wave = phi * (weights @ wave)
        total += wave
    return total
