"""The whole main job on simulated payments, against the truth that made them.

python -m benchmarks.end_to_end [--quick]
"""

import argparse
import warnings

import numpy as np

import paynet
from benchmarks.timing import print_table

CLIPPING = (0.005, 0.0)
HEADER = (
    "Growth clipped at",
    "Bias of phi",
    "Volatility / true",
    "Mean / true",
    "Log assets: mean error in standard errors",
    "Other coefficients: coverage",
)


def errors(seed: int) -> list[list[float]]:
    data = paynet.simulate_system(banks=100, periods=44, seed=seed)
    network, truth, rows = paynet.build_network(data.payments, data.banks), data.truth, []
    for clip in CLIPPING:
        study = paynet.run(network, data.banks, macro=data.macro, clip_growth=clip, checks=False)
        results, system = study.results, study.system
        intervals = results.conf_int().drop("log_assets")
        covered = truth.params[intervals.index].between(intervals["ci_low"], intervals["ci_high"])
        rows.append(
            [
                results.phi - truth.phi,
                system.volatility / truth.volatility,
                system.mean / truth.mean,
                ((results.params - truth.params) / results.bse)["log_assets"],
                covered.mean(),
            ]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 systems, not 30")
    systems = 3 if parser.parse_args().quick else 30
    warnings.simplefilter("ignore", paynet.PaynetWarning)
    means = np.mean([errors(seed) for seed in range(systems)], axis=0)
    formats = ("+.4f", ".3f", ".2f", "+.1f", ".1%")
    print(f"Means over {systems} simulated systems of 100 banks and 44 quarters\n")
    rows = zip(CLIPPING, means, strict=True)
    print_table(HEADER, ((f"{clip:.1%}", *map(format, row, formats)) for clip, row in rows))


if __name__ == "__main__":
    main()
