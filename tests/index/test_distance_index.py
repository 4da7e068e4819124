import _thread
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import dijkstra
from sklearn.cluster import DBSCAN
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from support import SYMMETRIC, distances, python, quiet, seeds, with_lengths
from towns import STOPS, TOWN, graphs, grid, index

from minplus_learn import DistanceIndex, NodeEmbedding
from minplus_learn._graph.hierarchy import contract
from minplus_learn._index import budget, build, order, searches
from minplus_learn._index.model import IndexModel
from minplus_learn._input.network import read_network
from minplus_learn.graph import shortest_path_distances

pytestmark = pytest.mark.filterwarnings("ignore:The edges have the value")


@settings(max_examples=200)
@given(graphs(), st.booleans())
def test_an_exact_index_matches_networkx(graph, contracted):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order, "is_deep", lambda *_: contracted)
        patch.setattr(order, "_CORE_NODES", 4)
        model = index(graph)
    D = distances(graph)
    assert_allclose(model.pairwise_distances(None), D, atol=1e-9)
    for u, v in [(0, 1), (5, 2), (7, 7)]:
        waypoint, first, second, length = model.explain(u, v)
        assert length == model.distance(u, v) == pytest.approx(D[u, v], abs=1e-9)
        if length < np.inf:
            assert_allclose([first, second], [D[u, waypoint], D[waypoint, v]], atol=1e-9)
        else:
            assert waypoint is None


@given(graphs(), st.integers(1, 3))
def test_a_budget_gives_real_routes_and_keeps_strong_components_whole(graph, max_legs):
    model, D = index(graph, max_legs), distances(graph)
    found = model.pairwise_distances(None)
    assert model.n_legs_.max() <= max_legs
    assert np.all(found >= D - 1e-9)
    assert np.isfinite(found[np.isfinite(D) & np.isfinite(D.T)]).all()
    assert not found.diagonal().any()


@pytest.mark.parametrize("directed", [False, True])
def test_searches_that_reach_their_cap_keep_those_promises(monkeypatch, directed):
    monkeypatch.setattr(build, "candidate_cap", lambda n, max_legs: 4)
    graph = with_lengths(nx.gnm_random_graph(150, 400, seed=0, directed=directed))
    found, D = index(graph, 4).pairwise_distances(None), distances(graph)
    assert np.all(found >= D - 1e-9)
    assert np.isfinite(found[np.isfinite(D) & np.isfinite(D.T)]).all()


@pytest.mark.parametrize(
    "graph",
    [
        with_lengths(nx.DiGraph(nx.grid_2d_graph(60, 60))),
        nx.barabasi_albert_graph(3000, 3, seed=0),
        nx.gn_graph(3000, seed=0),
    ],
    ids=["one-way grid", "hubs", "acyclic"],
)
def test_larger_graphs_are_exact_on_any_number_of_jobs(graph):
    model, sources = index(graph, n_jobs=2), list(graph)[::15]
    truth = shortest_path_distances(graph, sources=sources)
    assert_allclose(model.pairwise_distances(sources, list(graph)), truth)
    assert_allclose(model.distance(sources[3], list(graph)), truth[3])
    assert model.score() == 0


@settings(max_examples=6)
@given(seeds, st.sampled_from([2, 5]), st.sampled_from(["both", "one", "negative"]))
def test_zeros_and_ties_pass_the_size_check_and_equal_scipy(seed, high, ways):
    rng = np.random.default_rng(seed)
    graph = grid(90, lambda count: rng.integers(high, size=count), ways != "both")
    sources, potential = rng.choice(8100, 20), np.zeros(8100)
    truth = dijkstra(graph, indices=sources)
    if ways == "negative":
        potential = 10.0 * rng.integers(5, size=8100)
        graph.data += potential[graph.tocoo().row] - potential[graph.indices]
    found = index(graph).pairwise_distances(sources, np.arange(8100))
    assert_array_equal(found, truth + potential[sources, None] - potential)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("base", [1e12, 1e14])
def test_whole_lengths_are_exact_while_float64_holds_their_sums(base, directed):
    rng = np.random.default_rng(0)
    graph = grid(30, lambda count: base + rng.integers(10, size=count), directed)
    found = index(graph, directed=directed).pairwise_distances(None)
    assert_array_equal(found, dijkstra(graph))


def test_contraction_gives_up_on_a_solid_mesh_and_not_on_a_surface():
    solid = read_network(with_lengths(nx.grid_graph([22] * 3)), "weight")
    assert contract(solid, 100).n_core > solid.n / 4
    assert contract(read_network(grid(100, np.ones), None), 100).n_core < 300


@pytest.mark.parametrize(
    "call",
    [
        lambda graph, nodes: NodeEmbedding(graph, n_landmarks=30_000).fit(),
        lambda graph, nodes: index(graph).kneighbors(None, len(nodes)),
        lambda graph, nodes: index(graph).distance(nodes[:, None], nodes),
    ],
)
def test_a_table_beyond_the_limit_is_refused(call):
    with pytest.raises(ValueError, match="the limit is 20,000 by 20,000"):
        call(nx.star_graph(40_000), np.arange(40_000))


