import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from click.testing import CliRunner

import paynet
from paynet.cli import main
from paynet.report.pseudonyms import Pseudonyms
from tests.report.reading import table_rows, visible_text


def anonymize(folder, *options):
    result = CliRunner().invoke(main, ["report", str(folder), "--anonymize", *map(str, options)])
    assert result.exit_code == 0, result.output
    key = Pseudonyms.read(folder / "anonymization-key.csv").key
    return (folder / "report-anonymized.html").read_text(encoding="utf-8"), key


def test_copy_names_no_bank_and_the_key_restores_the_ranking(study, tmp_path):
    named = f"The variance of {study.system.banks[3]} in {tmp_path / 'banks.csv'} fell."
    folder = replace(study, warnings=(named,)).save(tmp_path / "run", report=False)
    html, key = anonymize(folder)
    assert "The variance of […] in /[…] fell." in html
    for label in [*study.system.banks, *study.names, "Harbour", "Carry", "Nowhere", str(tmp_path)]:
        assert label not in html and label not in visible_text(html)
    bank_of = dict(zip(key["pseudonym"], key.index, strict=True))
    ranking = [bank_of[row[1]] for row in table_rows(html, "Every bank")]
    assert ranking == list(study.system.key_banks().index)
    assert key["name"].to_dict() == study.names.to_dict()
    assert not (folder / "report.html").exists()


def test_tied_banks_with_short_numbers_do_not_show_their_order(folders, tmp_path):
    html, _ = anonymize(shutil.copytree(folders[1], tmp_path / "fit"))
    rows = table_rows(html, "Every bank")
    assert {row[0] for row in rows} == {"1"}
    names = [row[1] for row in rows]
    assert names == sorted(names)
    assert not re.search(r"Bank \d", visible_text(html))


def test_pseudonyms_are_random_but_an_earlier_key_is_kept(tmp_path):
    banks = [f"{number:03}" for number in range(40)] + ["=1", "NA"]
    first, second = Pseudonyms.draw(banks), Pseudonyms.draw(banks)
    assert first.names.is_unique and not first.names.is_monotonic_increasing
    assert (first.names != second.names).sum() > 30
    first.write(tmp_path / "key.csv")
    later = Pseudonyms.draw(["new", "007"], earlier=Pseudonyms.read(tmp_path / "key.csv"))
    assert later.names.drop("new").to_dict() == first.names.to_dict()
    assert later.names.is_unique


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("3 banks have no links: 3, 12, 7 and 12 more.", "3 banks have no links: […] and 12 more."),
        ("Payments of 99, zorbex, 021000021 match no bank.", "Payments of […] match no bank."),
        (
            "The variance of First Bank fell in 2015Q1 by 0.5%.",
            "The variance of […] fell in 2015Q1 by 0.5%.",
        ),
        ("C:\\data\\zorbex_2020.csv may be truncated.", "[…] may be truncated."),
        ("/srv/First Bank/7.csv lacks DE, B017.", "/[…] lacks […]."),
        ("The variance of IN fell in it.", "The variance of […] fell in it."),
    ],
)
def test_warnings_lose_banks_and_files_even_unknown_ones(message, expected):
    pseudonyms = Pseudonyms.draw(["3", "7", "12", "IN"], {"7": "First Bank"})
    assert pseudonyms.scrub(message) == expected


def test_variables_that_name_a_bank_are_withheld():
    pseudonyms = Pseudonyms.draw(["7", "ZBX"])
    terms = ["C(bank)[T.8]", "share_zbx", "dummy_7", "x7", "log_assets"]
    assert list(map(pseudonyms.mask, terms)) == ["[…]", "[…]", "[…]", "x7", "log_assets"]


@pytest.mark.parametrize("job", ["run_spillovers", "run_cascade"])
@pytest.mark.filterwarnings("ignore::paynet.PaynetWarning")
def test_credit_line_folders_are_anonymized_too(job, tmp_path):
    register = paynet.simulate_register(banks=8, lines=200, periods=1)
    paynet.save(
        getattr(paynet, job)(register.lines, register.banks), tmp_path / "out", report=False
    )
    html, key = anonymize(tmp_path / "out")
    assert all(bank not in html for bank in register.lines["bank"].unique())
    assert all(pseudonym in html for pseudonym in key["pseudonym"])


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--anonymize", "--out", "report.html"], "would replace the full report"),
        (["--anonymize", "--key", "banks.csv"], "is not a key"),
        (["--out", "results.json"], ".html"),
        (["--key", "key.csv"], "Add --anonymize"),
    ],
)
def test_no_result_can_be_overwritten(folders, options, remedy):
    folder = folders[1]
    before = pd.Series(
        {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}
    )
    paths = [option if option.startswith("--") else str(folder / option) for option in options]
    result = CliRunner().invoke(main, ["report", str(folder), *paths])
    assert result.exit_code == 2 and remedy in result.stderr
    assert all((folder / name).read_bytes() == content for name, content in before.items())
