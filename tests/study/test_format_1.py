"""Folders written in format version 1, from simulated data, must open whole in every release.

Never regenerate them. A new format gets new fixtures beside these.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import paynet

FOLDERS = Path(__file__).parents[1] / "fixtures" / "format-1"
KINDS = ["run", "fit", "network", "spillovers", "cascade", "side-by-side", "credit-runs"]

pytestmark = pytest.mark.filterwarnings("ignore::paynet.PaynetWarning")


@pytest.mark.parametrize("kind", KINDS)
def test_all_that_was_stored_is_there_to_be_saved_again(kind, tmp_path):
    again = paynet.save(paynet.load(FOLDERS / kind), tmp_path / "again", report=False)
    tables = [path for path in (FOLDERS / kind).rglob("*") if path.suffix in (".csv", ".parquet")]
    assert tables
    for path in tables:
        read = pd.read_csv if path.suffix == ".csv" else pd.read_parquet
        stored, saved = read(path), read(again / path.relative_to(FOLDERS / kind))
        pd.testing.assert_frame_equal(saved[stored.columns], stored, rtol=1e-9)


def test_a_run_gives_its_stored_numbers_and_can_be_worked_with():
    study = paynet.load(FOLDERS / "run")
    stored = json.loads((FOLDERS / "run" / "results.json").read_text("utf-8"))
    assert stored["format_version"] == 1
    assert (study.results.phi, study.results.phi_se) == (stored["phi"], stored["phi_se"])
    assert study.results.checks.verdict == stored["checks"]["verdict"]
    assert study.system.volatility == pytest.approx(stored["credit"]["volatility"])
    planner = study.planner.to_dict()["exact"]["planner"]
    assert planner == pytest.approx(stored["planner"]["exact"]["planner"])
    assert study.results.rolling(10)[-1].phi == pytest.approx(study.rolling["phi"].iloc[-1])


@pytest.mark.release
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "network"])
def test_the_report_can_be_drawn(kind, tmp_path):
    folder = shutil.copytree(FOLDERS / kind, tmp_path / kind)
    paynet.save(paynet.load(folder), folder)
    assert "<svg" in (folder / "report.html").read_text("utf-8")
