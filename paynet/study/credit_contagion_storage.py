"""Credit-line contagion results to the files of a folder, and back.

Each folder has results.json and CSV files for people, and under tables/ the Parquet files from
which it reloads exactly. weights.parquet is the network turned round for `paynet fit`.
"""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from paynet.credit_lines.bank_data import name_series
from paynet.credit_lines.cascade.network import MultipleLending
from paynet.credit_lines.cascade.results import Sweep, Trace
from paynet.credit_lines.rankings import SideBySide
from paynet.credit_lines.spillover.balance_sheet import BalanceSheetRegression
from paynet.credit_lines.spillover.matrix import Spillovers
from paynet.credit_lines.spillover.return_results import ReturnRegressions
from paynet.data.export import write_csv
from paynet.data.record import Record
from paynet.study.credit_contagion import CascadeStudy, SpilloverStudy
from paynet.study.folder import read_record, reading, versions, write_record


def write_spillovers(folder: Path, study: SpilloverStudy) -> None:
    """Fill a folder with everything but the report."""
    parts = (study.spillovers, study.balance_sheet, study.returns)
    records = [part.to_record() for part in parts if part is not None]
    own = {"warnings": study.warnings, "options": study.options, "inputs": study.inputs}
    own["matrix_warnings"] = study.spillovers.warnings
    _write(folder, [*records, Record(own)])
    _write_weights(folder, study)


def load_spillovers(path: str | PathLike[str]) -> SpilloverStudy:
    """Restore what `write_spillovers` wrote."""
    record = _read(path)
    values = record.values
    with reading(path):
        matrix = Record(values | {"warnings": values["matrix_warnings"]}, record.tables)
        regressed, tested = "balance_sheet" in values, "returns" in values
        return SpilloverStudy(
            spillovers=Spillovers.from_record(matrix),
            balance_sheet=BalanceSheetRegression.from_record(record) if regressed else None,
            returns=ReturnRegressions.from_record(record) if tested else None,
            warnings=tuple(values["warnings"]),
            options=values["options"],
            inputs=values["inputs"],
        )


def write_cascade(folder: Path, study: CascadeStudy) -> None:
    """Fill a folder with everything but the report."""
    own = {
        "period": study.period,
        "loss_given_default": study.loss_given_default,
        "grids": {name: list(table.index.names) for name, table in study.grids.items()},
        "names": study.names.to_dict(),
        "warnings": study.warnings,
        "inputs": study.inputs,
    }
    frames = {"statistics": study.statistics, "channels": study.channels, **study.grids}
    tables = {name: frame.reset_index() for name, frame in frames.items() if frame is not None}
    records = [part.to_record() for part in (study.sweep, study.trace, study.network)]
    _write(folder, [*records, Record(own, tables)])
    _write_weights(folder, study)


def load_cascade(path: str | PathLike[str]) -> CascadeStudy:
    """Restore what `write_cascade` wrote."""
    record = _read(path)
    values, tables = record.values, record.tables
    with reading(path):
        return CascadeStudy(
            sweep=Sweep.from_record(record),
            trace=Trace.from_record(record),
            network=MultipleLending.from_record(record),
            statistics=tables["statistics"].set_index("statistic"),
            channels=tables["channels"].set_index("channel") if "channels" in tables else None,
            grids={name: tables[name].set_index(keys) for name, keys in values["grids"].items()},
            period=values["period"],
            names=name_series(values["names"]),
            loss_given_default=values["loss_given_default"],
            warnings=tuple(values["warnings"]),
            inputs=values["inputs"],
        )


def write_side_by_side(folder: Path, rankings: SideBySide) -> None:
    """Fill a folder with everything but the report."""
    _write(folder, [rankings.to_record()])


def load_side_by_side(path: str | PathLike[str]) -> SideBySide:
    """Restore what `write_side_by_side` wrote."""
    with reading(path):
        return SideBySide.from_record(_read(path))


def _write(folder: Path, records: Iterable[Record]) -> None:
    values: dict[str, Any] = {}
    tables: dict[str, pd.DataFrame] = {}
    for record in records:
        values |= record.values
        tables |= record.tables
    write_record(folder, Record(values | {"versions": versions()}))
    write_record(folder / "tables", Record({}, tables), name="details")
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")


def _write_weights(folder: Path, study: SpilloverStudy | CascadeStudy) -> None:
    edges = study.to_weights().to_record().tables["weights"]
    edges.to_parquet(folder / "weights.parquet", index=False, compression="zstd")


def _read(path: str | PathLike[str]) -> Record:
    return Record(
        read_record(path).values, read_record(Path(path) / "tables", name="details").tables
    )
