from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from paynet.analysis.game import Costs, Game
from paynet.analysis.system import System
from paynet.errors import PaynetError
from paynet.network.weights import Weights
from tests.analysis.systems import aggregates, inverse, random_moments, random_system, row_scaled


def brute_force_exits(system, rescale):
    matrix, rows = system.weights.matrix().toarray(), []
    for bank in range(len(matrix)):
        stays = np.arange(len(matrix)) != bank
        left = matrix[stays][:, stays]
        reach = system.size[stays] @ inverse(system.phi, row_scaled(left) if rescale else left)
        rows.append([reach @ system.alpha[stays], np.linalg.norm(reach * system.delta[stays])])
    return np.array(rows)


@pytest.mark.parametrize("rescale", [True, False])
@pytest.mark.parametrize(
    ("count", "density", "phi"),
    [(2, 1, 0.5), (3, 0.6, 0.3), (9, 0.2, -0.8), (9, 0.5, 0.0), (30, 0.1, 0.97), (160, 1, 0.5)],
)
def test_exit_ranking_matches_brute_force(count, density, phi, rescale):
    system = random_system(count, seed=count, phi=phi, density=density)
    expected, table = brute_force_exits(system, rescale), system.exits(rescale=rescale)
    assert_allclose(table.loc[system.banks, ["mean", "volatility"]], expected, rtol=1e-10)
    assert table.index.tolist() == system.banks[np.argsort(expected[:, 1])].tolist()
    assert table["mean_rank"].idxmin() == system.banks[expected[:, 0].argmin()]
    left = system.without(system.banks[1], rescale=rescale)
    assert_allclose([left.mean, left.volatility], expected[1], rtol=1e-10)


@pytest.mark.parametrize("remainder", [1e-3, 1e-9, 1e-20])
def test_exits_stay_exact_when_a_bank_held_nearly_all_of_a_row(remainder):
    system = random_system(6, density=1)
    matrix = system.weights.matrix().toarray()
    matrix[2] = [1 - remainder, remainder, 0, 0, 0, 0]
    system = replace(system, weights=Weights(system.banks, {None: matrix}, "rows"))
    table = system.exits().loc[system.banks, ["mean", "volatility"]]
    assert_allclose(table, brute_force_exits(system, True), rtol=1e-10)


def test_only_payment_networks_are_rescaled_by_default():
    for normalization, rescale in (("rows", True), ("as given", False)):
        system = random_system(normalization=normalization)
        assert system.exits().equals(system.exits(rescale=rescale))
    with pytest.raises(PaynetError, match="summed to 1"):
        System(0.1, nx.complete_graph(4), 0.0, 1.0, 1.0).exits(rescale=True)


def test_without_a_network_an_exit_has_no_network_part():
    table = random_system(phi=0.0).exits()
    assert_allclose(table[["mean_network_change", "volatility_network_change"]], 0, atol=1e-12)


def test_shock_responses_split_into_direct_and_network_parts():
    system = random_system(density=1)
    impulse = np.zeros(8)
    impulse[[1, 5]] = -0.05, 0.02
    response = system.shock({"B005": 0.02, "B001": -0.05})
    banks, total = response.banks.loc[system.banks], inverse(0.4, system.weights.matrix().toarray())
    assert_allclose(banks["direct"], system.size * impulse)
    assert_allclose(banks["network"], system.size * (total @ impulse - impulse))
    assert_allclose(response.summary.loc["total", "lending"], system.reach @ impulse)
    assert_allclose(system.shock(0.01).banks["total_growth"], 0.01 * system.multiplier)
    one_sd = system.shock({"B003": 1}, standardized=True).summary
    assert_allclose(one_sd.loc["total", "lending"], system.nirf["B003"])


def test_merger_worked_by_hand():
    matrix = pd.DataFrame(
        [[0, 0.5, 0.5, 0], [0, 0, 0, 1], [0.2, 0.3, 0, 0.5], [0, 0, 1, 0]],
        list("abcd"),
        list("abcd"),
    )
    alpha, size = {"a": 0.04, "b": 0.0, "c": 0.01, "d": 0.02}, {"a": 30, "b": 10, "c": 5, "d": 5}
    system = System(0.3, matrix, alpha, {"a": 0.1, "b": 0.4, "c": 0.2, "d": 0.2}, size)
    merged = system.merge(["a", "b"], rescale=True)
    assert merged.banks.tolist() == ["c", "d", "a+b"]
    assert_allclose(
        [merged.size["a+b"], merged.alpha["a+b"], merged.delta["a+b"]], [40, 0.03, 5 / 40]
    )
    links = np.array([[0, 0.5, 0.5], [1, 0, 0], [0.6, 0.4, 0]])
    assert_allclose(merged.weights.matrix().toarray(), links)
    assert_allclose([merged.mean, merged.volatility], aggregates(merged, inverse(0.3, links)))
    assert_allclose(system.merge(["a", "b"]).weights.matrix().toarray()[2], [0.375, 0.25, 0])
    assert_allclose(system.merge(["a", "b"], name="x", correlation=1).delta["x"], 7 / 40)


def test_without_a_network_a_merger_changes_no_aggregate():
    system = random_system(phi=0.0)
    merged = system.merge(["B001", "B004", "B006"])
    assert_allclose([merged.mean, merged.volatility], [system.mean, system.volatility])


def test_merged_moments_leave_the_other_banks_payments_as_they_were():
    system = random_system(moments=random_moments(8, np.random.default_rng(0)))
    merged, costs = system.merge(["B001", "B004"]), Costs(tau1=0.1, tau2=0.4, kappa=1)
    before, after = (Game(s.moments, 0.05, 1.0, costs).profits(s.size) for s in (system, merged))
    others = merged.banks[:-1]
    assert_allclose(after[others], before[others], rtol=1e-12)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: s.without("B01"), "nearest to B01"),
        (lambda s: s.without(s.banks), "leaves no bank"),
        (lambda s: s.shock({"nobody": 1}), "names nobody"),
        (lambda s: s.shock({"B001": "much"}), "not a number"),
        (lambda s: s.merge(["B001", "B001"]), "two or more"),
        (lambda s: s.merge(["B001", "B002"], name="B003"), "already called"),
        (lambda s: s.merge(["B001", "B002"], correlation=2), "from 0 to 1"),
        (lambda s: s.key_banks(-1), "whole number"),
    ],
)
def test_bad_scenarios_are_refused(ask, message):
    with pytest.raises(PaynetError, match=message):
        ask(random_system())
