"""Compile a model's equations into loops over states, and keep the result on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np

from paynet.credit_lines.runs.kernels import stage
from paynet.credit_lines.runs.kernels.future import Future

# `choice` is the bank's control: credit growth in the 2023 model, net new lines in the early one.
# `run_gap` is how far the run is from the one borrowers want, where no fixed point was found.
_NUMBERS = (
    "equity term_loans choice growth run_share run_gap assets dividend expense "
    "next_equity next_term_loans"
)
_FLAGS = "crisis no_partial_run floor_breached"
ROW = np.dtype(
    [(name, float) for name in _NUMBERS.split()] + [(name, bool) for name in _FLAGS.split()],
    align=True,
)


class Loops(NamedTuple):
    """`play` fills rows with the stage game's outcome; `evaluate` gives their values."""

    play: Callable[..., None]
    evaluate: Callable[..., None]


@cache
def compile_loops(equations: ModuleType) -> Loops:
    """The two loops for one model's equations."""

    def play(both: Any, future: Future, rows: np.ndarray, variant: int, chained: bool) -> None:
        rules = (equations.choices, equations.objective, equations.run_share)
        for n in range(len(rows)):
            row = rows[n]
            if chained and n > 0:
                row.equity, row.term_loans = rows[n - 1].next_equity, rows[n - 1].next_term_loans
            p, state = both[int(row.crisis)], (row.equity, row.term_loans)
            g, m, partial, gap = stage.play(rules, p, future, state, variant)
            row.no_partial_run, row.run_gap = not partial, gap
            equations.settle(p, future, row, g, m)

    def evaluate(both: Any, future: Future, rows: np.ndarray, values: np.ndarray) -> None:
        for n in range(len(rows)):
            equations.bellman(both[int(rows[n].crisis)], future, rows[n], values[n])

    return Loops(_compile(play, equations), _compile(evaluate, equations))


def _compile(loop: Callable[..., None], equations: ModuleType) -> Callable[..., None]:
    # numba notices edits to this file only, so the cache's name carries a digest of the others.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(sources).hexdigest()[:12]
    loop.__qualname__ = f"{loop.__name__}_{equations.__name__.rpartition('.')[2]}_{digest}"
    try:
        return numba.njit(loop, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(loop, nogil=True, error_model="numpy")
