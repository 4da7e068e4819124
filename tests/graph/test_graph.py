"""Graphs as users have them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from support import SYMMETRIC, distances, with_lengths

from minplus_learn import NodeEmbedding
from minplus_learn._input.network import read_network
from minplus_learn.graph import shortest_path_distances

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
nodes = st.integers(0, 7)


def path(*lengths, kind=nx.Graph, name="weight"):
    return kind([(i, i + 1, {name: length}) for i, length in enumerate(lengths)])


@pytest.fixture(params=["distances", "symmetric", "embedding"])
def measure(request):
    """Each entry point for graphs, as a function that gives their distances."""

    def symmetric(graph, **weight):
        model = SYMMETRIC["symmetric"](len(graph), **weight)
        return model.inverse_transform(model.fit_transform(graph))

    def embedding(graph, **weight):
        model = NodeEmbedding(graph, len(graph), random_state=0, **weight).fit()
        return model.distance(model.nodes_[:, None], model.nodes_)

    return locals().get(request.param, shortest_path_distances)


@given(st.sampled_from(KINDS), st.lists(st.tuples(nodes, nodes, st.integers(-2, 9))))
@pytest.mark.filterwarnings("ignore:The edges have the value")
def test_any_small_graph_matches_networkx(kind, edges):
    graph = nx.empty_graph(8, kind)
    graph.add_weighted_edges_from(edges)
    assert_array_equal(shortest_path_distances(graph, None), hops(graph))
    if nx.negative_edge_cycle(graph):
        with pytest.raises(ValueError, match="negative cycle"):
            shortest_path_distances(graph)
    else:
        assert_array_equal(shortest_path_distances(graph), distances(graph))


def hops(graph):
    return distances(nx.DiGraph(graph), None)


@pytest.mark.parametrize("directed", [False, True])
def test_more_sources_than_one_search_holds(directed):
    graph = with_lengths(nx.gnm_random_graph(150, 260, seed=0, directed=directed))
    assert_allclose(shortest_path_distances(graph), distances(graph))
    assert_array_equal(shortest_path_distances(graph, None), hops(graph))


def test_hops_in_a_deep_graph():
    line = np.arange(300)
    assert_array_equal(
        shortest_path_distances(nx.path_graph(300)), abs(line[:, None] - line)
    )


def test_the_shortest_parallel_edge_counts(measure):
    graph = nx.MultiGraph([(0, 1, {"weight": 5}), (0, 1, {"weight": 2})])
    assert_allclose(measure(graph), [[0, 2], [2, 0]])


def test_duplicate_entries_are_parallel_edges_and_stay_as_they_are():
    coo = sparse.coo_array(([5.0, 2.0], ([0, 0], [1, 1])), shape=(2, 2))
    csr = sparse.csr_array(([5.0, 2.0], [1, 1], [0, 2, 2]), shape=(2, 2))
    for matrix in coo, csr:
        assert shortest_path_distances(matrix)[0, 1] == 2
        assert list(matrix.data) == [5, 2]


def test_zero_and_tiny_lengths_are_edges(measure):
    assert_allclose(measure(path(0, 1e-12))[0], [0, 0, 1e-12], atol=1e-18)


def test_a_stored_zero_is_an_edge():
    matrix = sparse.csr_array(([0.0, 3.0], ([0, 1], [1, 2])), shape=(3, 3))
    assert_array_equal(shortest_path_distances(matrix)[0], [0, 0, 3])


def test_roads_that_take_no_time(data):
    links = pd.read_csv(data / "chicago_roads.csv")
    graph = nx.from_pandas_edgelist(links, edge_attr=True, create_using=nx.DiGraph)
    expected = nx.single_source_dijkstra_path_length(
        graph, next(iter(graph)), None, "minutes"
    )
    found = shortest_path_distances(graph, "minutes")
    assert_allclose(found[0], [expected[node] for node in graph])
    assert np.isfinite(found).all()


@pytest.mark.parametrize(
    "labels", [[0, 1, 7, 8], [3, 2, 1, 0], list("abcd"), [(0, 0), (0, 1), "0", 0]]
)
def test_labels_and_self_loops_change_nothing(measure, labels):
    graph = nx.relabel_nodes(path(1, 2, 4), dict(enumerate(labels)))
    graph.add_edge(labels[1], labels[1], weight=3)
    assert_allclose(measure(graph), distances(path(1, 2, 4)))


@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csr_matrix])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
def test_every_sparse_container(index, kind, layout):
    graph = with_lengths(nx.petersen_graph())
    matrix = kind(nx.to_scipy_sparse_array(graph))
    matrix.indices, matrix.indptr = (
        matrix.indices.astype(index),
        matrix.indptr.astype(index),
    )
    assert_allclose(shortest_path_distances(matrix.asformat(layout)), distances(graph))


@pytest.mark.filterwarnings("ignore:1 of 2 edges lack")
def test_lengths_as_text_and_edges_without_a_length(measure):
    graph = path("2.5", name="km")
    graph.add_edge(1, 2)
    assert_allclose(measure(graph, weight="km")[0], [0, 2.5, 3.5])


def test_an_unknown_weight_lists_the_attributes(measure):
    with pytest.raises(ValueError, match=r"'miles'.*\['km'\]"):
        measure(path(1, name="km"), weight="miles")


@pytest.mark.parametrize("length", ["far", "nan", np.nan, None, [1, 2], 1j, -1, -np.inf])
def test_a_bad_length_names_its_edge(measure, length):
    with pytest.raises(ValueError, match=r"Edge \(1, 2\)"):
        measure(path(1, length))


def test_negative_lengths_on_a_directed_graph():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 1, 4), (1, 2, -3), (0, 2, 2), (2, 0, 1)])
    model = NodeEmbedding(graph, 3, random_state=0).fit()
    assert_allclose(model.distance(0, [1, 2]), [4, 1], atol=1e-5)
    assert model.distance(1, 0) == pytest.approx(-2)


@pytest.mark.parametrize("call", [shortest_path_distances, SYMMETRIC["symmetric"]().fit])
def test_a_graph_too_large_for_all_pairs_is_refused(call):
    with pytest.raises(ValueError, match=r"20,000.*NodeEmbedding"):
        call(nx.empty_graph(20_001))


def test_a_dense_matrix_is_no_graph():
    with pytest.raises(TypeError, match="csr_array"):
        shortest_path_distances(np.eye(3))


@pytest.mark.parametrize(
    "sources, targets", [([3, 9, 3], None), (None, [5]), ([1], [7, 2])]
)
def test_some_sources_and_targets(sources, targets):
    graph = with_lengths(nx.gnm_random_graph(30, 70, seed=0, directed=True))
    expected = distances(graph)[np.ix_(sources or range(30), targets or range(30))]
    assert_allclose(
        shortest_path_distances(graph, sources=sources, targets=targets), expected
    )


def test_the_size_limit_counts_the_entries_asked_for():
    found = shortest_path_distances(nx.path_graph(20_001), sources=[0], targets=[20_000])
    assert found.tolist() == [[20_000]]


def test_a_self_loop_is_no_edge():
    network = read_network(nx.Graph([(0, 0), (0, 1)]), None)
    assert network.lengths.toarray().tolist() == [[0, 1], [1, 0]]


def test_a_negative_id_does_not_count_from_the_end():
    with pytest.raises(ValueError, match="Unknown node label -2"):
        shortest_path_distances(nx.path_graph(4), sources=np.array([-2]))
