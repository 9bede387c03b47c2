import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from paynet.credit_lines.runs import EarlyRunModel, RunModel, run_moments
from paynet.errors import PaynetError, PaynetWarning
from tests.credit_lines.runs.panels import CRISIS, simulated_panel
from tests.credit_lines.runs.solved import quietly

TRUTH = {
    "normal_growth": 0.02,
    "normal_equity": 0.11,
    "crisis_growth": -0.015,
    "crisis_equity": 0.12,
    "crisis_assets": 0.76,
}
PANEL = simulated_panel(TRUTH)


def early(panel, **choices):
    return run_moments(EarlyRunModel(), panel, **({"crisis": CRISIS} | choices))


def test_definitions_by_hand():
    one = pd.DataFrame(
        {
            "period": ["2008Q1", "2008Q2", "2008Q3"],
            "assets": [70, 80, 81],
            "unused_commitments": [30, 30, 18],
            "equity": [7, 11, 9.9],
            "market_value": [14, 15, 5],
            "net_expense": [0.2, 0.44, 0.99],
        }
    )
    panel = pd.concat([one.assign(bank="A"), one.assign(bank="B")])
    found = run_moments(RunModel(), panel, crisis=("2008Q3", "2008Q3")).values
    assert found.to_dict() == pytest.approx(
        {
            "normal_growth": 0.1,
            "normal_equity": (0.07 + 0.1) / 2,
            "tobins_q": ((14 + 63) / 70 + (15 + 69) / 80) / 2,
            "normal_expense": 0.003,
            "crisis_growth": -0.1,
            "crisis_equity": 0.1,
            "crisis_assets": 81 / 99,
            "crisis_expense": 0.01,
        }
    )


def test_the_bootstrap_agrees_with_errors_clustered_by_bank():
    table = early(PANEL).table()
    normal = PANEL[PANEL["period"] < CRISIS[0]]
    ratio = normal["equity"] / (normal["loans"] + normal["unused_commitments"])
    groups = {"groups": pd.factorize(normal["bank"])[0], "use_correction": False}
    clustered = sm.OLS(ratio, np.ones(len(ratio))).fit(cov_type="cluster", cov_kwds=groups)
    assert table.loc["normal_equity", "value"] == pytest.approx(clustered.params.iloc[0])
    assert table.loc["normal_equity", "std_error"] == pytest.approx(clustered.bse.iloc[0], rel=0.05)
    assert ((table["value"] - pd.Series(TRUTH)).abs() < 3.5 * table["std_error"]).all()


def test_row_order_and_file_format_do_not_matter(tmp_path):
    shuffled, before = PANEL.sample(frac=1, random_state=0), PANEL.copy()
    shuffled.rename(columns=str.upper).to_csv(tmp_path / "p.csv", sep=";", decimal=",", index=False)
    pd.testing.assert_frame_equal(early(tmp_path / "p.csv").covariance, early(PANEL).covariance)
    pd.testing.assert_frame_equal(PANEL, before)


def test_growth_never_spans_a_gap():
    gapped = PANEL[PANEL["period"] != "2006Q2"].copy()
    scaled = gapped.copy()
    scaled.loc[scaled["period"] > "2006Q2", ["loans", "unused_commitments", "equity"]] *= 2
    pd.testing.assert_series_equal(early(scaled).values, early(gapped).values)


def test_filters_count_what_they_leave_out():
    merged = PANEL.copy()
    grown = (merged["bank"] == "B00") & (merged["period"] > "2006Q2")
    merged.loc[grown, ["assets", "loans", "unused_commitments", "equity"]] *= 2
    merged.loc[100, "equity"] = np.nan
    with pytest.warns(PaynetWarning) as caught:
        found = early(merged, max_asset_growth=0.5)
    assert [str(each.message) for each in caught] == list(found.warnings)
    assert found.warnings[0].startswith("Left out 1 of 720 bank-quarters that lack")
    assert found.warnings[1].startswith("Left out 1 of 720 bank-quarters that grew")
    assert found.values["normal_growth"] == pytest.approx(early(PANEL).values.iloc[0], abs=5e-5)


def test_top_keeps_each_quarters_largest():
    crisis = PANEL[PANEL["period"] >= CRISIS[0]].sort_values("assets").groupby("period").tail(10)
    expected = (crisis["loans"] / (crisis["loans"] + crisis["unused_commitments"])).mean()
    assert quietly(early, PANEL, top=10).values["crisis_assets"] == pytest.approx(expected)


def test_missing_moments_are_named():
    with pytest.warns(PaynetWarning, match="tobins_q, normal_expense, crisis_expense"):
        run_moments(RunModel(), PANEL, crisis=CRISIS)


@pytest.mark.parametrize(
    ("panel", "choices", "message"),
    [
        (PANEL.drop(columns="loans"), {}, "column 'loans'"),
        (PANEL.drop(columns="unused_commitments"), {}, "unused_commitments"),
        (pd.concat([PANEL, PANEL[:1]]), {}, "duplicate"),
        (PANEL[PANEL["bank"] == "B00"], {}, "two banks"),
        (PANEL, {"crisis": ("2020Q1", "2020Q2")}, "no crisis quarter"),
        (PANEL, {"crisis": ("2005Q1", "2005Q2")}, "no normal quarter"),
        (PANEL, {"crisis": ("2009Q1", "2008Q1")}, "first and a last"),
        (PANEL, {"crisis": ("soon", "later")}, "first and a last"),
        (PANEL, {"crisis": "2008Q3"}, "first and a last"),
        (PANEL, {"normal": ("2005Q1", "2008Q3")}, "overlap"),
        (PANEL, {"top": 0}, "top"),
        (PANEL, {"max_asset_growth": -1}, "max_asset_growth"),
    ],
)
def test_bad_input_is_refused(panel, choices, message):
    with pytest.raises(PaynetError, match=message):
        early(panel, **choices)


def test_us_banks(public_data):
    file = public_data / "us_banks" / "top500.csv"
    found = quietly(run_moments, RunModel(), file, crisis=("2020Q1", "2020Q2"), top=25)
    banks = pd.read_csv(file).query("period in ['2020Q1', '2020Q2']")
    largest = banks.sort_values("assets").groupby("period").tail(25)
    ratio = largest["equity"] / (largest["assets"] + largest["unused_commitments"])
    assert found.values["crisis_equity"] == pytest.approx(ratio.mean())
