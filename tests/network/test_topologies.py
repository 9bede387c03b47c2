from collections import Counter

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from paynet.network import topologies
from paynet.network.factored import FactoredMatrix
from paynet.network.statistics import network_statistics
from tests.analysis.systems import random_matrix


@pytest.mark.parametrize("count", [2, 3, 4, 9, 60])
def test_rewiring_keeps_degrees_and_each_rows_weights(count):
    rng = np.random.default_rng(count)
    before = random_matrix(count, rng, 0.2)
    after = topologies.rewired(sparse.csr_array(before), rng).toarray()
    assert_array_equal((after > 0).sum(axis=0), (before > 0).sum(axis=0))
    assert_array_equal(np.sort(after, axis=1), np.sort(before, axis=1))
    assert not after.diagonal().any()
    if count == 60:
        assert (after * before > 0).sum() < 0.3 * (before > 0).sum()


def test_rewiring_visits_all_networks_of_the_same_degrees_about_equally():
    rng, ring = np.random.default_rng(0), sparse.csr_array(np.roll(np.eye(4), 1, axis=1))
    seen = Counter(tuple(topologies.rewired(ring, rng).plain.indices) for _ in range(360))
    assert len(seen) == 9
    assert sum((times - 40) ** 2 / 40 for times in seen.values()) < 26.1  # chi-squared(8), 99.9%


@pytest.mark.parametrize("links", [0, 7, 20])
def test_random_networks_have_exactly_the_links_asked_for(links):
    drawn = topologies.random_links(5, links, np.random.default_rng(1)).toarray()
    assert np.count_nonzero(drawn) == links
    assert not drawn.diagonal().any()
    assert_allclose(drawn.sum(axis=1), drawn.any(axis=1))


@pytest.mark.parametrize(("count", "density"), [(3, 0.7), (20, 0.07), (70, 0.03), (130, 0.05)])
def test_statistics_are_those_of_networkx(count, density):
    matrix = random_matrix(count, np.random.default_rng(count), density)
    graph = nx.from_numpy_array(matrix, create_using=nx.DiGraph)
    found = network_statistics(sparse.csr_array(matrix + np.eye(count)))
    distances = [d for _, to in nx.all_pairs_shortest_path_length(graph) for d in to.values() if d]
    with np.errstate(invalid="ignore"):
        assortativity = nx.degree_assortativity_coefficient(graph)
    expected = {
        "links": graph.number_of_edges(),
        "max_in_degree": max(degree for _, degree in graph.in_degree),
        "reciprocity": nx.reciprocity(graph),
        "assortativity": assortativity,
        "clustering": nx.average_clustering(graph.to_undirected()),
        "mean_distance": np.mean(distances),
        "diameter": max(distances),
    }
    assert_allclose(found[list(expected)], list(expected.values()), atol=1e-12)


def test_a_network_without_links_has_statistics():
    found = network_statistics(sparse.csr_array((3, 3)))
    assert found[["links", "islands", "weak_components"]].tolist() == [0, 3, 3]
    assert found[["reciprocity", "assortativity", "diameter"]].isna().all()


def test_leading_eigenvalues_match_the_full_spectrum():
    rng = np.random.default_rng(0)
    block = random_matrix(150, rng, 0.08)
    matrices = [
        FactoredMatrix.of(sparse.csr_array(random_matrix(250, rng, 0.03))),
        FactoredMatrix.of(sparse.block_diag([block, block], format="csr")),
        FactoredMatrix.of(sparse.csr_array(np.roll(np.eye(120), 1, axis=1))),
        topologies.uniform(150) + FactoredMatrix.of(sparse.csr_array(block)),
    ]
    for matrix in matrices:
        expected = np.sort(np.abs(np.linalg.eigvals(matrix.toarray())))[::-1][:5]
        assert_allclose(np.abs(matrix.leading_eigenvalues(5)), expected, rtol=1e-8)
