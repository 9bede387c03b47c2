"""How well regressions of returns on exposure recover a known slope, on simulated returns.

Run as `python -m benchmarks.spillover_returns`. The register is fixed, and each draw has new
monthly shocks over 40 quarters. The slope is the paper's main one: the weighted mean exposure,
with bank and quarter effects, and shocks estimated as residuals. Next month's true slope is zero.
"""

import argparse

import numpy as np
import pandas as pd

from paynet import credit_lines
from paynet.credit_lines.spillover.matrix import Spillovers
from paynet.simulate.credit_register import simulate_register

# The true slope, and the standard deviation of a common shock. Banks' own shocks have 0.05.
CASES = ((-1.5, 0.0), (0.0, 0.0), (0.0, 0.03))


def one_draw(
    matrix: Spillovers, cells: pd.MultiIndex, slope: float, common: float, seed: int
) -> list[float]:
    """The main slope, next month's with and without effects, and what a user would conclude."""
    rng, month = np.random.default_rng(seed), cells.codes[1]
    shocks = pd.Series(rng.normal(0, 0.05, len(cells)), cells)
    exposure = credit_lines.exposure(matrix, shocks)["mean"]
    returns = shocks + slope * exposure + rng.normal(0, common, month.max() + 1)[month]
    residuals = credit_lines.factor_residuals(returns)
    found = credit_lines.return_regressions(
        matrix, returns, residuals, horizons=[0], placebos=19, seed=seed
    )
    later = found.regressions["estimate"].loc["mean"].loc[1]
    falls = found.main["ci_high"] < 0
    passes = falls and found.placebo_p_value <= 0.05
    return [found.main["estimate"], later["both"], later["none"], falls, passes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 draws instead of 100")
    parser.add_argument("--banks", type=int, nargs="+", default=[23], help="the paper has 23")
    arguments = parser.parse_args()
    print(
        "| Banks | True slope | Common shock | Estimate | Next month | Next month, no effects "
        "| Interval below zero | And placebo passed |"
    )
    print("| ---: " * 8 + "|")
    for banks in arguments.banks:
        data = simulate_register(banks=banks, lines=50 * banks, periods=40)
        matrix = credit_lines.spillovers(data.lines, data.banks)
        for slope, common in CASES:
            seeds = range(3 if arguments.quick else 100)
            draws = [one_draw(matrix, data.shocks.index, slope, common, seed) for seed in seeds]
            found, later, plain, falls, passes = np.mean(draws, axis=0)
            print(
                f"| {banks} | {slope:g} | {common:g} | {found:z.2f} | {later:z.2f} | {plain:z.2f} "
                f"| {falls:.0%} | {passes:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
