"""The mean of aggregate credit holds controls at their pooled means, which can mislead."""

import re

import numpy as np
import pytest

import paynet
from tests.estimation.systems import simulate


def test_a_mean_far_from_observed_growth_comes_with_the_observed_figure():
    case = simulate(0, static=True)
    panel = case.panel.assign(size=case.panel["size"] ** 4)
    panel["x"] -= 3 * np.log(panel["size"])
    with pytest.warns(paynet.PaynetWarning, match="at its own average") as caught:
        study = paynet.fit("y ~ x + m", panel, case.weights, size="size", checks=False)
    shown = re.search(r"own average it is ([-\d,]+)", str(caught[0].message))[1]
    observed = (panel["y"] * panel["size"]).sum() / 14
    assert float(shown.replace(",", "")) == pytest.approx(observed, abs=1)
    assert study.system.mean > 2 * observed


def test_a_mean_near_observed_growth_needs_no_warning():
    case = simulate(0, static=True)
    assert not paynet.fit("y ~ x + m", case.panel, case.weights, size="size", checks=False).warnings
