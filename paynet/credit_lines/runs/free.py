"""The parameters that an estimation may move, and how far."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from paynet.credit_lines.runs.models import Model
from paynet.errors import PaynetError

Free = Sequence[str] | Mapping[str, tuple[float, float] | None]


def free_parameters(model: Model, free: Free | None) -> pd.DataFrame:
    """Each free parameter's start, bounds, and the scale on which it is searched."""
    if free is None:
        free = model.usual_free
    if not isinstance(free, Mapping):
        free = dict.fromkeys([free] if isinstance(free, str) else free)
    if not free:
        raise PaynetError(f"No parameter is free. Name some, such as {model.usual_free[0]}.")
    model.check_names(free)
    rows = {name: _row(model, name, bounds) for name, bounds in free.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["start", "low", "high"])
    scale = table["start"].abs().where(table["start"] != 0, table["high"] - table["low"])
    return table.assign(scale=scale).rename_axis("parameter")


def _row(model: Model, name: str, bounds: tuple[float, float] | None) -> tuple[float, ...]:
    start, allowed = getattr(model, name), model.allowed(name)
    if start is None:
        raise PaynetError(f"{name} has no value to start from. Set one in the model.")
    if bounds is None:
        if start == 0:
            raise PaynetError(f"{name} starts at zero, so it needs its own bounds, low and high.")
        low, high = sorted([start / 3, start * 3])
        # Just inside the allowed range, whose ends may themselves be impossible.
        return (
            start,
            min(start, max(low, allowed.low + 1e-9)),
            max(start, min(high, allowed.high - 1e-9)),
        )
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError) as error:
        raise PaynetError(f"The bounds of {name} must be two numbers, not {bounds!r}.") from error
    if not (low in allowed and high in allowed and np.isfinite(high - low) and low < high):
        raise PaynetError(
            f"The bounds of {name} are {low:g} and {high:g}. They must rise, and be {allowed}."
        )
    if not low <= start <= high:
        raise PaynetError(
            f"{name} starts at {start:g}, outside its bounds of {low:g} and {high:g}. "
            "Set it to a value between them."
        )
    return start, low, high
