"""The operator that carries each bank's own impulse to every bank's lending.

Market and planner both have the form diag(after) (I - feedback)^-1 diag(before). Small systems
are factorised. Large ones are solved by GMRES to a relative residual of 1e-13, and factorised
after all if it does not get there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gmres

from paynet.errors import PaynetError, warn
from paynet.network.factored import FactoredMatrix

DENSE_BANKS = 300
# A root this near to 1 cannot be told from 1 by the eigenvalue routines.
_EDGE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Propagation:
    """diag(after) (I - feedback)^-1 diag(before). The market's feedback is phi W."""

    feedback: FactoredMatrix
    after: np.ndarray | float = 1.0
    before: np.ndarray | float = 1.0

    def response(self, impulse: np.ndarray) -> np.ndarray:
        """Return every bank's response to one vector of impulses."""
        return self.after * solve(self.feedback, self.before * impulse)

    def reach(self, size: np.ndarray) -> np.ndarray:
        """Return how much aggregate lending moves with each bank's impulse."""
        return self.before * solve(self.feedback.transposed(), self.after * size)

    def rounds(
        self, size: np.ndarray, alpha: np.ndarray, delta: np.ndarray, last: int
    ) -> pd.DataFrame:
        """Return the aggregate mean and volatility with the series cut after 0..last rounds."""
        backward = self.feedback.transposed()
        terms = [self.after * size]
        for _ in range(last):
            terms.append(backward @ terms[-1])
        reach = np.cumsum(terms, axis=0) * self.before
        return pd.DataFrame(
            {"mean": reach @ alpha, "volatility": np.linalg.norm(reach * delta, axis=1)}
        ).rename_axis("round")

    def toarray(self) -> np.ndarray:
        """Return the whole operator, which takes one N x N array."""
        inverse = linalg.inv(_identity_less(self.feedback), overwrite_a=True, check_finite=False)
        inverse *= np.reshape(self.after, (-1, 1))
        inverse *= self.before
        return inverse

    @cached_property
    def radius(self) -> float:
        """The spectral radius of the feedback: by how much a late round exceeds the one before."""
        return float(abs(self.feedback.leading_eigenvalues(1)[0]))

    @cached_property
    def is_stable(self) -> bool:
        """Whether rounds of propagation die out (the paper's Proposition 1)."""
        return bool(self.feedback.gross_row_sums().max() < _EDGE or self.radius < _EDGE)

    @cached_property
    def is_explosive(self) -> bool:
        """Whether a real root is 1 or more, so that even gradual adjustment runs away."""
        if self.is_stable:
            return False
        for count in (1, len(self.feedback)):
            roots = self.feedback.leading_eigenvalues(count)
            if ((roots.real >= _EDGE) & (np.abs(roots.imag) < 1e-7)).any():
                return True
        return False

    def instability(self, phi: float) -> str:
        """Say why a market with feedback phi W is not stable."""
        return (
            f"|phi| = {abs(phi):.4g} times the network's largest eigenvalue, "
            f"{self.radius / abs(phi):.4g}, is {self.radius:.4g}, and shocks die out only if "
            "that is below 1"
        )


def market_propagation(phi: float, links: FactoredMatrix) -> Propagation:
    """Return (I - phi W)^-1, refusing a phi beyond the interval on which it exists."""
    market = Propagation(links.scaled(phi))
    if market.is_explosive:
        raise PaynetError(
            f"The system has no stable solution: {market.instability(phi)}. "
            "Use a phi nearer to zero, or the weights on which phi was estimated."
        )
    if not market.is_stable:
        warn(
            f"The system has a solution, but rounds of propagation do not converge to it: "
            f"{market.instability(phi)}."
        )
    return market


def solve(feedback: FactoredMatrix, impulse: np.ndarray) -> np.ndarray:
    """Solve x = feedback @ x + impulse."""
    count = len(feedback)
    if count > DENSE_BANKS:
        operator = LinearOperator((count, count), matvec=lambda x: x - feedback @ x, dtype=float)
        solution, failed = gmres(operator, impulse, rtol=1e-13, restart=100, maxiter=10)
        if not failed:
            return solution
    return np.linalg.solve(_identity_less(feedback), impulse)


def _identity_less(feedback: FactoredMatrix) -> np.ndarray:
    dense = feedback.toarray()
    dense *= -1
    dense[np.diag_indices_from(dense)] += 1
    return dense
