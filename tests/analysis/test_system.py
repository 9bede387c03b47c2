import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from paynet.analysis.system import System
from paynet.errors import PaynetError, PaynetWarning
from paynet.network.weights import Weights
from tests.analysis.systems import aggregates, inverse, random_system

CHAIN = nx.DiGraph([("1", "2"), ("2", "3")])


def test_three_bank_chain_has_the_papers_covariance():
    phi, (d1, d2, d3) = 0.3, (0.5, 0.7, 1.1)
    system = System(phi, CHAIN, 0.0, {"1": d1, "2": d2, "3": d3}, 1.0)
    responses = pd.DataFrame(
        {b: system.shock({b: 1}, standardized=True).banks["total_growth"] for b in "123"}
    ).sort_index()
    printed = np.array(
        [
            [d1**2 + phi**2 * d2**2 + phi**4 * d3**2, phi * d2**2 + phi**3 * d3**2, phi**2 * d3**2],
            [phi * d2**2 + phi**3 * d3**2, d2**2 + phi**2 * d3**2, phi * d3**2],
            [phi**2 * d3**2, phi * d3**2, d3**2],
        ]
    )
    assert_allclose(responses @ responses.T, printed, rtol=1e-13)
    assert_allclose(system.volatility**2, printed.sum(), rtol=1e-13)
    assert_allclose(system.reach, [1, 1 + phi, 1 + phi + phi**2], rtol=1e-13)
    assert (system.eigenvalues().to_numpy() == 0).all()


@pytest.mark.parametrize("count", [3, 12, 350])
@pytest.mark.parametrize("phi", [-0.7, 0.0, 0.145, 0.98])
def test_nirfs_decompose_the_variance(count, phi):
    system = random_system(count, seed=count, phi=phi)
    whole = inverse(phi, system.weights.matrix().toarray())
    mean, volatility = aggregates(system, whole)
    assert_allclose([system.mean, (system.nirf**2).sum()], [mean, volatility**2], rtol=1e-10)
    assert_allclose(system.centralities(), np.c_[whole.sum(axis=1), whole.sum(axis=0)], rtol=1e-9)
    table = system.key_banks()
    assert table["rank"].tolist() == list(range(1, count + 1))
    assert table["variance_share"].is_monotonic_decreasing
    assert_allclose(table["cumulative_variance_share"].iloc[-1], 1)
    assert_allclose(table["cumulative_volatility_share"] ** 2, table["cumulative_variance_share"])


def test_a_slowly_mixing_network_is_still_solved_exactly():
    graph = nx.cycle_graph(1200, create_using=nx.DiGraph)
    size = pd.Series(np.arange(1200) == 0, dtype=float)
    reach = System(0.999, graph, 0.0, 1.0, size).reach
    assert_allclose(reach, 0.999 ** np.arange(1200) / (1 - 0.999**1200), rtol=1e-10)


def test_rounds_are_partial_sums_that_reach_the_solution():
    system = random_system()
    matrix, rounds = system.phi * system.weights.matrix().toarray(), system.rounds(60)
    for last in range(4):
        partial = sum(np.linalg.matrix_power(matrix, power) for power in range(last + 1))
        assert_allclose(rounds.loc[last], aggregates(system, partial), rtol=1e-12)
    assert_allclose(rounds.loc[60], [system.mean, system.volatility], rtol=1e-12)


def test_katz_centrality_is_that_of_networkx():
    system = random_system()
    graph = system.weights.to_networkx()
    katz = nx.katz_centrality_numpy(graph, system.phi, normalized=False, weight="weight")
    assert_allclose(system.centralities()["katz_out"], pd.Series(katz)[system.banks])


def test_inputs_align_by_label_and_are_copied():
    system = random_system()
    delta, edges = system.delta.iloc[::-1].copy(), system.weights.to_edges().iloc[::-1]
    other = System(
        system.phi, edges, system.alpha.sample(frac=1, random_state=1), delta, system.size
    )
    delta.iloc[0] = 99.0
    assert_allclose(other.nirf[system.banks], system.nirf)


