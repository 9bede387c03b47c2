"""Simulated bank panels whose moments are known."""

import numpy as np
import pandas as pd

CRISIS = ("2008Q3", "2009Q2")


def simulated_panel(moments, banks=40, seed=0):
    """Banks that scatter around the given moments, each with lasting traits of its own."""
    rng = np.random.default_rng(seed)
    periods = pd.period_range("2005Q1", CRISIS[1], freq="Q")
    crisis = periods >= CRISIS[0]

    def around(name, normal, spread):
        level = np.where(crisis, moments[f"crisis_{name}"], moments.get(f"normal_{name}", normal))
        lasting = rng.normal(0, spread, (banks, 1))
        return level + lasting + rng.normal(0, spread, (banks, len(periods)))

    credit = rng.lognormal(8, 1, (banks, 1)) * np.cumprod(1 + around("growth", None, 0.003), axis=1)
    held = credit * around("assets", 0.73, 0.005)
    columns = {
        "assets": held,
        "loans": held,
        "unused_commitments": credit - held,
        "equity": credit * around("equity", None, 0.01),
    }
    index = pd.MultiIndex.from_product([[f"B{n:02}" for n in range(banks)], periods])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table.rename_axis(["bank", "period"]).reset_index()
