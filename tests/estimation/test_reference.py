"""Against what splm, spreg and spatialreg give on textbook panels."""

import json

import pytest

from paynet import PaynetWarning, SpatialErrorModel

PRODUC = "y ~ log_pcap + log_pc + log_emp + unemp"


def model(public_data, name, formula):
    folder = public_data / "spatial_panels" / name
    return SpatialErrorModel.from_formula(
        formula, folder / "panel.csv", folder / "weights.csv", bank="unit"
    )


@pytest.mark.parametrize("name", ["produc", "produc_knn4", "cigar"])
def test_matches_splm(public_data, name):
    expected = json.loads((public_data / "spatial_panels" / "reference.json").read_text())[name]
    formula = "y ~ " + " + ".join(expected["params"])
    results = model(public_data, name, formula).fit(variances="pooled", cov_type="information")
    assert results.phi == pytest.approx(expected["phi"], abs=1e-6)
    assert results.params.to_dict() == pytest.approx(expected["params"], abs=1e-6)
    assert results.loglik == pytest.approx(expected["loglik"], abs=1e-4)
    assert results.phi_se == pytest.approx(expected["phi_se_expected_information"], abs=1e-6)
    errors = expected["std_errors_expected_information"]
    assert results.bse.to_dict() == pytest.approx(errors, abs=1e-6)
    assert results.delta.iloc[0] ** 2 == pytest.approx(expected["variance"], rel=1e-6)


def test_bank_variances_and_the_printed_estimator(public_data):
    produc = model(public_data, "produc", PRODUC)
    assert produc.fit().phi == pytest.approx(0.6945963, abs=1e-6)
    printed = produc.fit(variances="pooled", jacobian=False)
    assert printed.phi == pytest.approx(0.8074088, abs=1e-6)


def test_a_short_panel_falls_back_on_one_variance(public_data):
    formula = "y ~ log_rgdp + log_bank + log_den + rirs + log_agen + school + vaagr + log_fam"
    with pytest.warns(PaynetWarning) as caught:
        insurance = model(public_data, "insurance", formula)
        results, pooled = insurance.fit(), insurance.fit(variances="pooled")
    assert any("too few observations" in str(w.message) for w in caught)
    assert results.phi == pytest.approx(pooled.phi, abs=1e-9)
