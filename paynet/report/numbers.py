"""Numbers as a reader wants them: few digits, and a scale that suits their size."""

import math
from typing import Any

import numpy as np

MISSING = "\N{EN DASH}"

_SCALES = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


def number(value: float, digits: int = 3) -> str:
    """Write at least `digits` significant digits, with an exponent only at the extremes."""
    if not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if not -6 <= magnitude < 15:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def percent(fraction: float, decimals: int = 1) -> str:
    """Write a fraction as a percentage."""
    return f"{fraction:z,.{decimals}%}" if math.isfinite(fraction) else MISSING


def p_value(value: float) -> str:
    """Write a p-value without ever rounding it to zero."""
    if not math.isfinite(value):
        return MISSING
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def scale(values: Any) -> tuple[float, str]:
    """Choose a divisor for amounts, and its name: (1e6, "millions"), or (1, "") if small."""
    amounts = np.abs(np.asarray(values, dtype=float))
    largest = amounts[np.isfinite(amounts)].max(initial=0)
    return next((step for step in _SCALES if largest >= 10 * step[0]), (1.0, ""))
