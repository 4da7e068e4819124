"""Paths and neighbourhoods from a `DistanceIndex`."""

import pickle
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import dijkstra
from sklearn.cluster import DBSCAN
from support import ROOT, distances, with_lengths
from towns import STOPS, TOWN, graphs, grid, index

from minplus_learn import plot
from minplus_learn._index import neighbours, searches
from minplus_learn._index.paths import PathFinder

pytestmark = pytest.mark.filterwarnings("ignore:The edges have the value")


@settings(max_examples=150)
@given(graphs(), st.sampled_from([None, None, 1, 2]))
def test_a_path_is_real_and_no_longer_than_the_estimate(graph, max_legs):
    model, D = index(graph, max_legs), distances(graph)
    for u, v in np.ndindex(4, 12):
        path = model.path(u, v)
        assert bool(path) == (D[u, v] < np.inf)
        if path:
            assert (path[0], path[-1], len(set(path))) == (u, v, len(path))
            assert nx.path_weight(graph, path, "weight") <= model.distance(u, v) + 1e-5


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("step", [1, 0.1])
def test_paths_through_zeros_and_ties_need_no_search(directed, step, monkeypatch):
    rng = np.random.default_rng(0)
    graph = grid(60, lambda count: step * rng.integers(3, size=count), directed)
    model, sources = index(graph), rng.choice(3600, 30).tolist()
    monkeypatch.delattr(PathFinder, "_search")
    for u, truth in zip(sources, dijkstra(graph, indices=sources), strict=True):
        path = model.path(u, v := int(rng.integers(3600)))
        assert all(b in graph[[a]].indices for a, b in pairwise(path))
        assert sum(graph[a, b] for a, b in pairwise(path)) == pytest.approx(truth[v])


@pytest.mark.parametrize("name", ["exact", "budget"])
def test_paths_from_a_model_of_1_1_0_add_no_stored_bytes(name):
    stored = ROOT / f"tests/stored/1.1.0/{name}.pickle"
    model = pickle.loads(stored.read_bytes())[0]
    size = len(pickle.dumps(model))
    assert model.path(3, 7) == [3, 4, 5, 6, 7]
    model.radius_neighbors([3], model.distance(3, 4))
    assert len(pickle.dumps(model)) <= size


def test_a_path_needs_the_graph_as_it_was():
    graph = nx.cycle_graph(9)
    model = pickle.loads(pickle.dumps(index(graph)))
    model.graph.remove_edge(0, 1)
    with pytest.raises(ValueError, match="changed since the fit"):
        model.path(0, 2)
    with pytest.raises(ValueError, match=r"dropped.*set_params"):
        pickle.loads(pickle.dumps(model.set_params(graph=None))).path(0, 2)


@given(
    graphs(),
    st.lists(st.integers(0, 11), min_size=1),
    st.lists(st.sampled_from([0, 0.7, 3, 10, np.inf]), min_size=2, max_size=2),
    st.sampled_from([None, 2]),
)
def test_a_radius_holds_what_the_table_says(graph, fitted, radii, max_legs):
    model = index(graph, max_legs, X=fitted)
    table = model.transform(None)
    for radius in radii:
        is_near = (table <= radius) & (table < np.inf)
        found = model.radius_neighbors_graph(None, radius).tocoo()
        assert found.nnz == is_near.sum()
        assert_array_equal(found.data, table[found.row, found.col])
        for u, (near, labels) in enumerate(
            zip(*model.radius_neighbors(None, radius), strict=True)
        ):
            assert_array_equal(near, np.sort(table[u, is_near[u]]))
            assert sorted(labels) == sorted(np.array(fitted)[is_near[u]])


def test_a_radius_on_thousands_of_nodes_feeds_dbscan(monkeypatch):
    monkeypatch.setattr(neighbours, "BLOCK_ENTRIES", 500)
    rng = np.random.default_rng(0)
    graph = grid(70, lambda count: rng.integers(6, size=count))
    stops = rng.choice(4900, 1500, replace=False)
    truth = dijkstra(graph, indices=stops)[:, stops]
    found = index(graph, X=stops).radius_neighbors_graph(stops, 4)
    assert found.nnz == np.sum(truth <= 4) > np.count_nonzero(found.data)
    clusters = DBSCAN(3, metric="precomputed")
    assert_array_equal(clusters.fit_predict(found), clusters.fit_predict(truth))


@pytest.mark.parametrize("radius", [-1, np.nan, "far"])
def test_a_bad_radius(radius):
    with pytest.raises(ValueError, match="radius"):
        index(TOWN).radius_neighbors(STOPS, radius)


@pytest.mark.parametrize("max_legs", [None, 6])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_threads_build_the_same_index(monkeypatch, max_legs, kind):
    monkeypatch.setattr(searches, "_OFFERS_PER_TASK", 1)
    graph = with_lengths(kind(nx.barabasi_albert_graph(1500, 2, seed=0)))
    one, two = (index(graph, max_legs, n_jobs=n) for n in (1, 2))
    np.testing.assert_equal(one._model, two._model)


def test_the_plot_shows_the_path_and_the_nodes_in_reach():
    model = index(TOWN)
    ax = plot.plot_route(model, (0, 0), (9, 5), pos={v: v for v in TOWN}, radius=8)
    assert_allclose(
        ax.lines[0].get_xydata(), nx.shortest_path(TOWN, (0, 0), (9, 5), "weight")
    )
    near = nx.single_source_dijkstra_path_length(TOWN, (0, 0), 8)
    assert set(map(tuple, ax.collections[1].get_offsets().tolist())) == set(near)


def test_a_negative_first_leg_brings_a_far_target_within_the_radius():
    graph = nx.DiGraph()
    graph.add_edge("start", "hub", weight=-5)
    graph.add_weighted_edges_from(("hub", v, 6) for v in "abc")
    _, labels = index(graph).radius_neighbors(["start"], 2)
    assert set(labels[0]) == {"start", "hub", "a", "b", "c"}
