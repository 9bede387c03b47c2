import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from paynet.credit_lines import spillovers
from paynet.errors import PaynetError, PaynetWarning
from tests.credit_lines.contagion import naive
from tests.credit_lines.contagion.cases import buffers_of, disguised, lines_of, random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*overdrawn")

RULES = ["drawn", "capped", "undrawn"]
LINES = lines_of(("A", "s", 60, 100), ("B", "s", 30, 40), ("C", "s", 10, 40), ("A", "own", 5, 9))
BANKS = buffers_of(A=200, B=100, C=50)


@pytest.mark.parametrize(
    ("rule", "withdrawal", "to_b", "to_c", "unmet"),
    [
        ("drawn", 1, 45, 15, 5),
        ("capped", 1, 10, 15, 40),
        ("undrawn", 1, 10, 30, 25),
        ("drawn", 0.2, 9, 3, 1),
        ("capped", 0.5, 10, 7.5, 15),
        ("undrawn", 0.2, 3, 9, 1),
    ],
)
def test_case_worked_on_paper(rule, withdrawal, to_b, to_c, unmet):
    result = spillovers(LINES, BANKS, rule=rule, withdrawal=withdrawal)
    assert result.outflows().loc["A"].tolist() == pytest.approx([0, to_b, to_c])
    assert result.banks.loc["A", "unmet"] == pytest.approx(unmet)
    assert result.systemicness["A"] == pytest.approx((to_b / 100 + to_c / 50) / 2)
    by_lending = result.normalized("drawn").matrix().loc["A"]
    assert by_lending.tolist() == pytest.approx([0, to_b / 30, to_c / 10])


def test_vulnerability_is_the_column_mean():
    from_a, from_b = 60 * 10 / 40, 30 * 10 / 70
    assert spillovers(LINES, BANKS).vulnerability["C"] == pytest.approx((from_a + from_b) / 50 / 2)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(6))
def test_equals_a_naive_loop_and_conserves_demand(rule, seed):
    lines, banks, _ = random_case(seed)
    withdrawal = (1, 0.35)[seed % 2]
    result = spillovers(lines, banks, rule=rule, withdrawal=withdrawal)
    flows, unmet = naive.outflows(lines, rule, withdrawal)
    expected = [[float(flows[a, b]) for b in banks["bank"]] for a in banks["bank"]]
    np.testing.assert_allclose(result.matrix(), expected / banks["buffer"].to_numpy(), 1e-11, 1e-14)
    table = result.banks
    np.testing.assert_allclose(table["unmet"], [float(unmet[a]) for a in table.index], atol=1e-11)
    np.testing.assert_allclose(table["supplied"] + table["unmet"], table["withdrawn"], 1e-13)
    if rule != "drawn":
        assert (result.outflows() <= table["room"][banks["bank"]] * (1 + 1e-13)).all(axis=None)


@pytest.mark.parametrize("rule", RULES)
def test_row_order_and_labels_do_not_matter(rule):
    lines, banks, _ = random_case(11)
    changed, back = disguised([lines, banks], 0)
    again = spillovers(*changed, rule=rule).banks.rename(index=back)
    assert_frame_equal(again, spillovers(lines, banks, rule=rule).banks, rtol=1e-12)


def test_a_huge_line_does_not_swallow_the_digits_of_small_ones():
    lines = lines_of(("A", "s", 1e15, 1e15), ("B", "s", 0.01, 1), ("C", "s", 0.03, 1))
    flows = spillovers(lines, normalize="drawn").outflows().loc["A"]
    assert flows.tolist() == pytest.approx([0, 0.25e15, 0.75e15], rel=1e-14)


def test_a_panel_equals_its_periods_even_as_banks_come_and_go(register):
    lines = register.lines[
        (register.lines["bank"] != "B003") | (register.lines["period"] < "2020Q1")
    ]
    panel = spillovers(lines, register.banks, rule="capped")
    for period, count in (("2019Q4", 20), ("2020Q1", 19)):
        rows = lines[lines["period"] == period].drop(columns="period")
        sheets = register.banks[register.banks["bank"].isin(rows["bank"])]
        alone = spillovers(rows, sheets, rule="capped", period=period)
        assert_frame_equal(panel.ranking(period=period), alone.banks)
        assert_frame_equal(panel.matrix(period), alone.matrix())
        history = panel.over_time().loc[period]
        assert history["n_banks"] == count
        assert history["mean"] == pytest.approx(alone.matrix().sum().sum() / count / (count - 1))
    assert_frame_equal(panel.matrix("2019-12-31"), panel.matrix("2019Q4"))
    with pytest.raises(PaynetError, match=r"no period 2030Q1.*2019Q1 to 2020Q4"):
        panel.matrix("2030Q1")


