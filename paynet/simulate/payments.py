"""A simulated banking system whose loans grow by the model, on its own payment network.

Each quarter, the last quarter's payments give W', the model gives loan growth, the ratios give
the rest of each balance sheet, and deposits set the scale of the new quarter's payments.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from paynet.analysis.system import System
from paynet.errors import PaynetError
from paynet.network.weights import Weights
from paynet.progress import track
from paynet.simulate.balance_sheets import CONTROLS, draw_macro, draw_ratios
from paynet.simulate.daily_flows import draw_daily_flows
from paynet.simulate.hubs import FIRST_PERIOD, Layout, check_size, draw_layout
from paynet.simulate.truth import Truth

_LARGEST_PHI = 0.95
_SKEW = 0.55


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSystem:
    """Simulated inputs for `run`, in thousands of dollars, and the truth behind them.

    Attributes:
        banks: Balance sheets by bank and quarter.
        macro: Macro series by quarter, in percent.
        truth: The parameters that an estimate should find.
        weights: The networks W'_t on which loans grew.
        shocks: Each bank's own shock to growth, by period and bank.
    """

    banks: pd.DataFrame
    macro: pd.DataFrame
    truth: Truth
    weights: Weights
    shocks: pd.DataFrame
    _layout: Layout

    @cached_property
    def payments(self) -> pd.DataFrame:
        """All daily payments in one frame. For a large system, `save` needs far less memory."""
        return pd.concat([frame for _, frame in self._payments_by_period()], ignore_index=True)

    def save(
        self, folder: str | PathLike[str], *, payment_format: Literal["parquet", "csv"] = "parquet"
    ) -> Path:
        """Write banks.csv, macro.csv, truth.json and a file a quarter under payments/.

        Only one quarter's payments are in memory at a time. No file is overwritten.
        """
        folder = Path(folder).expanduser()
        if payment_format not in ("parquet", "csv"):
            raise PaynetError(f"payment_format is {payment_format!r}. Choose 'parquet' or 'csv'.")
        for name in ("", "payments", "banks.csv", "macro.csv", "truth.json"):
            if (folder / name).exists() if name else folder.is_file():
                raise PaynetError(f"{folder / name} already exists. Name a new or empty folder.")
        (folder / "payments").mkdir(parents=True)
        for period, frame in self._payments_by_period():
            write = frame.to_parquet if payment_format == "parquet" else frame.to_csv
            write(folder / "payments" / f"{period}.{payment_format}", index=False)
        self.banks.to_csv(folder / "banks.csv", index=False)
        self.macro.to_csv(folder / "macro.csv", index=False)
        (folder / "truth.json").write_text(json.dumps(self.truth.to_record().values, indent=2))
        return folder

    def __repr__(self) -> str:
        periods, banks = self.shocks.shape
        return f"SimulatedSystem({banks:,} banks, {periods} quarters, phi = {self.truth.phi:g})"

    def _payments_by_period(self) -> Iterator[tuple[pd.Period, pd.DataFrame]]:
        """Draw each quarter again rather than keep it: 5,000 banks make 100 million payments."""
        for period, sheets in track(self.banks.groupby("period"), "Listing payments"):
            deposits = sheets.set_index("bank")["deposits"][self._layout.banks].to_numpy()
            flows = draw_daily_flows(self._layout, period, deposits, self.truth.seed)
            yield period, flows.to_frame()


def simulate_system(
    *,
    banks: int = 100,
    periods: int = 44,
    phi: float = 0.145,
    common_shock: float = 0.0,
    seed: int = 0,
) -> SimulatedSystem:
    """Simulate daily payments, balance sheets and macro series with a known network effect.

    Args:
        banks: Number of banks. At 500, the system resembles that of Li, Li and Sun (2024).
        periods: Quarters of loan growth. The tables start one quarter earlier.
        phi: The true network effect.
        common_shock: Standard deviation of a shock to every bank's quarterly growth that no
            control shows; 0.01 is one percentage point.
        seed: The same seed gives the same system.
    """
    check_size(banks, periods, seed)
    if not abs(phi) <= _LARGEST_PHI:
        raise PaynetError(f"phi is {phi}. Give a value from {-_LARGEST_PHI} to {_LARGEST_PHI}.")
    if not 0 <= common_shock < 1:
        raise PaynetError(
            f"The common shock is {common_shock}. Give its standard deviation as a fraction of "
            "loans, such as 0.01 for one percentage point of growth."
        )
    rng = np.random.default_rng(seed)
    layout = draw_layout(banks, rng)
    calendar = pd.period_range(FIRST_PERIOD - 1, periods=periods + 1, name="period")
    macro, ratios = draw_macro(calendar, rng), draw_ratios(periods + 1, banks, rng)
    shocks = layout.delta * _skewed_shocks((periods, banks), rng)
    common = common_shock * rng.standard_normal(periods)

    loans = np.empty((periods + 1, banks))
    # Start below the typical size, which banks then pass half-way through eleven years.
    loans[0] = 0.64 * layout.assets * ratios["loans_to_assets"][0]
    explained, networks = np.empty((periods, banks)), {}
    for last in track(range(periods), "Simulating quarters"):
        assets = loans[last] / ratios["loans_to_assets"][last]
        deposits = assets * ratios["deposits_to_assets"][last]
        flows = draw_daily_flows(layout, calendar[last], deposits, seed)
        network = networks[calendar[last + 1]] = flows.next_network(deposits, loans[last])
        if last == 0:
            alpha = _alpha(layout, ratios, phi, network)
        now = {name: ratio[last] for name, ratio in ratios.items()} | dict(macro.iloc[last])
        explained[last] = _effect(now | {"log_assets": np.log(assets)})
        growth = explained[last] + common[last] + _propagate(phi, network, alpha + shocks[last])
        if growth.min() <= -1:
            raise PaynetError(
                f"With phi = {phi} and a common shock of {common_shock}, a simulated bank loses "
                f"all its loans in {calendar[last + 1]}. Choose smaller values, or another seed."
            )
        loans[last + 1] = loans[last] * (1 + growth)

    weights = Weights(layout.banks, networks, "rows")
    # Estimates centre the controls at their sample means, which moves this much into alpha.
    alpha = alpha + (1 - phi) * explained.mean()
    by_bank = (alpha, layout.delta, loans[:-1].mean(axis=0))
    system = System(phi, weights, *(pd.Series(values, layout.banks) for values in by_bank))
    truth = Truth(
        phi=float(phi),
        common_shock=float(common_shock),
        seed=int(seed),
        params=CONTROLS["coefficient"].rename(None),
        banks=system.key_banks()[["rank", "size", "alpha", "delta", "nirf"]],
        mean=system.mean,
        volatility=system.volatility,
    )
    sheets = _balance_sheets(layout.banks, calendar, loans, ratios)
    own_shocks = pd.DataFrame(shocks, calendar[1:], layout.banks)
    return SimulatedSystem(sheets, macro.reset_index(), truth, weights, own_shocks, layout)


def _skewed_shocks(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Mean 0 and variance 1, with the long right tail of real loan growth."""
    return (rng.lognormal(-(_SKEW**2) / 2, _SKEW, shape) - 1) / np.sqrt(np.expm1(_SKEW**2))


