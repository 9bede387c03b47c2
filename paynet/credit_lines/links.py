"""Bank-to-bank matrices, and the one place where they are turned round.

The credit-line papers put the bank in trouble in the row and the bank that feels it in the
column. In `Weights` the row responds to the column. Results keep their matrices as `Weights`,
and every view here turns them back into the papers' layout.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from paynet.credit_lines.checks import check_choice
from paynet.credit_lines.periods import periods_of
from paynet.network.weights import Normalization, Weights, scale_rows


def from_rows(rows: Iterable[np.ndarray]) -> sparse.csr_array:
    """Build a square matrix from dense rows, holding only one of them at a time."""
    columns, values = [], []
    for row in rows:
        columns.append(np.flatnonzero(row))
        values.append(row[columns[-1]])
    starts = np.cumsum([0, *map(len, columns)])
    shape = (len(columns), len(columns))
    return sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts), shape=shape)


def responses(matrices: Mapping[Any, tuple[pd.Index, sparse.csr_array]]) -> Weights:
    """Turn each period's banks and matrix round, and lay them out on one list of banks."""
    first, *others = (banks for banks, _ in matrices.values())
    everyone = first.append(others).unique().sort_values()
    turned = {
        period: Weights(banks, {None: matrix.T}).matrix(banks=everyone)
        for period, (banks, matrix) in matrices.items()
    }
    return Weights(everyone, turned)


def square_frame(links: Weights, period: Any, banks: pd.Index) -> pd.DataFrame:
    """One period's matrix, with the bank in trouble (`source`) in the row."""
    values = links.matrix(period, banks).T.toarray()
    return pd.DataFrame(values, index=banks.rename("source"), columns=banks.rename("target"))


def edge_list(links: Weights, name: str) -> pd.DataFrame:
    """The non-zero links, from the bank in trouble (`source`) to the one that feels it."""
    turned = Weights(links.banks, {key: matrix.T for key, matrix in links.matrices.items()})
    return turned.to_edges().rename(columns={"weight": name})


def from_edge_list(
    table: pd.DataFrame, edges: pd.DataFrame, name: str
) -> tuple[pd.DataFrame, Weights]:
    """Index a stored table of banks, and undo `edge_list` for those banks and periods."""
    periods, banks = periods_of(table), pd.Index(table["bank"].unique()).sort_values()
    turned = edges.rename(columns={"source": "target", "target": "source", name: "weight"})
    found = Weights.from_edges(turned, banks=banks).matrices
    empty = sparse.csr_array((len(banks), len(banks)))
    links = Weights(banks, {period: found.get(period, empty) for period in periods})
    return table.set_index("bank" if periods == [None] else ["period", "bank"]), links


def model_weights(links: Weights, normalization: Normalization) -> Weights:
    """The links as weights for the spatial model. A single period's matrix serves all periods."""
    check_choice("normalization", normalization, ("rows", "as given"))
    matrices = links.matrices
    if len(matrices) == 1:
        matrices = {None: next(iter(matrices.values()))}
    if normalization == "rows":
        matrices = {period: scale_rows(matrix) for period, matrix in matrices.items()}
    return Weights(links.banks, matrices, normalization)
