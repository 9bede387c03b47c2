"""The commands against other software, on public data."""

import json

import pandas as pd
import pytest

from tests.cli.running import paynet, results

QUICK = ("--no-checks", "--no-report")


def run(data, out, *options):
    files = ("--payments", data / "payments.csv", "--banks", data / "banks.csv")
    paynet("run", *files, "--out", out, *options)
    return results(out)


def fit(data, out, controls, *options):
    files = ("--panel", data / "panel.csv", "--weights", data / "weights.csv", "--bank-col", "unit")
    paynet(
        "fit", *files, "--formula", "y ~ " + " + ".join(controls), "--out", out, *QUICK, *options
    )
    return results(out)


def test_uk_payments_match_an_independent_dense_implementation(public_data, tmp_path):
    options = ("--freq", "M", "--window", 12, "--controls", "log_receipts,outflow_to_receipts")
    found = run(public_data / "uk_payments", tmp_path, *options, *QUICK)
    assert found["nobs"] == 1058
    assert found["phi"] == pytest.approx(0.1259014, abs=1e-5)
    assert found["loglik"] == pytest.approx(2752.6299, abs=5e-5)  # given to four decimals
    planner = found["planner"]
    for figures, expected in (
        (found["credit"], (0.655669, 2.901931)),
        (planner["paper"]["planner"], (1.217882, 2.944424)),
        (planner["exact"]["market"], (0.651180, 2.953900)),
        (planner["exact"]["planner"], (0.468138, 2.633015)),
    ):
        assert (figures["mean"], figures["volatility"]) == pytest.approx(expected, abs=1e-5)
    leaders = pd.read_csv(tmp_path / "banks.csv").head(3)
    assert leaders["bank"].tolist() == ["SIC47", "SIC72", "SIC85"]
    assert leaders["nirf"].tolist() == pytest.approx([0.984672, 0.952650, 0.915972], abs=1e-5)


@pytest.mark.release
def test_bis_banking_runs_with_its_checks(public_data, tmp_path):
    found = run(public_data / "bis_banking", tmp_path, "--window", 12)
    assert (tmp_path / "report.html").is_file()
    assert found["n_banks"] == 15
    assert found["converged"]
    assert found["checks"]["verdict"] in ("network", "common shock", "inconclusive")


def test_fit_matches_splm_and_spreg(public_data, tmp_path):
    references = json.loads((public_data / "spatial_panels" / "reference.json").read_text())
    assert {"produc", "produc_knn4", "cigar"} <= set(references)
    for name, expected in references.items():
        options = ("--variances", "pooled", "--cov-type", "information")
        found = fit(public_data / "spatial_panels" / name, tmp_path, expected["params"], *options)
        assert found["phi"] == pytest.approx(expected["phi"], abs=1e-6), name
        assert found["params"] == pytest.approx(expected["params"], abs=1e-6), name
        assert found["loglik"] == pytest.approx(expected["loglik"], abs=1e-4), name
        assert found["phi_se"] == pytest.approx(expected["phi_se_expected_information"], abs=1e-4)
        errors = expected["std_errors_expected_information"]
        assert found["std_errors"] == pytest.approx(errors, abs=1e-4), name


@pytest.mark.parametrize(
    ("options", "phi"), [((), 0.6945963), (("--variances", "pooled", "--no-jacobian"), 0.8074088)]
)
def test_fit_with_bank_variances_or_without_the_jacobian(public_data, tmp_path, options, phi):
    controls = ["log_pcap", "log_pc", "log_emp", "unemp"]
    found = fit(public_data / "spatial_panels" / "produc", tmp_path, controls, *options)
    assert found["phi"] == pytest.approx(phi, abs=1e-6)