def test_rows_add_up_before_a_line_counts_as_overdrawn():
    lines = lines_of(("A", "s", 9, 9), ("B", "s", 8, 5), ("B", "s", 0, 7), ("C", "s", 6, 5))
    with pytest.warns(PaynetWarning, match="1 of 3 credit lines are overdrawn, by 1 "):
        result = spillovers(lines, BANKS, rule="undrawn")
    assert result.outflows().loc["A"].tolist() == [0, 4, 0]
    assert "overdrawn" in result.warnings[0]


def test_borrowers_with_one_bank_give_no_spillover():
    with pytest.warns(PaynetWarning, match="No borrower can turn to another bank"):
        result = spillovers(lines_of(("A", "x", 5, 9), ("B", "y", 7, 9)), BANKS[:2])
    assert result.banks["unmet"].tolist() == [5, 7]
    assert result.to_edges().empty


def test_banks_without_lines_are_reported_and_not_counted():
    with pytest.warns(PaynetWarning, match="left out: D"):
        result = spillovers(LINES, buffers_of(A=200, B=100, C=50, D=1))
    assert_frame_equal(result.banks, spillovers(LINES, BANKS).banks)


def test_buffers_in_another_unit_are_noticed():
    with pytest.warns(PaynetWarning, match="same unit"):
        spillovers(LINES, buffers_of(A=2e8, B=1e8, C=5e7))


@pytest.mark.parametrize(
    ("lines", "banks", "options", "message"),
    [
        (LINES, buffers_of(A=1, B=0, C=1), {}, "zero as the liquidity buffer for B"),
        (LINES, buffers_of(A=1, B=np.nan, C=1), {}, "no liquidity buffer for B"),
        (LINES, buffers_of(A=1, B=1), {}, "no liquidity buffer for C"),
        (LINES, None, {}, "none were given"),
        (LINES.drop(columns="limit"), BANKS, {"rule": "capped"}, "have no limit"),
        (LINES.assign(limit=[100, None, 40, 9]), BANKS, {"rule": "undrawn"}, r"limit \(at B\)"),
        (LINES, BANKS, {"withdrawal": 50}, "withdrawal is 50"),
        (LINES, BANKS, {"rule": "room"}, "Choose one of drawn"),
        (LINES[:1], BANKS, {}, "Only one bank"),
        (LINES.assign(bank=["01", "2", "3", "01"]), BANKS.assign(bank=[1, 2, 3]), {}, "zeros"),
        (
            LINES.assign(drawn=[60, 0, 10, 5]),
            None,
            {"rule": "undrawn", "normalize": "drawn"},
            "turn to B, where nothing is drawn",
        ),
        (
            LINES,
            pd.concat([BANKS.assign(period="2019Q3"), BANKS.assign(period="2019Q4")]),
            {},
            "Set the period",
        ),
    ],
)
def test_bad_input_is_named(lines, banks, options, message):
    with pytest.raises(PaynetError, match=message):
        spillovers(lines, banks, **options)


def test_eba_loans(public_data):
    from tests.credit_lines.contagion.public import eba_tables

    lines, banks = eba_tables(public_data)
    with pytest.warns(PaynetWarning, match="16 of the banks"):
        result = spillovers(lines, banks)
    loans = lines.pivot_table("drawn", "bank", "borrower", "sum", fill_value=0)
    capital = banks.set_index("bank")["buffer"]
    for bank in loans.index[::13]:
        others = loans.drop(index=bank)
        outflow = (others / others.sum()).fillna(0) @ loans.loc[bank]
        expected = (outflow / capital[others.index]).mean()
        assert result.systemicness[bank] == pytest.approx(expected, rel=1e-12)
    table = result.banks
    assert len(table) == 105
    np.testing.assert_allclose(table["supplied"] + table["unmet"], table["withdrawn"], 1e-12)
