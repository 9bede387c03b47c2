"""Small simulated payment systems, and the network's definition as plain dense loops."""

import warnings

import numpy as np
import pandas as pd

from paynet.network.build import build_network


def small_system(seed=0, *, banks=6, periods=4, rows=600, freq="Q"):
    """Single payments with self-payments and repeats, and a bank table that starts earlier."""
    rng = np.random.default_rng(seed)
    labels = np.array([f"B{number}" for number in range(banks)])
    span = pd.period_range("2019-01", periods=periods, freq=freq)
    days = [p.start_time + pd.Timedelta(days=d) for p in span for d in (0, 3, 12, 13, 20, 27)]
    activity = rng.dirichlet(np.ones(banks))
    payments = pd.DataFrame(
        {
            "date": rng.choice(pd.DatetimeIndex(days), rows),
            "sender": rng.choice(labels, rows, p=0.5 * activity + 0.5 / banks),
            "receiver": rng.choice(labels, rows, p=activity),
            "amount": np.round(rng.lognormal(6, 1.5, rows), 2),
        }
    )
    index = pd.MultiIndex.from_product(
        [labels, span.insert(0, span[0] - 1)], names=["bank", "period"]
    )
    sizes = np.round(rng.lognormal(11, 0.7, (len(index), 2)))
    return payments, pd.DataFrame(sizes, index, ["loans", "deposits"]).reset_index()


def build(payments, banks, **options):
    """A network whose warnings are only recorded, so that tests can read them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return build_network(payments, banks, **options)


def said(network, words):
    return any(words in message for message in network.warnings)


def rows_by_reason(network):
    return network.accounting.set_index("reason")["rows"].to_dict()


def dense_shares(payments, table, *, freq, top, flows, deposits):
    """The sample, and each period's shares and payments (date x sender x receiver) and deposits."""
    size = table.groupby("bank")["deposits"].mean()
    banks = sorted(size.nlargest(top or len(size)).index)
    stock = table.set_index(["bank", "period"])["deposits"]
    paid = {}
    for date, sender, receiver, amount in payments.itertuples(index=False):
        if sender != receiver and sender in banks and receiver in banks:
            day = paid.setdefault(date.to_period(freq), {}).setdefault(
                date, np.zeros((len(banks),) * 2)
            )
            day[banks.index(sender), banks.index(receiver)] += amount
    shares = {}
    for period, days in paid.items():
        gross = np.array(list(days.values()))
        held = np.array(
            [stock.get((bank, period - int(deposits == "opening")), np.nan) for bank in banks]
        )
        amounts = np.maximum(gross - gross.transpose(0, 2, 1), 0) if flows == "net" else gross
        shares[period] = np.nan_to_num(amounts / held[:, None]), gross, held
    return banks, shares


def dense_network(
    payments,
    table,
    *,
    freq="Q",
    window=1,
    top=None,
    winsorize=0.005,
    flows="gross",
    deposits="closing",
):
    """The sample, and mu, v, c and W' for each period that has a network."""
    banks, shares = dense_shares(
        payments, table, freq=freq, top=top, flows=flows, deposits=deposits
    )
    clipped = {}
    for period, (g, _, _) in shares.items():
        if (g > 0).any():
            limits = np.quantile(g[g > 0], [winsorize, 1 - winsorize])
            clipped[period] = np.where(g > 0, np.clip(g, *limits), 0)
    loans = table.set_index(["bank", "period"])["loans"].dropna()
    result = {}
    for period in sorted(last + 1 for last in clipped):
        if any(period - lag not in clipped for lag in range(1, window + 1)):
            continue
        g = np.concatenate([clipped[period - lag] for lag in range(1, window + 1)])
        mu, v = g.mean(axis=0), g.var(axis=0)
        c = ((g - mu) * (g - mu).transpose(0, 2, 1)).mean(axis=0)
        out, W = mu.sum(axis=1), np.zeros_like(mu)
        present = [
            (bank, period - 1) in loans
            and ((bank, period) in loans or period > table["period"].max())
            for bank in banks
        ]
        for i, j in np.ndindex(W.shape):
            if present[i] and present[j] and out[i] > 0:
                # out mu + c, regrouped so that it is exactly zero where it should be.
                numerator = np.delete(mu[i], j).sum() * mu[j, i] + (g[:, i, j] * g[:, j, i]).mean()
                ratio = loans[banks[j], period - 1] / loans[banks[i], period - 1]
                W[i, j] = numerator / (v[i].sum() + out[i] ** 2) * ratio
        sums = W.sum(axis=1, keepdims=True)
        result[period] = mu, v, c, W / np.where(sums > 0, sums, 1)
    return banks, result


def assert_same_network(one, other, *, accounting=True, rtol=1e-9):
    assert list(one.banks) == list(other.banks)
    assert list(one.periods) == list(other.periods)
    for period in one.periods:
        for name in ("mu", "v", "c"):
            ours, theirs = (getattr(n.moments(period), name).toarray() for n in (one, other))
            np.testing.assert_allclose(
                ours, theirs, rtol=rtol, atol=rtol * 1e-5 * abs(theirs).max()
            )
        ours, theirs = (n.to_weights().matrix(period).toarray() for n in (one, other))
        np.testing.assert_allclose(ours, theirs, rtol=rtol)
    tables = ["flow_histogram", "flow_statistics", "lagged_loans", "coverage"]
    for name in tables + ["accounting"] * accounting:
        pd.testing.assert_frame_equal(
            getattr(one, name), getattr(other, name), rtol=rtol, atol=1e-15 * bool(rtol)
        )
