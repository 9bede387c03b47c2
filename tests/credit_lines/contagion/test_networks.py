"""The multiple-lending network, and both networks in the payment model."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import paynet
from paynet.credit_lines import CascadeModel, multiple_lending, side_by_side, spillovers
from paynet.credit_lines.cascade.statistics import centralities, network_summary
from paynet.errors import PaynetError, PaynetWarning
from tests.credit_lines.contagion import naive
from tests.credit_lines.contagion.cases import buffers_of, lines_of, random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*overdrawn")


@pytest.mark.parametrize("seed", range(5))
def test_multiple_lending_equals_a_naive_loop(seed):
    lines, banks, _ = random_case(seed)
    network, (pairs, totals) = multiple_lending(lines), naive.multiple_lending(lines)
    expected = [[float(pairs[i, j]) for j in banks["bank"]] for i in banks["bank"]]
    np.testing.assert_allclose(network.matrix(), expected, atol=1e-11)
    expected = [float(totals[i]) for i in banks["bank"]]
    np.testing.assert_allclose(network.banks["recoverable"], expected, atol=1e-11)
    assert CascadeModel(lines, banks).network.matrix().equals(network.matrix())


@pytest.mark.parametrize(("count", "density"), [(12, 0.3), (40, 0.04), (270, 0.008)])
def test_statistics_equal_those_of_networkx(count, density):
    graph = nx.gnp_random_graph(count, density, seed=count, directed=True)
    matrix, banks = 3.5 * nx.to_scipy_sparse_array(graph), pd.Index(map(str, graph))
    table = centralities(matrix, banks)
    expected = {
        "degree": dict(graph.out_degree),
        "betweenness": nx.betweenness_centrality(graph, normalized=False),
        "eigenvector": nx.eigenvector_centrality(graph.to_undirected(), 10_000, tol=1e-13),
        "pagerank": nx.pagerank(graph, tol=1e-13, max_iter=1000),
    }
    np.testing.assert_allclose(table, pd.DataFrame(expected), atol=1e-8)
    summary = network_summary(matrix, banks)
    assert summary["nodes"] == count - nx.number_of_isolates(graph)
    assert summary["links"] == graph.number_of_edges()


def test_statistics_of_a_network_without_links():
    summary = network_summary(sparse.csr_array((4, 4)), pd.Index(list("abcd")))
    assert not summary.filter(regex="nodes|links|degree|betweenness|eigenvector").any()


def system_of(banks, weights, phi=0.4):
    size = pd.Series(np.linspace(1, 2, len(banks)), banks)
    return paynet.System(phi, weights, 0.01 * size, 0.1 * size, size)


def test_the_bank_that_borrowers_turn_to_is_the_one_that_responds():
    # Trouble at A sends its borrower to B. Trouble at B sends nobody anywhere.
    lines = lines_of(("A", "x", 10, 10), ("B", "x", 0, 8))
    matrix = spillovers(lines, buffers_of(A=1, B=16), rule="undrawn")
    for network, amount in ((matrix, 0.5), (multiple_lending(lines), 8)):
        edges = network.to_weights(normalization="as given").to_edges()
        assert edges.to_numpy().tolist() == [["B", "A", amount]]
        assert network.to_edges().iloc[:, :3].to_numpy().tolist() == [["A", "B", amount]]
        assert system_of(["A", "B"], network).nirf.to_dict() == pytest.approx(
            {"A": 0.1 * (1 + 0.4 * 2), "B": 0.2 * 2}
        )


@pytest.fixture(scope="module")
def networks(register):
    return spillovers(register.lines, register.banks), multiple_lending(register.lines)


@pytest.mark.filterwarnings("ignore:The standard errors rest")
@pytest.mark.parametrize("which", [0, 1])
def test_networks_serve_as_weights_and_as_topologies(networks, which):
    network, rng, rows, turned = networks[which], np.random.default_rng(0), {}, {}
    for period in network.links.periods:
        responds = network.matrix(period).T
        turned[period] = responds.div(responds.sum(axis=1), axis=0)
        shocks = np.linalg.solve(np.eye(20) - 0.5 * turned[period], rng.normal(size=20))
        rows[period] = pd.DataFrame({"y": shocks, "x": rng.normal(size=20)}, responds.index)
    panel = pd.concat(rows, names=["period", "bank"]).reset_index()
    given, by_hand = (
        paynet.SpatialErrorModel.from_formula("y ~ x", panel, weights).fit(
            variances="pooled", checks=False
        )
        for weights in (network, turned)
    )
    assert given.phi == pytest.approx(by_hand.phi, abs=1e-7)
    assert given.phi_ci[0] < 0.5 < given.phi_ci[1]
    average, banks = sum(turned.values()) / len(turned), responds.index
    ring = nx.cycle_graph(banks, nx.DiGraph)
    compared = system_of(banks, ring).compare({"credit": network}).summary
    assert compared["volatility"]["credit"] == pytest.approx(system_of(banks, average).volatility)


def test_side_by_side_aligns_by_label(register, networks):
    sweep = CascadeModel(register.lines, register.banks, period="2020Q4").sweep(call=0.4)
    banks = [*sweep.scenarios.index[:2:-1], "other"]
    system = system_of(banks, nx.cycle_graph(banks, nx.DiGraph))
    with pytest.warns(PaynetWarning, match="4 of 21 banks lack one"):
        joined = side_by_side(system, networks[0], sweep)
    common, scores = banks[:-1], networks[0].ranking()["systemicness"]
    assert joined.table["nirf"][common].tolist() == system.nirf[common].tolist()
    expected = stats.spearmanr(system.nirf[common], scores[common]).statistic
    assert joined.correlations.loc["nirf", "systemicness"] == pytest.approx(expected)
    expected = stats.spearmanr(sweep.scenarios["n_illiquid"][scores.index], scores).statistic
    assert joined.correlations.loc["cascade_size", "systemicness"] == pytest.approx(expected)
    with pytest.raises(PaynetError, match="second argument"):
        side_by_side(system, sweep, networks[0])
    with pytest.raises(PaynetError, match="same bank identifiers"):
        side_by_side(system_of(list("xyz"), nx.cycle_graph("xyz")), networks[0], sweep)
