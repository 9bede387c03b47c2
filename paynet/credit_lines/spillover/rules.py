"""Where a borrower turns when bank a withdraws w from it.

    drawn     b supplies w * drawn[b] / (drawn at all banks but a)
    capped    the same, up to room[b]; the excess is not passed on
    undrawn   b supplies w * room[b] / (room at all banks but a), up to room[b]

Each rule gives the outflows, with a in the row and b in the column, and each a's unmet demand.
Unmet demand is counted line by line, not as a remainder, so that it checks the outflows.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from paynet.credit_lines.links import from_rows
from paynet.credit_lines.register import Register

Allocation = tuple[sparse.csr_array, np.ndarray]


def by_drawn(register: Register, withdrawn: np.ndarray) -> Allocation:
    """In proportion to what the borrower has drawn elsewhere, whatever the limits."""
    elsewhere = register.elsewhere(register.drawn)
    outflows = _spread(register, ratio(withdrawn, elsewhere), register.drawn)
    return outflows, register.by_bank(withdrawn * (elsewhere == 0))


def by_drawn_capped(register: Register, withdrawn: np.ndarray) -> Allocation:
    """In proportion to what the borrower has drawn elsewhere, within each line's room."""
    elsewhere = register.elsewhere(register.drawn)
    rate, room = ratio(withdrawn, elsewhere), register.room
    unmet = register.by_bank(withdrawn * (elsewhere == 0))

    def rows() -> Iterator[np.ndarray]:
        for bank, (own, other) in enumerate(register.shared_lines()):
            asked = rate[own] * register.drawn[other]
            supplied = np.minimum(asked, room[other])
            unmet[bank] += (asked - supplied).sum()
            yield np.bincount(register.bank[other], supplied, len(register.banks))

    return from_rows(rows()), unmet


def by_room(register: Register, withdrawn: np.ndarray) -> Allocation:
    """In proportion to the borrower's room elsewhere, and at most all of it."""
    elsewhere = register.elsewhere(register.room)
    outflows = _spread(register, np.minimum(ratio(withdrawn, elsewhere), 1), register.room)
    return outflows, register.by_bank(np.maximum(withdrawn - elsewhere, 0))


RULES: dict[str, Callable[[Register, np.ndarray], Allocation]] = {
    "drawn": by_drawn,
    "capped": by_drawn_capped,
    "undrawn": by_room,
}


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, and 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


def _spread(register: Register, rate: np.ndarray, base: np.ndarray) -> sparse.csr_array:
    """Sum rate[a, h] * base[b, h] over borrowers h, for b other than a."""
    product = register.matrix(rate) @ register.matrix(base).T
    return sparse.csr_array(sparse.triu(product, 1) + sparse.tril(product, -1))
