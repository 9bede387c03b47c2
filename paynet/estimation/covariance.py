"""Covariance of (phi, beta), with bank means, variances and period effects profiled out."""

import numpy as np

from paynet.errors import PaynetError
from paynet.estimation.arrays import Floats, ratio
from paynet.estimation.optimise import Solution
from paynet.estimation.resampling import leave_one_period_out

# Bank means take one period's worth of information, and estimated variances two more.
PERIODS_LOST = 3


def _net_of_effects(solution: Solution, first: Floats) -> Floats:
    """`first` and the filtered controls, less what bank and period effects explain."""
    model = solution.likelihood
    controls = model.columns_within[1:] - solution.phi * model.lagged_within[1:]
    regressors = np.concatenate([first[None], controls])
    if not model.period_effects:
        return regressors
    effects = model.projection(model.level, solution.phi, 1 / solution.variances)
    return np.array([effects.fit(regressor).residual for regressor in regressors])


def _weighted_products(regressors: Floats, precision: Floats) -> Floats:
    scaled = (regressors * np.sqrt(precision)).reshape(len(regressors), -1)
    return scaled @ scaled.T


def scores_and_hessian(solution: Solution) -> tuple[Floats, Floats]:
    """Each period's score, and minus the Hessian, of the likelihood concentrated in (phi, beta)."""
    model, precision = solution.likelihood, 1 / solution.variances
    terms = model.period_terms(solution.phi, precision)
    regressors = _net_of_effects(solution, model.neighbours(solution.fitted))
    pull = solution.shocks * precision

    scores = np.einsum("ktn,tn->tk", regressors, pull)
    scores[:, 0] += terms.slope
    hessian = _weighted_products(regressors, precision)
    scale = hessian[0, 0]
    hessian[0, 0] -= terms.curvature.sum()
    mixed = np.einsum("ktn,tn->k", model.lagged_within[1:], pull)
    hessian[0, 1:] += mixed
    hessian[1:, 0] += mixed

    # Profile out the log variances: each moves with (phi, beta) by -2 * response.
    room = model.kept_share * model.observed - terms.leverage
    cross = np.einsum("ktn,tn->kn", regressors, solution.shocks)
    response = np.array([model.variances(row, room.sum(axis=0)) for row in cross]) * precision
    scores -= (solution.shocks * pull - room) @ response.T
    hessian -= 2 * (cross * precision) @ response.T
    hessian = (hessian + hessian.T) / 2
    if not solution.on_edge and not hessian[0, 0] > 1e-7 * scale:
        raise PaynetError(
            "phi is not identified: the likelihood is flat in it. This happens when every bank has "
            "the same links and there are period effects, or when there are too few observations. "
            "Use weights that differ across banks, or more data."
        )
    return scores, hessian


def sandwich(solution: Solution) -> Floats:
    """Bollerslev and Wooldridge's, with scores summed by period and scaled by T / (T - 3)."""
    scores, hessian = scores_and_hessian(solution)
    influence = np.linalg.solve(hessian, scores.T)
    periods = len(scores)
    return influence @ influence.T * periods / (periods - PERIODS_LOST)


def jackknife(solution: Solution) -> Floats:
    """From refits that each leave out one period."""
    estimates = np.array([[refit.phi, *refit.beta] for refit in leave_one_period_out(solution)])
    deviations = estimates - estimates.mean(axis=0)
    return deviations.T @ deviations * (len(estimates) - 1) / len(estimates)


def information(solution: Solution) -> Floats:
    """The inverse of the expected information under normal shocks, as splm and spreg print."""
    model, phi, alpha = solution.likelihood, solution.phi, solution.alpha
    delta, n = np.sqrt(solution.variances), len(solution.variances)
    drift = np.zeros(model.observed.shape)
    phi_phi, phi_variance, variance_variance = 0.0, np.zeros(n), np.zeros((n, n))
    for matrix in dict.fromkeys(model.links.matrices):
        periods = np.array([other is matrix for other in model.links.matrices])
        w = matrix.to_sparse().toarray()
        g = np.linalg.solve(np.eye(n) - phi * w, w)
        drift[periods] = g @ alpha
        g *= delta / delta[:, None]
        keep = np.diag(matrix.observed.astype(float))
        if model.period_effects:
            q = model.z(phi)[periods.argmax()] / delta
            keep -= np.outer(q, ratio(q, q @ q))
            g = keep @ g @ keep
        count = periods.sum() * model.period_share
        phi_phi += count * (np.vdot(g, g) + np.vdot(g, g.T))
        phi_variance += count * g.diagonal()
        variance_variance += count * keep**2 / 2

    own = np.eye(n)[:, ~model.pooled]
    groups = np.column_stack([own, model.pooled]) if model.pooled.any() else own
    mixed = phi_variance @ groups
    profiled = mixed @ np.linalg.lstsq(groups.T @ variance_variance @ groups, mixed)[0]
    expected = _weighted_products(_net_of_effects(solution, model.within(drift)), delta**-2)
    expected[0, 0] += phi_phi - profiled
    return np.linalg.inv(expected)


ESTIMATORS = {"sandwich": sandwich, "jackknife": jackknife, "information": information}
