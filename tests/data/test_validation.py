import pandas as pd
import pytest
from click.testing import CliRunner

from paynet.cli import main
from paynet.data.validation import validate

pytestmark = pytest.mark.filterwarnings("error")

PAYMENTS = "date,sender,receiver,amount\n"
BANKS = "bank,period,loans,deposits\nA,2019Q4,5,100\nB,2019Q4,5,100\n"
PAID = "2019-10-01,A,B,10\n"


@pytest.fixture
def banks():
    index = pd.MultiIndex.from_product(
        [["A", "B"], pd.period_range("2019Q1", "2019Q4", freq="Q")], names=["bank", "period"]
    )
    return pd.DataFrame({"loans": 50.0, "deposits": 100.0}, index)


@pytest.fixture
def payments():
    dates = pd.bdate_range("2019-01-01", "2019-12-31")
    return pd.DataFrame({"date": dates, "sender": "A", "receiver": "B", "amount": 1.0})


def test_clean_inputs(payments, banks):
    found = validate(payments, banks)
    assert found.ok
    assert found.warnings == ()
    assert found.coverage["dates"].tolist() == [64, 65, 66, 66]
    assert found.coverage["banks"].tolist() == [2] * 4
    assert found.to_frame().empty


def test_accounting_and_unknown_banks(payments, banks):
    payments.loc[:2, "receiver"] = "<b>"
    payments.loc[3, "receiver"] = "A"
    found = validate(payments, banks)
    rows = found.accounting.set_index("reason")["rows"].to_dict()
    assert rows == {"read": 261, "kept": 257, "unknown bank": 3, "self-payment": 1}
    assert "<b>" in found.warnings[0]
    assert "<b>" not in found._repr_html_()


def test_thin_and_absent_periods(payments, banks):
    (warning,) = validate(
        payments[~payments["date"].between("2019-04", "2019-09-20")], banks
    ).warnings
    assert "far fewer" in warning
    assert "2019Q2 (0), 2019Q3 (6)" in warning


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_units(payments, banks, factor):
    (warning,) = validate(payments.assign(amount=factor), banks).warnings
    assert "different units" in warning
    payments.loc[payments["date"] >= "2019-10", "amount"] = factor
    (warning,) = validate(payments, banks).warnings
    assert "2019Q4" in warning


def test_gaps_and_jumps(banks):
    banks.loc[("A", "2019Q4"), "loans"] = 90
    macro = pd.DataFrame({"period": ["2019Q1", "2019Q3"], "rate": 1})
    found = validate(banks=banks, macro=macro)
    assert "rate has no value for 2019Q2" in found.warnings[0]
    assert found.likely_mergers["bank"].tolist() == ["A"]


def invoke(tmp_path, command, payments, banks):
    (tmp_path / "p.csv").write_text(payments)
    (tmp_path / "b.csv").write_text(banks)
    arguments = [command, "--payments", tmp_path / "p.csv", "--banks", tmp_path / "b.csv"]
    arguments += ["--out", tmp_path / "out"] * (command == "run")
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_the_command_lists_the_problems_of_all_files_at_once(tmp_path):
    payments = PAYMENTS + PAID + "2019-10-02,A,B,-4\n2019-13-01,A,B,1\n"
    result = invoke(tmp_path, "validate", payments, BANKS + "C,2019Q4,x,0\n")
    assert result.exit_code == 2
    for place in (
        "p.csv, row 3, column 'amount', value '-4'",
        "p.csv, row 4, column 'date', value '2019-13-01'",
        "b.csv, row 4, column 'loans', value 'x'",
        "b.csv, row 4, column 'deposits', value '0'",
    ):
        assert place in result.stderr


def test_the_command_on_good_files(tmp_path):
    result = invoke(tmp_path, "validate", PAYMENTS + PAID, BANKS)
    assert result.exit_code == 0
    assert "2019Q4" in result.stdout


@pytest.mark.parametrize("command", ["validate", "run"])
@pytest.mark.parametrize(
    ("payments", "banks", "cause"),
    [
        (PAYMENTS + "10/11/2019,A,B,1\n", BANKS, "day-first"),
        (PAYMENTS + PAID + "2019-10-02,A", BANKS, "truncated"),
        ("", BANKS, "empty"),
        (PAYMENTS + "2019-10-01,A,B,-1\n", BANKS, "negative"),
        (PAYMENTS + PAID, BANKS.replace("100", "0"), "deposits cannot be zero"),
        (PAYMENTS + "2019-10-01,01,B,1\n", BANKS.replace("A", "1"), "leading zeros"),
        (PAYMENTS + "2019-10-01,X,Y,1\n", BANKS, "bank table"),
    ],
)
def test_the_cause_is_named_without_a_traceback(tmp_path, command, payments, banks, cause):
    result = invoke(tmp_path, command, payments, banks)
    assert result.exit_code == 2
    assert cause in result.stderr