def test_periods_are_averaged_and_kept_as_history():
    first, second = (random_system(seed=seed).weights for seed in (1, 2))
    weights = Weights(first.banks, {1: first.matrix(), 2: second.matrix()})
    system = System(0.3, weights, 0.0, 1.0, 1.0)
    assert_allclose(
        system.weights.matrix().toarray(), (first.matrix() + second.matrix()).toarray() / 2
    )
    assert system.eigenvalues(3).index.tolist() == [1, 2]


def test_a_large_negative_nirf_ranks_first():
    spokes = nx.DiGraph((str(bank), "hub") for bank in range(10))
    table = System(-0.5, spokes, 0.0, 1.0, 1.0).key_banks(1)
    assert table.index.tolist() == ["hub"]
    assert table["nirf"].item() == pytest.approx(-4)


def test_phi_above_one_is_fine_on_small_weights_and_refused_on_scaled_ones():
    system = random_system(density=1)
    small = Weights(system.banks, {None: system.weights.matrix() / 10})
    assert_allclose(System(4.0, small, system.alpha, system.delta, system.size).nirf, system.nirf)
    for phi in (1.0, 1.2):
        with pytest.raises(PaynetError, match="no stable solution"):
            System(phi, system.weights, 0.0, 1.0, 1.0)


def test_a_solution_that_rounds_do_not_reach_is_flagged():
    triangle = nx.cycle_graph(3, create_using=nx.DiGraph)
    with pytest.warns(PaynetWarning, match="do not converge"):
        assert System(-1.5, triangle, 1.0, 1.0, 1.0).mean == pytest.approx(3 / 2.5)
    with pytest.raises(PaynetError, match="no stable solution"):
        System(-1.5, nx.path_graph(2), 1.0, 1.0, 1.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"phi": np.nan}, "phi is nan"),
        ({"delta": -1.0}, "delta is negative"),
        ({"size": {"1": 1, "2": 1}}, "size lacks 3"),
        ({"size": {"1": 1, "2": 1, "3": np.inf}}, "infinite or not a number for 3"),
        ({"size": np.ones(3)}, "no bank labels"),
        ({"alpha": pd.Series(0.0, ["1", "1", "2"])}, "more than once"),
        ({"weights": nx.DiGraph([("1", "33")])}, "names 33"),
    ],
)
def test_bad_parameters_are_refused(change, message):
    given = {"phi": 0.2, "weights": CHAIN, "alpha": dict.fromkeys("123", 0), "delta": 1, "size": 1}
    with pytest.raises(PaynetError, match=message):
        System(**given | change)


def test_a_bank_missing_from_the_network_is_an_island_with_a_warning():
    with pytest.warns(PaynetWarning, match="does not mention 4"):
        system = System(0.5, CHAIN, dict.fromkeys("1234", 0), 1.0, 2.0)
    assert system.nirf["4"] == 2


def test_results_show_their_figures_in_a_notebook():
    system = random_system()
    for shown in (system, system.compare("ring")):
        assert f"{system.volatility:,.6g}" in repr(shown)
        assert f"{system.volatility:,.6g}" in shown._repr_html_()


def test_fat_tails_match_exact_moments_and_need_fat_shocks():
    spokes = nx.DiGraph((str(bank), "hub") for bank in range(99))
    system = System(0.5, spokes, 0.0, 1.0, 1.0)
    normal = system.fat_tails().summary
    assert_allclose(normal["std"], [0.1, 0.2, np.sqrt(99 + 50.5**2) / 100])
    assert_allclose(normal["simulated_std"], normal["std"], rtol=4 / np.sqrt(2 * 10_000))
    assert normal["excess_kurtosis"].abs().max() < 4 * np.sqrt(24 / 10_000)
    fat = system.fat_tails(degrees_of_freedom=6).summary
    assert_allclose(fat["simulated_std"], fat["std"], rtol=0.05)
    assert fat.loc["observed", "excess_kurtosis"] > 1 > fat.loc["uniform", "excess_kurtosis"]
    assert system.fat_tails(draws=7, seed=3).draws.equals(system.fat_tails(draws=7, seed=3).draws)
