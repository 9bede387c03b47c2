"""The parameter grids behind the paper's tables, and the size classes of its figure 4."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import pandas as pd

from paynet.errors import PaynetError

Settings = list[dict[str, Any]]

SIZE_CLASSES = {"1": (1, 1), "2 to 5": (2, 5), "6 to 10": (6, 10), "over 10": (11, math.inf)}


def is_varied(value: Any) -> bool:
    """Whether a parameter was given as several values."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def combinations(**values: Any) -> Settings:
    """Every combination of the values, the last parameter changing fastest."""
    choices = {name: list(given) if is_varied(given) else [given] for name, given in values.items()}
    for name, listed in choices.items():
        if not listed:
            raise PaynetError(f"The grid has no values for {name}. Give at least one.")
    return [dict(zip(choices, row, strict=True)) for row in product(*choices.values())]


def paper_settings(*, capital: bool, interbank: bool) -> dict[int, Settings]:
    """The rows of each table, by its number. Without `capital` there is no solvency trigger."""
    steps, rates = (0.1, 0.3, 0.5), (0.1, 0.2, 0.3, math.inf)
    loose, tight = ({"capital_threshold": gamma} if capital else {} for gamma in (0.05, 0.01))
    tables = {
        4: combinations(call=(0.1, 0.2, 0.3, 0.4, 0.5), threshold=0.5),
        5: combinations(threshold=(0.3, 0.1, 0.0), call=(0.1, 0.2, 0.3)),
        6: combinations(
            threshold=(0.5, 0.1),
            capital_threshold=(0.05, 0.01),
            call=steps,
            conversion_factor=(0.5, 0.2),
        ),
        7: combinations(call=steps, bank_hoarding=steps, threshold=0.5, **loose),
        8: combinations(call=steps, bank_hoarding=steps, threshold=0.1, **loose),
        9: combinations(call=steps, borrower_hoarding=rates, threshold=0.5, **loose),
        10: combinations(call=steps, borrower_hoarding=rates, threshold=0.1, **tight),
        11: [
            {"call": call, "bank_hoarding": bank, "borrower_hoarding": borrower}
            | {"threshold": 0.1, **loose}
            for call in steps
            for bank, borrower in zip(steps, rates[:3], strict=True)
        ],
        13: [
            {"defaults": defaults, "losses_lower_capital": lower, "call": call}
            | {"threshold": 0.5, **loose}
            for defaults, lower in [("none", False), ("both", False), ("both", True)][: 2 + capital]
            for call in (0.1, 0.2, 0.3)
        ],
    }
    possible = {6: capital, 13: interbank}
    return {number: rows for number, rows in tables.items() if possible.get(number, True)}


def size_classes(sizes: pd.Series) -> dict[str, float]:
    """A bar of figure 4: how often a shock spreads, to how many banks on average, and by class."""
    shares = {name: sizes.between(*ends).mean() for name, ends in SIZE_CLASSES.items()}
    return {"contagion": (sizes > 1).mean(), "mean_size": sizes.mean(), **shares}
