import json

import pandas as pd
import pytest

from paynet.data.schemas import FOLDER, table_names
from paynet.data.tables import read_table
from tests.data import column_reference


@pytest.mark.parametrize("table", table_names())
def test_example_reads_and_reading_again_changes_nothing(table):
    example = FOLDER / f"{table}.example.csv"
    once = read_table(example, table)
    assert len(once) == len(example.read_text().splitlines()) - 1
    pd.testing.assert_frame_equal(read_table(once, table), once)


@pytest.mark.parametrize("table", table_names())
def test_frictionless_accepts_the_schema_and_its_example(table):
    frictionless = pytest.importorskip("frictionless")
    described = json.loads((FOLDER / f"{table}.schema.json").read_text())
    assert described["fieldsMatch"] == "subset"
    schema = frictionless.Schema.from_descriptor(described)
    resource = frictionless.Resource(f"{table}.example.csv", basepath=str(FOLDER), schema=schema)
    assert resource.validate().flatten(["type", "note"]) == []


def test_the_column_reference_is_current():
    assert column_reference.PAGE.read_text(encoding="utf-8") == column_reference.render(), (
        "run python -m tests.data.column_reference"
    )
