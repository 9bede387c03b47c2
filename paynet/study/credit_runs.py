"""The folder that `paynet credit-runs` and `paynet estimate-runs` write."""

import os
from pathlib import Path

from paynet.credit_lines.runs.comparison import SUMMARY_TABLES, RunComparison
from paynet.credit_lines.runs.estimate import ESTIMATE_TABLES
from paynet.data.record import Record
from paynet.study.folder import REPORT, read_record, reading, versions, write_folder, write_record

KIND = "credit-runs"


def save_credit_runs(
    comparison: RunComparison, path: str | os.PathLike[str], *, report: str | None = None
) -> None:
    """Write the comparison, and its report's HTML if given."""
    record = comparison.to_record()
    for_people = [*SUMMARY_TABLES, *(f"{name}_impulse_response" for name in comparison.equilibria)]
    if comparison.estimate is not None:
        for_people += [f"estimate_{name}" for name in ESTIMATE_TABLES]
    with write_folder(path, KIND) as folder:
        values = record.values | {"versions": versions()}
        write_record(folder, Record(values, record.tables), csv=for_people)
        if report is not None:
            (folder / REPORT).write_text(report, encoding="utf-8")


def load_credit_runs(path: str | os.PathLike[str]) -> RunComparison:
    """Read a comparison back. Nothing is solved again."""
    with reading(Path(path)):
        return RunComparison.from_record(read_record(path))
