"""Banks in order of their contribution to the variance of aggregate credit."""

import numpy as np
import pandas as pd


def ranks(nirf: np.ndarray) -> np.ndarray:
    """Rank from 1 by absolute NIRF, since a negative one adds to variance too.

    Ties keep their order.
    """
    return np.argsort(np.argsort(-np.abs(nirf), kind="stable")) + 1


def variance_shares(nirf: np.ndarray) -> np.ndarray:
    """Return each bank's part of the variance (Proposition 3); NaN if there is none."""
    variance = nirf @ nirf
    return nirf**2 / variance if variance > 0 else np.full(len(nirf), np.nan)


def ranked_banks(
    size: pd.Series, alpha: pd.Series, delta: pd.Series, nirf: pd.Series
) -> pd.DataFrame:
    """Return the table of key banks, in order of rank."""
    table = pd.DataFrame(
        {
            "rank": ranks(nirf.to_numpy()),
            "size": size,
            "alpha": alpha,
            "delta": delta,
            "nirf": nirf,
            "variance_share": variance_shares(nirf.to_numpy()),
        }
    ).sort_values("rank")
    cumulative = table["variance_share"].cumsum()
    return table.assign(
        cumulative_variance_share=cumulative,
        cumulative_volatility_share=np.sqrt(cumulative),
        own_shock=size * delta,
        nirf_to_size=nirf / size.where(size > 0),
    )
