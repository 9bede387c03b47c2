"""Small simulated panels, and a dense likelihood written apart from the package's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from paynet import SpatialErrorModel


@dataclass
class Case:
    panel: pd.DataFrame
    weights: dict

    def model(self, formula="y ~ x + m", panel=None, weights=None, **options):
        panel = self.panel if panel is None else panel
        weights = self.weights if weights is None else weights
        return SpatialErrorModel.from_formula(formula, panel, weights, **options)

    def fit(self, **options):
        return self.model().fit(**options)


def simulate(seed, banks=12, periods=14, phi=0.3, *, static=False, missing=0.0, islands=0.0):
    rng = np.random.default_rng(seed)
    labels = [f"B{i:03}" for i in range(banks)]
    alpha, delta = rng.normal(0.5, 0.3, banks), rng.uniform(0.5, 1.5, banks)
    frames, weights, w = [], {}, None
    for period in range(2001, 2001 + periods):
        if w is None or not static:
            w = rng.random((banks, banks)) * (rng.random((banks, banks)) < 3 / banks)
            w += 0.2 * np.roll(np.eye(banks), 1, axis=1)
            np.fill_diagonal(w, 0)
            w /= w.sum(axis=1, keepdims=True)
            w[rng.random(banks) < islands] = 0
        n = np.linalg.solve(np.eye(banks) - phi * w, alpha + delta * rng.normal(size=banks))
        x, m = rng.normal(3, 1, banks), rng.normal()
        columns = {"bank": labels, "period": period, "y": 0.5 * x - 0.4 * m + n, "x": x, "m": m}
        frames.append(pd.DataFrame(columns).assign(size=np.arange(1.0, banks + 1)))
        weights[period] = pd.DataFrame(w, labels, labels)
    panel = pd.concat(frames, ignore_index=True)
    return Case(panel[rng.random(len(panel)) >= missing], weights)


class Dense:
    """The likelihood with every parameter explicit: phi, beta, alpha and log variances."""

    def __init__(self, case, controls, pooled=False, period_effects=False):
        self.controls, self.pooled, self.period_effects = controls, pooled, period_effects
        panel = case.panel.copy()
        panel[controls] -= panel[controls].mean()
        self.banks = pd.Index(sorted(set(panel["bank"])))
        self.counts = panel.groupby("bank").size().to_numpy()
        self.periods = [
            (
                self.banks.get_indexer(rows["bank"]),
                rows["y"].to_numpy(),
                rows[controls].to_numpy(),
                case.weights[period].loc[rows["bank"], rows["bank"]].to_numpy(),
            )
            for period, rows in panel.groupby("period")
        ]

    def by_period(self, theta):
        k, n = len(self.controls), len(self.banks)
        phi, beta, alpha = theta[0], theta[1 : k + 1], theta[k + 1 : k + 1 + n]
        variances = np.exp(theta[k + 1 + n :]) * np.ones(n)
        kept = 1 - self.period_effects / self.counts
        share = kept @ self.counts / self.counts.sum()
        terms = []
        for at, y, x, w in self.periods:
            a, v = np.eye(len(at)) - phi * w, variances[at]
            nu, volume = a @ (y - x @ beta) - alpha[at], np.linalg.slogdet(a)[1]
            if self.period_effects:
                z = a.sum(axis=1)
                nu = nu - z * (z @ (nu / v)) / (z @ (z / v))
                volume -= np.log(z @ (z / v)) / 2
            terms.append(share * volume - (kept[at] @ np.log(2 * np.pi * v) + nu @ (nu / v)) / 2)
        return np.array(terms)

    def maximum(self):
        n = len(self.banks)
        start = np.zeros(1 + len(self.controls) + n + (1 if self.pooled else n))
        start[0] = 0.1
        found = optimize.minimize(
            lambda theta: -self.by_period(theta).sum(),
            start,
            method="L-BFGS-B",
            bounds=[(-0.95, 0.95)] + [(None, None)] * (len(start) - 1),
            options={"ftol": 1e-15, "gtol": 1e-7, "maxfun": 10**6, "maxcor": 40},
        )
        return found.x, -found.fun
