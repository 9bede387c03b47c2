"""The sweep over all banks of a large simulated register, against passes over the whole register.

Run as `python -m benchmarks.cascade`. The two versions must agree before any time is reported.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from paynet.credit_lines import CascadeModel, CascadeOptions, spillovers
from paynet.credit_lines.register import Register
from paynet.simulate.credit_register import simulate_register


def whole_register_sweep(register: Register, buffer: np.ndarray) -> pd.DataFrame:
    """The sweep at default parameters, vectorised over every line in every round."""
    options, bank, borrower = CascadeOptions(), register.bank, register.borrower
    lent, rows = register.by_bank(register.drawn), []
    for first in range(len(lent)):
        drawn, room = register.drawn, register.room
        illiquid = np.arange(len(lent)) == first
        new, wanted, outflow = illiquid, options.call * lent, np.zeros(len(lent))
        while new.any():
            outstanding = np.maximum(lent + outflow, 1e-300)
            called = drawn * (new * np.minimum(wanted / outstanding, 1))[bank]
            room = room * ~illiquid[bank]
            owed, available = np.bincount(borrower, called), np.bincount(borrower, room)
            draws = room * (np.minimum(owed, available) / np.maximum(available, 1e-300))[borrower]
            drawn, room = drawn - called + draws, room - draws
            wanted = outflow = outflow + np.bincount(bank, draws)
            new = ~illiquid & (outflow > options.threshold * buffer)
            illiquid = illiquid | new
        rows.append((illiquid.sum(), drawn.sum() - lent.sum(), room.sum() - register.room.sum()))
    return pd.DataFrame(rows, register.banks, ["n_illiquid", "loans_change", "room_change"])


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the processor seconds that it took."""
    start = time.process_time()
    return work(), time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="100,000 lines and 200 banks")
    banks, lines = (200, 100_000) if parser.parse_args().quick else (650, 2_000_000)
    data = simulate_register(banks=banks, lines=lines, periods=1)
    model, reading = timed(lambda: CascadeModel(data.lines, data.banks))
    sweep, fast = timed(model.sweep)
    seconds = {"Sweep at default parameters": fast, "Reading and checking the tables": reading}
    for name, work in {
        "Sweep with call 0.3 and threshold 0.3": lambda: model.sweep(call=0.3, threshold=0.3),
        "Multiple-lending network and its statistics": model.network_statistics,
        "Spillovers, capped rule, with reading": lambda: spillovers(
            data.lines, data.banks, rule="capped"
        ),
    }.items():
        seconds[name] = timed(work)[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )

    register = Register.from_table(data.lines)
    buffer = data.banks.set_index("bank")["buffer"][register.banks].to_numpy()
    reference, slow = timed(lambda: whole_register_sweep(register, buffer))
    found = sweep.scenarios.loc[reference.index, reference.columns]
    np.testing.assert_array_equal(found["n_illiquid"], reference["n_illiquid"])
    np.testing.assert_allclose(found, reference, rtol=1e-7)

    print(f"| {banks} banks, {lines:,} simulated lines | Seconds | Relative to the sweep |")
    print("| --- | ---: | ---: |")
    for name, taken in (seconds | {"Sweep that passes over the whole register": slow}).items():
        print(f"| {name} | {taken:.2f} | {taken / fast:.1f} |")
    print(
        f"\nPeak memory, with the simulation: {peak / 1e9:.2f} GB. At default parameters "
        f"{sweep.summary['contagion']:.1%} of first banks infect another."
    )


if __name__ == "__main__":
    main()
