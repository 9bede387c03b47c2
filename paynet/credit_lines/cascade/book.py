"""The credit lines during a cascade, at a cost that follows the lines it touches.

Borrowers always draw in proportion to room, so all of a borrower's open lines have used up the
same share of their original room. One number for each borrower and a flag for each bank are
therefore the whole state, and no array of lines is ever copied or scanned.
"""

from dataclasses import dataclass

import numpy as np

from paynet.credit_lines.cascade.options import CascadeOptions
from paynet.credit_lines.register import Register, ranges


@dataclass(frozen=True, eq=False)
class Flows:
    """One round. The first four are for each calling bank, and `outflow` is for every bank."""

    called: np.ndarray
    repaid: np.ndarray
    uncovered: np.ndarray
    closed: np.ndarray
    outflow: np.ndarray


class Book:
    """Plays rounds on a register. `reset` readies it for the next cascade."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._room_by_borrower = register.room_by_borrower
        self._used = np.zeros(register.n_borrowers)
        self._slot = np.zeros(register.n_borrowers, dtype=np.intp)
        self._touched: list[np.ndarray] = []

    def reset(self) -> None:
        """Undo every draw."""
        while self._touched:
            self._used[self._touched.pop()] = 0

    def play(
        self, callers: np.ndarray, wanted: np.ndarray, liquid: np.ndarray, options: CascadeOptions
    ) -> Flows:
        """`callers` close their room and call back `wanted`; borrowers turn to `liquid` banks."""
        register, count = self._register, len(callers)
        sizes = register.starts[callers + 1] - register.starts[callers]
        lines, caller = ranges(register.starts[callers], sizes), np.repeat(np.arange(count), sizes)
        borrower, room = register.borrower[lines], register.room[lines]
        used = self._used[borrower]
        drawn = register.drawn[lines] + room * used

        outstanding = np.bincount(caller, drawn, count)
        called = drawn * _share(wanted, outstanding)[caller]

        # A borrower with several calling banks gathers its calls on one of those lines.
        self._slot[borrower] = np.arange(len(lines))
        slot = self._slot[borrower]
        owed = np.bincount(slot, called, len(lines))
        active = np.flatnonzero(owed)
        raised = np.zeros(len(lines))
        demand = (1 + options.borrower_hoarding) * owed[active]
        raised[active], outflow = self._draw(borrower[active], demand, liquid)

        covered = called * _share(raised, owed)[slot]
        repaid = called if options.repayment == "enforced" else covered
        amounts = (called, repaid, called - covered, room * (1 - used))
        called, repaid, uncovered, closed = (np.bincount(caller, each, count) for each in amounts)
        return Flows(called, repaid, uncovered, closed, outflow)

    def _draw(
        self, borrowers: np.ndarray, demand: np.ndarray, liquid: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What each borrower raises, and what each bank pays out."""
        room, used = self._room_by_borrower[borrowers], self._used[borrowers]
        available = (room @ liquid.astype(float)) * (1 - used)
        taken = _share(demand, available)
        self._used[borrowers] = np.where(taken == 1, 1, used + taken * (1 - used))
        self._touched.append(borrowers)
        return np.minimum(demand, available), ((taken * (1 - used)) @ room) * liquid


def _share(wanted: np.ndarray, there: np.ndarray) -> np.ndarray:
    """wanted / there, but at most 1."""
    return np.divide(wanted, there, out=np.ones(len(there)), where=wanted < there)