def test_deep_graphs_need_few_legs():
    assert index(nx.path_graph(5000)).n_legs_.mean() < 13
    assert index(with_lengths(nx.grid_2d_graph(50, 50))).n_legs_.mean() < 35


def test_sampled_pairs_choose_better_legs_than_length_alone(monkeypatch):
    chosen = index(TOWN, 6).score()
    monkeypatch.setattr(budget, "PRUNING", budget.Pruning(fewest_pairs=0, most_pairs=0))
    assert chosen > 0.5 * index(TOWN, 6).score()


def test_a_missed_path_scores_as_an_error_of_one(monkeypatch):
    model = index(TOWN)
    monkeypatch.setattr(
        IndexModel, "distances", lambda _, u, *__: np.full(len(u), np.inf)
    )
    assert model.score() == -1


def test_real_trips_with_32_legs(data):
    roads, trips = (
        pd.read_csv(data / f"jinan_{name}.csv") for name in ("roads", "trips")
    )
    model = index(nx.from_pandas_edgelist(roads, edge_attr=True), 32, weight="metres")
    trips = trips[trips["metres"] > 0]
    estimates = model.distance(trips["source"], trips["target"])
    assert np.mean(abs(estimates / trips["metres"] - 1)) < 0.015


@given(graphs(), st.lists(st.integers(0, 11), min_size=3), st.integers(1, 3))
def test_neighbours_are_the_closest_of_the_fitted_nodes(graph, fitted, count):
    model = index(graph, X=fitted)
    table = model.transform(None)
    found, labels = model.kneighbors(None, count)
    assert_array_equal(found, np.sort(table, axis=1)[:, :count])
    assert_array_equal(found, model.distance(np.arange(12)[:, None], labels))
    assert set(labels.ravel()) <= set(fitted)


def test_it_feeds_estimators_that_take_distances():
    D, y = (
        shortest_path_distances(TOWN, sources=STOPS, targets=STOPS),
        np.sum(STOPS, axis=1),
    )
    new = shortest_path_distances(TOWN, sources=[(3, 3)], targets=STOPS)
    neighbours = KNeighborsRegressor(3, metric="precomputed")
    pipe = make_pipeline(DistanceIndex(TOWN), neighbours).fit(STOPS, y)
    assert pipe.predict([(3, 3)]) == y[new[0].argsort()[:3]].mean()
    clusters = DBSCAN(7, min_samples=2, metric="precomputed")
    found = make_pipeline(DistanceIndex(TOWN), clusters).fit_predict(STOPS)
    assert_array_equal(found, clusters.fit_predict(D))
    pipe = make_pipeline(DistanceIndex(TOWN), SYMMETRIC["symmetric"](3))
    with quiet():
        pipe.set_output(transform="pandas").fit(STOPS)
    expected = SYMMETRIC["symmetric"](3).fit(D).reconstruction_err_
    assert pipe[1].reconstruction_err_ == pytest.approx(expected, rel=0.01)


def test_a_search_over_max_legs():
    search = GridSearchCV(
        DistanceIndex(TOWN, random_state=0), {"max_legs": [2, 6, None]}, cv=2
    )
    few, more, exact = search.fit(list(TOWN)).cv_results_["mean_test_score"]
    assert few < more < exact == 0


def test_a_long_build_shows_progress_and_stops_on_ctrl_c(capsys, monkeypatch, ctrl_c):
    model = index(TOWN, 4, verbose=True)
    assert "Searching: 100%" in capsys.readouterr().err
    before, calls, search = model.n_legs_, [], searches.search_from_roots

    def interrupted(*arguments):
        calls.append(_thread.interrupt_main())
        return search(*arguments)

    monkeypatch.setattr(searches, "search_from_roots", interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.fit()
    assert len(calls) <= 1
    assert model.n_legs_ is before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_random_graph_is_refused_early_under_a_memory_cap():
    code = """
import resource, networkx as nx, minplus_learn as m
graph = nx.fast_gnp_random_graph(60_000, 8 / 60_000, seed=0)
m.DistanceIndex(nx.karate_club_graph()).fit()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
try:
    m.DistanceIndex(graph).fit()
except ValueError as error:
    print(error)
"""
    assert "Set max_legs" in python("-c", code, OPENBLAS_NUM_THREADS=1)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: index(TOWN, 0), "max_legs"),
        (lambda: index(nx.Graph()), "no nodes"),
        (lambda: index(TOWN).distance((0, 0), "nobody"), "Unknown node label 'nobody'"),
        (lambda: index(TOWN, X=STOPS).kneighbors(STOPS, 99), "at most"),
        (lambda: index(nx.empty_graph(20_001)).transform(None), "fewer nodes"),
        (
            lambda: index(nx.DiGraph([(0, 1, {"weight": -2}), (1, 0, {"weight": 1})])),
            "negative cycle",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
