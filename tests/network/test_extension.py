import json

import pandas as pd
import pytest

from paynet.data.payments import PaymentOptions
from paynet.data.record import Record
from paynet.errors import PaynetError
from paynet.network.payment_network import PaymentNetwork
from tests.network.systems import assert_same_network, build, said, small_system

pytestmark = pytest.mark.filterwarnings("ignore::paynet.errors.PaynetWarning")


def halves(payments, table):
    early, known = payments["date"] < "2019-07-01", table["period"] < "2019Q3"
    return (payments[early], table[known]), (payments[~early], table[~known])


def through_files(network, folder):
    record = network.to_record()
    for name, table in record.tables.items():
        table.to_parquet(folder / name, index=False)
    values = json.loads(json.dumps(record.values, allow_nan=False))
    tables = {name: pd.read_parquet(folder / name) for name in record.tables}
    return PaymentNetwork.from_record(Record(values, tables))


@pytest.mark.parametrize("options", [{}, {"window": 2, "deposits": "opening", "flows": "net"}])
def test_a_stored_and_extended_network_equals_one_built_at_once(options, tmp_path):
    payments, table = small_system(4)
    payments.loc[::11, "sender"] = "stranger"
    first, second = halves(payments, table)
    earlier = build(*first, **options)
    stored = through_files(earlier, tmp_path)
    assert_same_network(stored, earlier, rtol=0)
    assert stored.warnings == earlier.warnings and stored.options == earlier.options

    extended, at_once = stored.extend(*second), build(payments, table, **options)
    assert_same_network(extended, at_once, rtol=1e-12)
    assert extended.warnings == at_once.warnings and len(extended.fingerprints) == 2
    assert_same_network(stored.with_window(1), earlier.with_window(1), rtol=0)


def test_earlier_periods_and_new_banks_can_be_added():
    payments, table = small_system(5)
    late = (payments["date"] >= "2019-07-01") & (payments[["sender", "receiver"]] == "B2").any(
        axis=1
    )
    payments, table = payments[~late], table[(table["bank"] != "B2") | (table["period"] < "2019Q3")]
    first, second = halves(payments, table)
    network = build(*second)
    assert "B2" not in network.banks
    assert_same_network(network.extend(*first), build(payments, table))


def test_overlapping_periods_are_refused():
    payments, table = small_system()
    network = build(*halves(payments, table)[0])
    with pytest.raises(PaynetError, match="already holds payments of 2019Q2"):
        network.extend(payments[payments["date"] >= "2019-04-20"], table)


def test_a_period_that_lacked_deposits_can_be_given_again():
    payments, table = small_system()
    first, second = halves(payments, table)
    extended = build(payments, first[1]).extend(*second)
    assert_same_network(extended, build(payments, table))
    assert said(extended, "replace them")


def test_a_top_sample_keeps_its_banks_and_says_when_it_would_change():
    payments, table = small_system()
    table["deposits"] = table["bank"].str[1].astype(int) * 1e4 + 1e5
    first, second = halves(payments, table)
    network = build(*first, top=4)
    assert_same_network(network.extend(*second), build(payments, table, top=4))

    table.loc[(table["bank"] == "B0") & (table["period"] == "2019Q4"), "deposits"] = 1e8
    extended = network.extend(second[0], table)
    assert said(extended, "top 4 would now include B0")
    same_banks = build(payments, table[table["bank"].isin(network.banks)])
    assert_same_network(extended, same_banks, accounting=False)


def test_a_bank_whose_earlier_payments_were_unknown_is_reported():
    first, second = halves(*small_system())
    network = build(first[0], first[1].query("bank != 'B1'"))
    assert said(network.extend(*second), "B1 joined the bank table")


def test_new_loans_change_the_weights_and_new_deposits_are_reported():
    payments, table = small_system()
    network = build(payments, table)
    revised = table.assign(loans=table["loans"].to_numpy()[::-1])
    updated = network.with_banks(revised)
    assert_same_network(updated, build(payments, revised))
    assert not said(updated, "differ from")
    assert said(network.with_banks(table.assign(deposits=table["deposits"] + 1)), "differ from")
    with pytest.raises(PaynetError, match="goes with the network"):
        network.with_banks(table.assign(bank="X" + table["bank"]))


def test_an_extension_is_read_by_the_networks_own_rules(tmp_path):
    payments, table = small_system()
    payments = payments.assign(
        date=payments["date"] + pd.Timedelta(hours=22), sender="r" + payments["sender"], type="X"
    )
    banks = table["bank"].unique()
    id_map = pd.DataFrame({"id": "r" + banks, "bank": banks, "valid_from": "2019-02-01"})
    rules = PaymentOptions(payment_types={"X": "customer"}, rollover_hour=21, id_map=id_map)
    first, second = halves(payments, table)
    network = through_files(build(*first, payment_options=rules), tmp_path)
    assert_same_network(network.extend(*second), build(payments, table, payment_options=rules))
    with pytest.raises(PaynetError, match=r"rollover_hour \(it was 21\)"):
        network.extend(*second, payment_options=PaymentOptions(rollover_hour=18))
