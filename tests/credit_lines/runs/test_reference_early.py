"""The solved early model against an independent implementation, within that one's tolerances."""

import pytest

from paynet.credit_lines.runs import EarlyRunModel
from tests.credit_lines.runs.solved import solved

PRESETS = ("no-fee", "recommended", "fitted")
# Variant, moment, the value under each preset, and the tolerance (doubled for "fitted").
REFERENCE = [
    ("baseline", "normal_equity", (0.134, 0.112, 0.110), 0.004),
    ("baseline", "normal_growth", (0.0213, 0.0229, 0.0230), 0.0004),
    ("baseline", "value_to_equity", (1.157, 1.180, 1.166), 0.005),
    ("baseline", "crisis_growth", (-0.0110, -0.0096, -0.0166), 0.0006),
    ("baseline", "crisis_assets", (0.7433, 0.7416, 0.761), 0.001),
    ("baseline", "crisis_equity", (0.136, 0.112, 0.110), 0.004),
    ("baseline", "borrower_value", (0.258, 0.258, 0.281), 0.004),
    ("commitment", "crisis_growth", (-0.0083, -0.0084, -0.0054), 0.0005),
    ("commitment", "crisis_run_share", (0, 0, 0), 1e-6),
    ("commitment", "normal_growth", (0.0217, 0.0232, 0.0242), 0.0004),
]


@pytest.mark.parametrize("preset", PRESETS)
def test_moments(preset):
    for variant, moment, values, tolerance in REFERENCE:
        found = solved(EarlyRunModel.preset(preset), variant).moments[moment]
        allowed = tolerance * (2 if preset == "fitted" else 1)
        assert found == pytest.approx(values[PRESETS.index(preset)], abs=allowed), (variant, moment)


@pytest.mark.parametrize("preset", PRESETS)
def test_commitment_helps_both_sides(preset):
    model = EarlyRunModel.preset(preset)
    gain = solved(model, "commitment").moments - solved(model).moments
    assert gain["value_to_equity"] > 0
    assert gain["borrower_value"] > 0


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("tax", [0.002, 0.004])
def test_a_tax_on_cuts_stops_runs(preset, tax):
    run = solved(EarlyRunModel.preset(preset).replace(cut_tax=tax)).moments["crisis_run_share"]
    assert (run > 0) == (preset == "fitted" and tax == 0.002)


@pytest.mark.parametrize(
    ("preset", "equity", "growth"), [("no-fee", 0.197, 0.0192), ("recommended", 0.192, 0.0194)]
)
def test_equity_floor(preset, equity, growth):
    moments = solved(EarlyRunModel.preset(preset).replace(equity_floor=0.15)).moments
    assert moments["normal_equity"] == pytest.approx(equity, abs=0.01)
    assert moments["normal_growth"] == pytest.approx(growth, abs=0.0006)


def test_the_printed_fee_sends_the_bank_to_its_floor():
    moments = solved(EarlyRunModel.preset("printed")).moments
    assert moments["normal_equity"] < 0.06
    assert moments["normal_growth"] > 0.04


def test_convergence_is_reported_as_it_is():
    assert EarlyRunModel() == EarlyRunModel.preset("recommended")
    assert solved(EarlyRunModel()).converged
    assert solved(EarlyRunModel.preset("no-fee")).converged
    assert not solved(EarlyRunModel.preset("fitted")).converged
