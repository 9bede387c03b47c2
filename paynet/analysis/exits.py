"""The system after a bank has left, for one bank or for every bank in turn.

One inverse M serves all exits. Deleting bank k's row and column leaves the inverse

    M_k = M - M[:, k] M[k, :] / M[k, k].

Scaling rows back to 1 multiplies row i by 1 + e[i], where e is zero except for the banks that
responded to k. The new reach then solves reach = size' M_k + (e * reach)' (M_k - I), a system
with one unknown for each of those banks.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import gmres

from paynet.analysis.alignment import named_banks
from paynet.analysis.propagation import Propagation
from paynet.errors import PaynetError, warn
from paynet.network.factored import FactoredMatrix
from paynet.network.weights import Weights, scale_rows
from paynet.progress import step, track

if TYPE_CHECKING:
    from paynet.analysis.system import System

_DIRECT_UNKNOWNS = 150
# Scaling up a remainder smaller than this would magnify the rounding errors in M.
_SMALLEST_REMAINDER = 1e-4


def rows_sum_to_one(sums: np.ndarray) -> bool:
    """Whether every row that has links sums to 1, to the precision of a typed file."""
    return bool(np.all((sums == 0) | (np.abs(sums - 1) < 1e-3)))


def rescales(system: "System", rescale: bool | None) -> bool:
    """Decide whether rows are scaled back to 1 after they lose links."""
    if rescale is None:
        return system.weights.normalization == "rows"
    matrix = system.weights.matrix()
    if rescale and not (rows_sum_to_one(matrix.sum(axis=1)) and (matrix.data > 0).all()):
        raise PaynetError(
            "Rows can be scaled back to 1 only if the weights are positive and summed to 1 "
            "before. Leave rescaling off, or fit on row-scaled weights."
        )
    return rescale


def system_without(
    system: "System", leaving: Hashable | Iterable[Hashable], rescale: bool | None
) -> "System":
    """Rebuild the system from the banks that stay."""
    stays = ~system.banks.isin(named_banks(leaving, system.banks, "The exit"))
    if not stays.any():
        raise PaynetError("The exit leaves no bank. Keep at least one.")
    matrix, scaled = system.weights.matrix()[stays][:, stays], rescales(system, rescale)
    return replace(
        system,
        weights=rebuilt_weights(system.banks[stays], matrix, scaled),
        alpha=system.alpha[stays],
        delta=system.delta[stays],
        size=system.size[stays],
        history=None,
    )


def rebuilt_weights(banks: pd.Index, matrix: sparse.csr_array, scaled: bool) -> Weights:
    """Label a matrix that has lost links, scaling its rows back to 1 if asked."""
    if scaled:
        return Weights(banks, {None: scale_rows(matrix)}, "rows")
    return Weights(banks, {None: matrix})


def rank_exits(system: "System", rescale: bool | None) -> pd.DataFrame:
    """Tabulate the mean and volatility after each bank's exit."""
    if len(system.banks) < 2:
        raise PaynetError("An exit needs a system of two banks or more.")
    alpha, delta = system.alpha.to_numpy(), system.delta.to_numpy()
    after = [
        (reach @ alpha, np.linalg.norm(reach * delta))
        for reach in _reach_after_exits(system, rescales(system, rescale))
    ]
    table = pd.DataFrame(after, system.banks, ["mean", "volatility"])
    own_variance = (system.size * system.delta) ** 2
    unlinked = {
        "mean": -system.size * system.alpha,
        "volatility": np.sqrt(own_variance.sum() - own_variance) - np.sqrt(own_variance.sum()),
    }
    for name, before in (("mean", system.mean), ("volatility", system.volatility)):
        table[f"{name}_change"] = table[name] - before
        table[f"{name}_network_change"] = table[f"{name}_change"] - unlinked[name]
    table.insert(0, "size", system.size)
    table.insert(0, "mean_rank", table["mean_change"].rank(method="first").astype(int))
    table.insert(0, "rank", table["volatility_change"].rank(method="first").astype(int))
    return table.sort_values("rank")


def _reach_after_exits(system: "System", scaled: bool) -> Iterable[np.ndarray]:
    matrix = system.weights.matrix()
    if scaled:
        matrix = scale_rows(matrix)
    if not Propagation(FactoredMatrix.of(abs(matrix) * system.phi)).is_stable:
        warn(
            "With these weights an exit could leave the system unstable, which the ranking does "
            "not check. Confirm the exits that matter one at a time."
        )
    with step("Inverting the system"):
        # LAPACK's column order makes the rows of M contiguous when its transpose is inverted.
        inverse = Propagation(FactoredMatrix.of(matrix.T * system.phi)).toarray().T
    size = system.size.to_numpy()
    reach, columns, links = size @ inverse, matrix.tocsc(), np.diff(matrix.indptr)
    for bank in track(range(len(size)), "Exits"):
        through = inverse[bank] / inverse[bank, bank]
        deleted = reach - reach[bank] * through
        column = slice(columns.indptr[bank], columns.indptr[bank + 1])
        followers, lost = columns.indices[column], columns.data[column]
        # A follower with no other link becomes an island, with nothing to scale.
        keeps_links = (links[followers] > 1) & (followers != bank)
        followers, lost = followers[keeps_links], lost[keeps_links]
        if not scaled or not len(followers):
            yield deleted
        elif lost.max() > 1 - _SMALLEST_REMAINDER:
            left = system_without(system, system.banks[bank], scaled)
            yield left.reach.reindex(system.banks, fill_value=0.0).to_numpy()
        else:
            yield _rescaled(inverse[followers], bank, through, followers, lost, deleted)


def _rescaled(
    rows: np.ndarray,
    bank: int,
    through: np.ndarray,
    followers: np.ndarray,
    lost: np.ndarray,
    deleted: np.ndarray,
) -> np.ndarray:
    """Correct the reach for the rescaling of the followers, whose `rows` of M are given."""
    extra, identity = lost / (1 - lost), np.eye(len(followers))
    indirect = rows[:, followers] - np.outer(rows[:, bank], through[followers]) - identity
    equations, known, failed = identity - indirect.T * extra, deleted[followers], True
    if len(followers) > _DIRECT_UNKNOWNS:
        solution, failed = gmres(equations, known, rtol=1e-13, restart=50, maxiter=2)
    if failed:
        solution = np.linalg.solve(equations, known)
    added = extra * solution
    reach = deleted + added @ rows - (added @ rows[:, bank]) * through
    reach[followers] -= added
    return reach
