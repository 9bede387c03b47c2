"""Which bank each sender or receiver is, and from when to when."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from paynet.data.identifiers import check_leading_zeros
from paynet.errors import PaynetError

UNKNOWN = -1
# Days since 1970, beyond any date.
ALWAYS = (-(10**8), 10**8)

Span = tuple[int, int, int]  # the first day, the last day and the bank's number


def bank_spans(
    ids: Iterable[str], banks: pd.Index, id_map: pd.DataFrame | None
) -> dict[str, list[Span]]:
    """For each identifier, spans that cover all days once. The bank is UNKNOWN where there is none.

    An identifier that the map does not list may be a bank's own.
    """
    numbers = {bank: number for number, bank in enumerate(banks)}
    used = set(ids)
    if id_map is None:
        check_leading_zeros(used, banks, names=("the payments", "the bank table"))
        mapped = {}
    else:
        check_leading_zeros(used - set(banks), id_map["id"], names=("the payments", "the id map"))
        check_leading_zeros(id_map["bank"], banks, names=("the id map", "the bank table"))
        mapped = _mapped(id_map)
    return {
        each: _filled([(a, b, numbers.get(bank, UNKNOWN)) for a, b, bank in mapped[each]])
        if each in mapped
        else [(*ALWAYS, numbers.get(each, UNKNOWN))]
        for each in used
    }


def _mapped(id_map: pd.DataFrame) -> dict[str, list[tuple[int, int, str]]]:
    first, last = _days(id_map, "valid_from", ALWAYS[0]), _days(id_map, "valid_to", ALWAYS[1])
    spans: dict[str, list[tuple[int, int, str]]] = {}
    for each, start, end, bank in sorted(
        zip(id_map["id"], first, last, id_map["bank"], strict=True)
    ):
        if start > end:
            raise PaynetError(
                f"In the id map, {each} is valid from {_date(start)} to {_date(end)}, which is "
                "earlier. Correct the dates."
            )
        held = spans.setdefault(each, [])
        if not held or start > held[-1][1]:
            held.append((start, end, bank))
        elif bank == held[-1][2]:
            held[-1] = (held[-1][0], max(end, held[-1][1]), bank)
        else:
            when = "" if start == ALWAYS[0] else f" on {_date(start)}"
            raise PaynetError(
                f"The id map gives {each} to both {held[-1][2]} and {bank}{when}. Give each a "
                "valid_from and a valid_to that do not overlap; both days are included."
            )
    return spans


def _days(id_map: pd.DataFrame, column: str, open_end: int) -> list[int]:
    if column not in id_map:
        return [open_end] * len(id_map)
    days = id_map[column].to_numpy("datetime64[D]")
    return np.where(np.isnat(days), open_end, days.astype(np.int64)).tolist()


def _date(day: int) -> str:
    return str(np.datetime64(day, "D"))


def _filled(spans: list[Span]) -> list[Span]:
    edges = [(0, ALWAYS[0] - 1, UNKNOWN), *spans, (ALWAYS[1] + 1, 0, UNKNOWN)]
    gaps = [(before[1] + 1, after[0] - 1, UNKNOWN) for before, after in pairwise(edges)]
    return spans + [gap for gap in gaps if gap[0] <= gap[1]]
