"""Next quarter's expected values, read between the nodes of the grid."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

# Equations are plain Python until compiled code calls them, and are then inlined.
equation = register_jitable(forceinline=True, error_model="numpy")


class Future(NamedTuple):
    """Tables indexed by today's state, term-loan node, equity node and quantity."""

    tables: np.ndarray
    e_low: float
    e_nodes_per_unit: float
    x_low: float
    x_nodes_per_unit: float


class Cell(NamedTuple):
    """A point's lower nodes, and how far it lies towards the next ones."""

    i: int
    along_e: float
    j: int
    along_x: float


@equation
def clamp(position: float, last: int) -> float:
    """A position on the grid. Even NaN gives one, since compiled code checks no index."""
    return min(position, float(last)) if position > 0 else 0.0


@equation
def locate(future: Future, e: float, x: float) -> Cell:
    """The cell that holds (e, x). A point outside the grid moves to its edge."""
    _, x_nodes, e_nodes, _ = future.tables.shape
    at_e = clamp((e - future.e_low) * future.e_nodes_per_unit, e_nodes - 1)
    at_x = clamp((x - future.x_low) * future.x_nodes_per_unit, x_nodes - 1)
    i, j = min(int(at_e), e_nodes - 2), min(int(at_x), x_nodes - 2)
    return Cell(i, at_e - i, j, at_x - j)


@equation
def entry(future: Future, s: int, j: int, i: int, quantity: int) -> float:
    """One entry of the tables. Unsigned indices spare the check for negative ones."""
    return future.tables[np.uintp(s), np.uintp(j), np.uintp(i), quantity]


@equation
def bilinear(future: Future, s: int, cell: Cell, quantity: int) -> float:
    """A quantity inside a cell."""
    i, u, j, w = cell
    near = (1 - u) * entry(future, s, j, i, quantity) + u * entry(future, s, j, i + 1, quantity)
    j += 1
    far = (1 - u) * entry(future, s, j, i, quantity) + u * entry(future, s, j, i + 1, quantity)
    return (1 - w) * near + w * far


@equation
def linear(future: Future, s: int, e: float, quantity: int, extrapolate: bool) -> float:
    """A quantity on a grid of equity alone: extended or flat beyond its ends."""
    last = future.tables.shape[2] - 1
    at = (e - future.e_low) * future.e_nodes_per_unit
    inside = clamp(at, last)
    i = min(int(inside), last - 1)
    u = (at if extrapolate else inside) - i
    return (1 - u) * entry(future, s, 0, i, quantity) + u * entry(future, s, 0, i + 1, quantity)
