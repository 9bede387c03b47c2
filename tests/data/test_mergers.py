import numpy as np
import pandas as pd
import pytest

from paynet.data.mergers import likely_mergers, previous_loans
from paynet.data.tables import read_table
from paynet.errors import PaynetError, PaynetWarning

pytestmark = pytest.mark.filterwarnings("error")


def banks(**loans):
    rows = [
        (bank, pd.Period("2019Q1") + step, amount, 1)
        for bank, amounts in loans.items()
        for step, amount in enumerate(amounts)
        if amount is not None
    ]
    return read_table(pd.DataFrame(rows, columns=["bank", "period", "loans", "deposits"]), "banks")


def mergers(*pairs):
    return pd.DataFrame(pairs, columns=["acquirer", "target"]).assign(period="2019-05-17")


def test_the_lag_follows_the_calendar_not_the_rows():
    table = banks(A=[1, 2, None, 4], B=[5, 6]).iloc[::-1]
    np.testing.assert_array_equal(
        previous_loans(table).sort_index(), [np.nan, 1, np.nan, np.nan, 5]
    )


def test_a_chain_of_mergers_adds_up_in_its_period_only():
    table = banks(A=[100, 160, 170], B=[40, 0], C=[10])
    previous = previous_loans(table, mergers(("A", "B"), ("B", "C")))
    np.testing.assert_array_equal(previous, [np.nan, 150, 160, np.nan, np.nan, np.nan])


def test_a_bank_formed_by_a_merger_starts_from_its_parts():
    table = banks(N=[None, 52], B=[40], C=[10])
    assert previous_loans(table, mergers(("N", "B"), ("N", "C")))[0] == 50


def test_doubtful_mergers():
    table = banks(A=[100, 160], B=[40, 41])
    with pytest.warns(PaynetWarning, match="unknown: A in 2019Q2"):
        assert np.isnan(previous_loans(table, mergers(("A", "X")))[1])
    with pytest.warns(PaynetWarning, match="still report"):
        previous_loans(table, mergers(("A", "B")))
    with pytest.warns(PaynetWarning, match="not used"):
        previous_loans(table, mergers(("X", "B")))
    with pytest.raises(PaynetError, match="acquires itself"):
        previous_loans(table, mergers(("A", "B"), ("B", "A")))


def test_a_jump_is_listed_until_a_merger_explains_it():
    table = banks(A=[100, 142, 143, 145], B=[40], C=[50, 51, 52, 52], D=[9, 9.1, 9.2, 9.4])
    found = likely_mergers(table)
    assert found[["bank", "possible_target"]].to_numpy().tolist() == [["A", "B"]]
    assert found["growth"][0] == pytest.approx(0.42)
    assert likely_mergers(table, mergers(("A", "B"))).empty
