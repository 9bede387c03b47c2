"""One slope with up to two sets of fixed effects, which are absorbed rather than estimated.

The estimate, standard error and p-value equal those of OLS on explicit dummies, in balanced and
unbalanced panels alike, without a column for each bank.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from statsmodels.regression.linear_model import OLS

TIDY = ["estimate", "std_error", "statistic", "p_value", "ci_low", "ci_high"]


def absorb(values: np.ndarray, effects: Sequence[np.ndarray]) -> tuple[np.ndarray, int]:
    """Return the columns less their fit on a constant and the effects, and that fit's rank."""
    dummies = [_dummies(labels) for labels in effects or [np.zeros(len(values), dtype=int)]]
    many, *rest = sorted(dummies, key=lambda matrix: -matrix.shape[1])
    means = sparse.diags_array(1 / many.sum(axis=0)) @ many.T
    within = values - many @ (means @ values)
    if not rest:
        return within, many.shape[1]
    # The smaller set is partialled out through its normal equations, net of the larger one.
    (few,) = rest
    gram = (few.T @ few - (few.T @ many) @ (means @ few)).toarray()
    inverse, rank = linalg.pinvh(gram, atol=1e-10 * len(values), rtol=0, return_rank=True)
    fitted = few @ (inverse @ (few.T @ within))
    return within - fitted + many @ (means @ fitted), many.shape[1] + rank


def fit_slope(
    outcome: np.ndarray,
    regressor: np.ndarray,
    effects: Sequence[np.ndarray],
    errors: str | np.ndarray,
) -> dict[str, float] | None:
    """Regress the outcome on the regressor. None if the data cannot identify the slope.

    `errors` is statsmodels' "nonrobust" or "HC1", or each row's cluster.
    """
    count = len(outcome)
    if count < 3:
        return None
    within, absorbed = absorb(np.column_stack([outcome, regressor]), effects)
    freedom = count - absorbed - 1
    if freedom < 1 or not varies(within[:, 1], regressor):
        return None
    model = OLS(within[:, 0], within[:, 1:], hasconst=False)
    model.df_resid = freedom
    if isinstance(errors, str):
        fit = model.fit(cov_type=errors, use_t=True)
        test = fit.t_test([1.0])
    else:
        groups, clusters = pd.factorize(errors)
        if len(clusters) < 2:
            return None
        fit = model.fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)
        # statsmodels' small-sample factor counts only the column that it can see.
        test = fit.t_test([1.0], cov_p=fit.cov_params() * (count - 1) / freedom)
    return dict(zip(TIDY, test.summary_frame().iloc[0].tolist(), strict=True)) | {
        "nobs": count,
        "rsquared": 1 - fit.ssr / (count * outcome.var()),
        "rsquared_within": fit.rsquared,
    }


def varies(within: np.ndarray, original: np.ndarray) -> bool:
    """Whether more than rounding is left of a column once the effects are absorbed."""
    return bool(within @ within > 1e-20 * (original @ original))


def _dummies(labels: np.ndarray) -> sparse.csr_array:
    codes, _ = pd.factorize(labels)
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))
