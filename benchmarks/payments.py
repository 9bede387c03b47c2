"""Simulated payments to networks, against a bare DuckDB GROUP BY of date, sender and receiver.

    python -m benchmarks.payments [--quick] [--only speed|scaling|system]

Every timing runs in a fresh process, whose peak resident memory is reported. The bare query
only counts and adds its groups, so it neither stores nor returns them. The full run needs
about 5 GB of disk.
"""

import argparse
import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from paynet.data.payments import PaymentOptions
from paynet.network.build import build_networks
from paynet.network.options import NetworkOptions

LIMIT = "2GB"
Row = tuple[str, "Timing", str, "Timing", str]


@dataclass(frozen=True)
class Data:
    """Simulated payments on weekdays, over `links` pairs of which a few carry most."""

    rows: int
    banks: int = 500
    links: int = 16_000
    quarters: int = 44
    shuffled: bool = False
    suffix: str = "parquet"

    def path(self, folder: Path) -> Path:
        """Write the file, unless it is there."""
        path = folder / ("_".join(map(str, vars(self).values())) + f".{self.suffix}")
        if path.exists():
            return path
        days = len(pd.bdate_range("2010-01-04", self._periods[-1].end_time))
        day = f"hash(i + {self.rows}) % {days}" if self.shuffled else f"i * {days} // {self.rows}"
        duckdb.connect().execute(f"""
            SET enable_progress_bar = false;
            COPY (
                SELECT DATE '2010-01-04' + (day // 5 * 7 + day % 5) AS date,
                    'B' || hash(2 * link) % {self.banks} AS sender,
                    'B' || hash(2 * link + 1) % {self.banks} AS receiver,
                    (1 + hash(-i) % 1000000) / 100 AS amount
                FROM (
                    SELECT i, ({day})::INTEGER AS day,
                        floor({self.links} * pow(hash(i) / pow(2, 64), 3))::BIGINT AS link
                    FROM range({self.rows}) t(i)))
            TO '{path}'""")
        return path

    def bank_table(self) -> pd.DataFrame:
        """Loans and deposits for every bank and quarter."""
        labels = [f"B{number}" for number in range(self.banks)]
        index = pd.MultiIndex.from_product([labels, self._periods], names=["bank", "period"])
        sizes = np.random.default_rng(0).lognormal(16, 1, (len(index), 2))
        return pd.DataFrame(sizes, index, ["loans", "deposits"]).reset_index()

    @property
    def _periods(self) -> pd.PeriodIndex:
        return pd.period_range("2010Q1", periods=self.quarters, freq="Q")


@dataclass(frozen=True)
class Timing:
    """Wall-clock seconds, and the peak memory of the whole process."""

    seconds: float
    gigabytes: float


def bare(path: Path) -> None:
    """The yardstick."""
    totals = f"SELECT date, sender, receiver, sum(amount) AS total FROM '{path}' GROUP BY ALL"
    connection = duckdb.connect(config={"temp_directory": str(path.parent / "spill")})
    connection.execute("SET enable_progress_bar = false")
    connection.sql(f"SELECT count(*), sum(total) FROM ({totals})").fetchall()


def build(path: Path, data: Data, limit: str | None = None, tops: tuple = (None,)) -> None:
    """Check the payments and build every period's W'."""
    warnings.simplefilter("ignore")
    networks = build_networks(
        path,
        data.bank_table(),
        [NetworkOptions(top=top) for top in tops],
        payment_options=PaymentOptions(memory_limit=limit, temp_dir=path.parent),
    )
    for network in networks:
        read, *parts = network.accounting["rows"]
        assert read == sum(parts) == data.rows and len(network.periods) == data.quarters


def timed(work: Callable[..., None], *arguments: object) -> Timing:
    """Run in a fresh process, so that its peak memory is this work's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_timed_here, work, *arguments).result()


def _timed_here(work: Callable[..., None], *arguments: object) -> Timing:
    start = time.perf_counter()
    work(*arguments)
    seconds = time.perf_counter() - start
    # Linux's high-water mark. Unlike getrusage, it does not inherit the parent's.
    status = Path("/proc/self/status")
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    return Timing(seconds, float(peak) * 1024 / 1e9)


def speed(folder: Path, rows: int) -> Iterator[Row]:
    """Against the bare query, in the orders and formats that files come in."""
    cases = {
        "Parquet rows in date order": Data(rows),
        "Parquet rows in random order": Data(rows, shuffled=True),
        "CSV rows in date order": Data(rows // 5, suffix="csv"),
    }
    for name, data in cases.items():
        path = data.path(folder)
        target = "2, aim 1.3" if data.suffix == "parquet" else ""
        work = f"{data.rows:,} {name}, 500 banks"
        yield work, timed(build, path, data), "bare GROUP BY", timed(bare, path), target
    data = Data(rows)
    four = timed(build, data.path(folder), data, None, (None, 400, 300, 200))
    yield "Four samples from one scan", four, "one", timed(build, data.path(folder), data), ""


def scaling(folder: Path, rows: int) -> Iterator[Row]:
    """Ten times the rows, and ten times the periods with as many rows in each."""
    many, long = Data(rows), Data(rows, quarters=40)
    for name, large, small in (
        ("rows", many, replace(many, rows=rows // 10)),
        ("shuffled rows", replace(many, shuffled=True), Data(rows // 10, shuffled=True)),
        ("periods and rows", long, Data(rows // 10, quarters=4)),
    ):
        ours, base = (timed(build, data.path(folder), data, LIMIT) for data in (large, small))
        yield f"Ten times the {name}, {LIMIT} limit", ours, f"{small.rows:,} rows", base, "12"


def system(folder: Path, rows: int) -> Iterator[Row]:
    """5,000 banks: 44 thin quarters, and quarters as full as two billion rows make them."""
    thin = Data(rows, banks=5000, links=200_000)
    for data in (thin, replace(thin, quarters=2)):
        path = data.path(folder)
        work = f"{rows:,} rows in {data.quarters} quarters, 5,000 banks, {LIMIT} limit"
        yield work, timed(build, path, data, LIMIT), "bare GROUP BY", timed(bare, path), ""


def main() -> None:
    """Print the table."""
    parts = {part.__name__: part for part in (speed, scaling, system)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="2 million rows, not 100 million")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    print("| Work | Seconds | Peak GB | Against | Seconds | Peak GB | Ratio | At most |")
    print("| --- | ---: | ---: | --- | ---: | ---: | ---: | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for part in [parts[arguments.only]] if arguments.only else parts.values():
            for work, ours, against, base, target in part(
                Path(folder), 2_000_000 if arguments.quick else 100_000_000
            ):
                print(
                    f"| {work} | {ours.seconds:.1f} | {ours.gigabytes:.2f} | {against} "
                    f"| {base.seconds:.1f} | {base.gigabytes:.2f} "
                    f"| {ours.seconds / base.seconds:.2f} | {target} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