def _effect(controls: dict[str, Any]) -> Any:
    """What these controls add to growth, against their typical levels."""
    return sum(
        CONTROLS.at[name, "coefficient"] * (values - CONTROLS.at[name, "level"])
        for name, values in controls.items()
    )


def _alpha(
    layout: Layout, ratios: dict[str, np.ndarray], phi: float, network: sparse.csr_array
) -> np.ndarray:
    """The alpha at which each bank grows at about its own rate, whatever phi and its size."""
    usual = {name: ratio.mean(axis=0) for name, ratio in ratios.items()}
    level = layout.growth - _effect(usual | {"log_assets": np.log(layout.assets)})
    return level - phi * (network @ level)


def _propagate(phi: float, network: sparse.csr_array, impulse: np.ndarray) -> np.ndarray:
    """Solve (I - phi W) x = impulse by rounds, to rounding error; far cheaper than an LU here."""
    response = impulse
    for _ in range(int(np.log(1e-17) / np.log(abs(phi))) + 1 if phi else 0):
        response = impulse + phi * (network @ response)
    return response


def _balance_sheets(
    banks: pd.Index, calendar: pd.PeriodIndex, loans: np.ndarray, ratios: dict[str, np.ndarray]
) -> pd.DataFrame:
    assets = loans / ratios["loans_to_assets"]
    columns = {
        "loans": loans,
        "deposits": assets * ratios["deposits_to_assets"],
        "assets": assets,
        "liquid_assets": assets * ratios["liquid_assets_to_assets"],
        "equity": assets * ratios["equity_to_assets"],
        "net_income": assets * ratios["return_on_assets"],
    }
    index = pd.MultiIndex.from_product([banks, calendar])
    return pd.DataFrame({k: values.T.ravel() for k, values in columns.items()}, index).reset_index()
