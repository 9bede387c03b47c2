"""Maximum likelihood by alternation.

Each round takes GLS for beta (and period effects) given phi and the variances, then one Newton
step on the likelihood concentrated in phi, then the variances at the new phi. It stops when phi,
and every variance in relative terms, move by less than the tolerance.
"""

from dataclasses import dataclass, replace

import numpy as np

from paynet.errors import PaynetError
from paynet.estimation.arrays import Flags, Floats, ratio
from paynet.estimation.likelihood import Likelihood
from paynet.estimation.logdet import TOLERANCE
from paynet.estimation.projection import Fitted

# A variance this far below the median is on its way to zero, where the likelihood is unbounded.
COLLAPSE = 1e-8
EDGE = 1e-6
# Once phi moves by less than this, it is worth making the log-determinant exact there.
SETTLED = 1e-3


@dataclass(frozen=True)
class Stopping:
    tolerance: float = 1e-10
    logdet_tolerance: float = TOLERANCE
    max_iterations: int = 2000


EXACT = Stopping()
# For refits that feed a distribution or a picture, where five digits are plenty.
RESAMPLING = Stopping(tolerance=1e-4, logdet_tolerance=1e-4, max_iterations=300)


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximum. Its likelihood marks as pooled any bank whose own variance collapsed."""

    likelihood: Likelihood
    phi: float
    variances: Floats
    fitted: Fitted
    iterations: int
    converged: bool

    @property
    def shocks(self) -> Floats:
        return self.fitted.residual

    @property
    def beta(self) -> Floats:
        return self.fitted.coefficients[: self.likelihood.n_controls]

    @property
    def tau(self) -> Floats:
        """Period effects around zero, so that alpha keeps average growth."""
        observations = self.likelihood.period_weights * self.likelihood.observed.sum(axis=1)
        return self.fitted.tau - np.average(self.fitted.tau, weights=observations)

    @property
    def alpha(self) -> Floats:
        model = self.likelihood
        combination = np.concatenate([[1.0], -self.beta])
        filtered = np.tensordot(combination, model.columns, 1)
        filtered -= self.phi * np.tensordot(combination, model.lagged, 1)
        filtered -= self.tau[:, None] * model.z(self.phi)
        return ratio(model.period_weights @ filtered, model.period_weights @ model.observed)

    @property
    def loglik(self) -> float:
        return self.likelihood.value(self.phi, self.variances, self.shocks)

    @property
    def on_edge(self) -> bool:
        bounds = self.likelihood.logdet.bounds
        return any(abs(self.phi - bound) < EDGE * abs(self.phi) for bound in bounds)

    def refit(self, likelihood: Likelihood, stopping: Stopping = RESAMPLING) -> "Solution":
        """Maximise a nearby likelihood on the same banks, starting from here."""
        return maximise(likelihood, stopping, phi=self.phi, variances=self.variances)

    def at(self, phi: float, stopping: Stopping = EXACT) -> "Solution":
        """The maximum with phi held at another value."""
        return maximise(self.likelihood, stopping, phi=phi, variances=self.variances, hold_phi=True)


def maximise(
    likelihood: Likelihood,
    stopping: Stopping = EXACT,
    *,
    phi: float = 0.0,
    variances: Floats | None = None,
    hold_phi: bool = False,
) -> Solution:
    start = np.ones(len(likelihood.pooled)) if variances is None else variances
    logdet, tolerance = likelihood.logdet, stopping.logdet_tolerance
    while hold_phi and logdet.refine(phi, tolerance):
        pass
    if not hold_phi and not logdet.bounds[0] < phi < logdet.bounds[1]:
        phi = 0.0
    solution = _Climb(likelihood, stopping, hold_phi).run(phi, start)
    while (collapsed := _collapsed(solution.variances) & ~likelihood.pooled).any():
        likelihood = replace(likelihood, pooled=likelihood.pooled | collapsed)
        solution = _Climb(likelihood, stopping, hold_phi).run(phi, start)
    return solution


def _collapsed(variances: Floats) -> Flags:
    return variances <= COLLAPSE * np.median(variances)


@dataclass
class _Climb:
    likelihood: Likelihood
    stopping: Stopping
    hold_phi: bool
    damping: float = 1.0
    last_step: float = 0.0

    def run(self, phi: float, variances: Floats) -> Solution:
        model, stopping = self.likelihood, self.stopping
        converged, iterations = False, 0
        while not converged and iterations < stopping.max_iterations:
            iterations += 1
            step, updated = self._round(phi, variances)
            # Variances are far less precisely known than phi, and follow it.
            drift = np.abs(updated / variances - 1).max() / 10
            moved = max(abs(step) / max(1.0, abs(phi)), drift)
            phi, variances = phi + step, updated
            if variances.min() <= COLLAPSE * variances.max() and self._has_collapsed(variances):
                break
            converged = moved < stopping.tolerance
            if abs(step) <= SETTLED * max(1.0, abs(phi)) and self._refined(phi):
                converged, self.damping, self.last_step = False, 1.0, 0.0
        fitted, _ = model.gls(phi, ratio(1.0, variances))
        return Solution(model, phi, variances, fitted, iterations, converged)

    def _has_collapsed(self, variances: Floats) -> bool:
        return bool((_collapsed(variances) & ~self.likelihood.pooled).any())

    def _refined(self, phi: float) -> bool:
        model = self.likelihood
        if self.hold_phi:
            return False
        # Without the Jacobian only the interval matters, and only when phi is up against it.
        if not model.jacobian and all(abs(phi) < 0.99 * abs(b) for b in model.logdet.bounds):
            return False
        return model.logdet.refine(phi, self.stopping.logdet_tolerance)

    def _round(self, phi: float, variances: Floats) -> tuple[float, Floats]:
        model, weights = self.likelihood, self.likelihood.period_weights
        fitted, projection = model.gls(phi, 1 / variances)
        terms = model.period_terms(phi, 1 / variances)
        dof = model.degrees_of_freedom - weights @ terms.leverage
        squares = weights @ fitted.residual**2
        if squares.sum() <= 1e-24 * np.vdot(model.columns[0], model.columns[0]):
            raise PaynetError(
                "The effects and controls fit the outcome exactly, so nothing is left to estimate "
                "phi from. Use more periods or fewer controls, and check that the outcome varies."
            )
        variances = model.variances(squares, dof)
        if self.hold_phi:
            return 0.0, variances

        direction = projection.fit(model.neighbours(fitted)).residual
        cross, length = weights @ (fitted.residual * direction), weights @ direction**2
        precision = ratio(1.0, variances)
        slope = weights @ terms.slope + cross @ precision
        information = length @ precision - weights @ terms.curvature
        explained = model.variances(cross, dof) * precision
        curvature = information - 2 * (explained * precision) @ cross
        step = self._safe_step(phi, slope, max(curvature, 1e-3 * abs(information)))
        return step, model.variances(squares - 2 * step * cross + step**2 * length, dof)

    def _safe_step(self, phi: float, slope: float, curvature: float) -> float:
        """Newton's step, damped if it swings, and at most halfway to the interval's edge."""
        if curvature == 0:
            return 0.0
        step = slope / curvature
        if step * self.last_step < 0 and abs(step) > 0.7 * abs(self.last_step):
            self.damping = max(self.damping / 2, 1 / 16)
        self.last_step = step
        low, high = (bound * (1 - EDGE / 2) for bound in self.likelihood.logdet.bounds)
        reach = max(min(-low, high), abs(phi))
        return float(
            np.clip(self.damping * step, max(low - phi, -reach) / 2, min(high - phi, reach) / 2)
        )
