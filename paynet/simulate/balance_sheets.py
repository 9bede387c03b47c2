"""Simulated balance-sheet ratios and macro series, and their true effects on loan growth."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

# Coefficients from table D.2 of Li, Li and Sun (2024), and typical levels from their table D.1.
CONTROLS = pd.DataFrame.from_dict(
    {
        "log_assets": (-0.0039, 15.13),
        "liquid_assets_to_assets": (0.0144, 0.18),
        "equity_to_assets": (0.0931, 0.11),
        "deposits_to_assets": (-0.0108, 0.68),
        "loans_to_assets": (-0.0296, 0.67),
        "return_on_assets": (1.2726, 0.0026),
        "policy_rate_change": (-0.0111, 0.0),
        "gdp_growth": (-0.0007, 0.51),
        "inflation": (0.0032, 0.43),
        "stock_return": (-0.0009, 3.68),
        "house_price_growth": (0.0022, 1.13),
    },
    orient="index",
    columns=["coefficient", "level"],
)
_MACRO_SPREAD_AND_PERSISTENCE = {
    "policy_rate_change": (0.24, 0.5),
    "gdp_growth": (3.09, 0.0),
    "inflation": (0.66, 0.2),
    "stock_return": (8.06, 0.0),
    "house_price_growth": (1.87, 0.4),
}


def draw_macro(periods: pd.PeriodIndex, rng: np.random.Generator) -> pd.DataFrame:
    """Five quarterly series, in percent."""
    series = {
        name: CONTROLS.at[name, "level"] + spread * _persistent((len(periods),), persistence, rng)
        for name, (spread, persistence) in _MACRO_SPREAD_AND_PERSISTENCE.items()
    }
    return pd.DataFrame(series, index=periods).round(4)


def draw_ratios(periods: int, banks: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Ratios to assets, by period and bank. Neither side of a balance sheet exceeds its total."""

    def wander(centre: float, across_banks: float, over_time: float) -> np.ndarray:
        own = rng.normal(centre, across_banks, banks)
        return own + over_time * _persistent((periods, banks), 0.9, rng)

    loans, equity = expit(wander(0.78, 0.66, 0.12)), expit(wander(-2.12, 0.25, 0.12))
    return {
        "liquid_assets_to_assets": (1 - loans) * expit(wander(0.2, 0.85, 0.35)),
        "equity_to_assets": equity,
        "deposits_to_assets": (1 - equity) * expit(wander(1.3, 0.7, 0.2)),
        "loans_to_assets": loans,
        "return_on_assets": wander(0.0026, 0.0007, 0.0005)
        + 0.0011 * rng.standard_t(2.5, (periods, banks)).clip(-30, 30),
    }


def _persistent(shape: tuple[int, ...], persistence: float, rng: np.random.Generator) -> np.ndarray:
    """A stationary AR(1) of unit variance along the first axis."""
    news = rng.standard_normal(shape)
    news[1:] *= np.sqrt(1 - persistence**2)
    return lfilter([1.0], [1.0, -persistence], news, axis=0)
