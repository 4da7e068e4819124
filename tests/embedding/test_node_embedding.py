import copy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import distances, product, quiet, rms, with_lengths

from minplus_learn import NodeEmbedding
from minplus_learn.graph import shortest_path_distances

both_modes = pytest.mark.parametrize("n_landmarks", ["auto", 60])


def embed(graph, rank=4, **parameters):
    return NodeEmbedding(graph, rank, random_state=0, **parameters).fit()


def estimates(model):
    return model.distance(model.nodes_[:, None], model.nodes_)


def towns(count=4, size=50):
    """Dense clusters that meet only at their first nodes."""
    parts = (nx.barabasi_albert_graph(size, 2, seed=seed) for seed in range(count))
    graph = nx.disjoint_union_all(parts)
    nx.add_cycle(graph, range(0, count * size, size))
    return graph


def test_grid_search_in_a_pipeline():
    graph = nx.relabel_nodes(towns(), "n{}".format)
    pipe = make_pipeline(NodeEmbedding(graph), StandardScaler(), LogisticRegression())
    search = GridSearchCV(pipe, {"nodeembedding__rank": [1, 8]})
    search.fit(list(graph), np.arange(200) // 50)
    assert search.best_params_ == {"nodeembedding__rank": 8}
    assert search.best_score_ > 0.95
    assert search.best_estimator_[0].graph is graph
    assert clone(pipe)[0].graph is graph


@pytest.mark.parametrize("column", ["node", ["node"]])
def test_column_transformer(karate, column):
    frame = pd.DataFrame({"age": [30, 40], "node": [33, 0]})
    step = NodeEmbedding(karate, 2, random_state=0), column
    both = make_column_transformer(step, remainder="passthrough")
    out = both.set_output(transform="pandas").fit_transform(frame)
    assert out.columns[1] == "nodeembedding__nodeembedding1"
    assert_array_equal(out.iloc[:, :2], embed(karate, 2).transform([33, 0]))


@pytest.mark.parametrize(
    "labels", [[7, 0, 3], ["a", "bc", "d"], [(0, 1), (1, 0), (2, 2)], [1, "1", (1,)]]
)
def test_any_labels_in_any_container(labels):
    model = embed(nx.path_graph(labels), 2)
    X = labels[::-1]
    containers = [X, tuple(X), pd.Series(X), pd.DataFrame({"a": X}), [[x] for x in X]]
    if len(set(map(type, X))) == 1:
        containers.append(np.array(X))
    for container in containers:
        assert_array_equal(model.transform(container), model.embedding_[::-1])
    assert model.distance(labels[0], labels[2]) == model.distance(labels, X)[0]


@pytest.mark.parametrize("label", ["nobody", 34, -1, 0.5, None])
@pytest.mark.parametrize("convert", [nx.Graph, nx.to_scipy_sparse_array])
def test_an_unknown_label_is_named(karate, label, convert):
    model = embed(convert(karate))
    for call in model.fit, model.transform, model.score, lambda X: model.distance(0, X):
        with pytest.raises(ValueError, match=f"Unknown node label {label!r}"):
            call([0, label])


@both_modes
def test_a_matrix_and_a_graph_agree_on_any_number_of_jobs(n_landmarks):
    graph = with_lengths(towns())
    matrix = nx.to_scipy_sparse_array(graph)
    expected = embed(graph, n_landmarks=n_landmarks)
    found = embed(matrix, n_landmarks=n_landmarks, n_jobs=2)
    assert_array_equal(found.embedding_, expected.embedding_)
    assert len(found.landmarks_) == (200 if n_landmarks == "auto" else 60)


@both_modes
@pytest.mark.parametrize(
    "graph",
    [
        nx.barabasi_albert_graph(400, 2, seed=0),
        nx.grid_2d_graph(20, 20),
        with_lengths(towns()),
        with_lengths(nx.DiGraph(towns())),
    ],
    ids=["hubs", "grid", "weighted", "directed"],
)
def test_estimates_beat_as_many_top_degree_landmarks(graph, n_landmarks):
    D = distances(graph)
    hubs = np.argsort([-degree for _, degree in graph.degree], kind="stable")[:6]
    baseline = product(D[:, hubs], D[hubs]) * (1 - np.eye(len(D)))
    assert rms(estimates(embed(graph, 6, n_landmarks=n_landmarks)) - D) < rms(
        baseline - D
    )


def test_a_directed_graph_has_outgoing_and_incoming_features():
    model = embed(nx.cycle_graph(12, nx.DiGraph), 12)
    out, back = np.hsplit(model.embedding_, 2)
    assert_allclose(product(out, back.T)[0], np.arange(12), atol=1e-5)
    assert len(model.get_feature_names_out()) == 24


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11), st.integers(0, 5))),
    st.sampled_from([nx.Graph, nx.DiGraph]),
    st.integers(1, 5),
    st.sampled_from(["auto", 5]),
)
@pytest.mark.filterwarnings("ignore:About .* have no path")
def test_estimates_are_infinite_exactly_where_there_is_no_path(edges, kind, rank, count):
    graph = nx.empty_graph(12, kind)
    graph.add_weighted_edges_from(edges)
    model = embed(graph, rank, n_landmarks=count)
    found = estimates(model)
    assert np.isfinite(model.embedding_).all()
    assert_array_equal(np.isinf(found), np.isinf(distances(graph)))
    assert np.all(found >= 0)
    assert not found.diagonal().any()
    route = model.explain(0, 1)
    assert route.length == found[0, 1] == max(0, route.first_leg + route.second_leg)


def test_components_do_not_look_close(data):
    graph = nx.read_gml(data / "netscience.gml")
    model, D = embed(graph, 8, weight=None), shortest_path_distances(graph, None)
    gaps, linked = cdist(model.embedding_, model.embedding_), np.isfinite(D)
    assert gaps[~linked].min() > np.percentile(gaps[linked], 90)
    assert_array_equal(np.isfinite(estimates(model)), linked)
    assert rms(estimates(model)[linked] - D[linked]) < 0.15 * rms(D[linked])


@both_modes
def test_a_directed_multigraph_that_is_not_strongly_connected(data, n_landmarks):
    graph = nx.read_gml(data / "celegans.gml")
    model = embed(graph, 8, weight=None, n_landmarks=n_landmarks)
    D = shortest_path_distances(graph, None)
    linked = np.isfinite(D)
    assert np.isfinite(model.embedding_).all()
    assert_array_equal(np.isfinite(estimates(model)), linked)
    assert rms(estimates(model)[linked] - D[linked]) < 0.2 * rms(D[linked])


@both_modes
def test_pairs_without_a_path_take_up_no_waypoints(n_landmarks, monkeypatch):
    graph = nx.gnp_random_graph(200, 0.012, seed=0, directed=True)
    D = shortest_path_distances(graph)
    linked = np.isfinite(D)

    def error():
        model = embed(graph, 8, n_landmarks=n_landmarks)
        return rms(estimates(model)[linked] - D[linked])

    ours = error()
    monkeypatch.setattr("minplus_learn._embedding.landmarks._cap", lambda _: None)
    assert ours < 0.95 * error()


@both_modes
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("copies", [1, 201])
def test_new_nodes_are_placed_without_refitting(kind, n_landmarks, copies):
    graph = towns()
    model = embed(kind(graph), n_landmarks=n_landmarks)
    leaves = [f"leaf{i}" for i in range(copies)]
    graph.add_edges_from([(leaf, 120) for leaf in leaves] + [("x", "y")])
    old, x, y, leaf, *_ = model.transform([120, "x", "y", *leaves], graph=kind(graph))
    assert_array_equal(old, model.embedding_[120])
    routes = [product(f[None, :4], model.embedding_[:, -4:].T) for f in (old, leaf)]
    assert rms(routes[1] - routes[0] - 1) < 0.3
    assert np.linalg.norm(x - y) < 0.2 * cdist([x], model.embedding_).min()
    with pytest.raises(ValueError, match="none of the fitted nodes"):
        model.transform(["x"], graph=kind(graph.subgraph("xy")))


@pytest.mark.parametrize("unit", [1e-9, 1000, 1e12])
def test_affinities_are_memberships_in_any_unit(unit):
    matrix = nx.to_scipy_sparse_array(with_lengths(towns()))
    model, scaled = (embed(m, output="affinity") for m in (matrix, matrix * unit))
    memberships = model.transform(None)
    assert_allclose(memberships.sum(axis=1), 1)
    assert_array_equal(memberships.argmax(axis=1), model.labels_)
    assert_allclose(scaled.transform(None), memberships, atol=1e-3)
    assert_allclose(scaled.embedding_, model.embedding_ * unit, atol=1e-2 * unit)


@both_modes
def test_score_chooses_a_rank_without_labels(n_landmarks):
    model = NodeEmbedding(towns(), n_landmarks=n_landmarks, random_state=0)
    search = GridSearchCV(model, {"rank": [1, 2, 8]}, cv=KFold(2)).fit(np.arange(200))
    assert np.all(np.diff(search.cv_results_["mean_test_score"]) > 0)


def test_score_does_not_reward_memorizing():
    graph = nx.gnp_random_graph(40, 0.5, seed=0)
    model = embed(graph, 40)
    assert rms(estimates(model) - distances(graph)) < 1e-6
    assert model.score() < -0.3


def test_explanations_name_each_towns_centre():
    graph = nx.disjoint_union_all([nx.star_graph(9)] * 3 + [nx.empty_graph(1)])
    model = embed(graph, 3)
    assert sorted(model.closest_nodes(1)) == [[0], [10], [20]]
    assert [len(near) for near in model.closest_nodes(99)] == [10, 10, 10]
    assert_allclose(model.explain(11, 12), [model.labels_[10], 1, 1, 2], atol=0.25)
    assert model.explain(0, 10) == (-1, np.inf, np.inf, np.inf)
    assert model.labels_[30] == -1


def test_the_graph_is_not_changed(karate):
    before = copy.deepcopy(with_lengths(karate))
    embed(karate).score()
    assert nx.utils.graphs_equal(karate, before)


@pytest.mark.parametrize(
    "name, value",
    [("rank", 35), ("n_landmarks", 2), ("output", "soft"), ("weight", len), ("graph", 3)],
)
def test_bad_parameter_is_named(karate, name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        NodeEmbedding(karate).set_params(**{name: value}).fit()


@both_modes
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("length", [1e9, 1e50, 1e90])
@pytest.mark.filterwarnings("ignore:The edges have the value")
def test_an_unused_huge_edge_changes_nothing(kind, length, n_landmarks):
    graph = kind(with_lengths(towns()))
    plain = embed(graph.copy(), n_landmarks=n_landmarks)
    graph.add_edge(3, 170, weight=length)
    model = embed(graph, n_landmarks=n_landmarks)
    assert_array_equal(model.embedding_, plain.embedding_)
    assert model.score() == plain.score() < 0


@pytest.mark.filterwarnings("ignore:The edges have the value")
def test_many_unused_huge_edges_cost_no_accuracy():
    graph = with_lengths(towns())
    D, plain = distances(graph), estimates(embed(graph))
    graph.add_weighted_edges_from((i, i + 101, 1e50) for i in range(90))
    assert rms(estimates(embed(graph)) - D) < 1.1 * rms(plain - D)


def test_a_directed_graph_with_few_paths_gets_a_warning():
    purchases = nx.DiGraph(
        (user, f"p{user % 7 + k}") for user in range(60) for k in (0, 1)
    )
    with pytest.warns(UserWarning, match="no path.*directed=False.*DistanceIndex"):
        embed(purchases)
    with quiet():
        embed(nx.DiGraph(towns()))


@pytest.mark.parametrize("seed", range(3))
def test_score_orders_ranks_as_their_errors_do_on_a_small_graph(seed):
    graph = nx.les_miserables_graph()
    for *_, edge in graph.edges(data=True):
        edge["weight"] = 1 / edge["weight"]
    models = [NodeEmbedding(graph, r, random_state=seed).fit() for r in (4, 8, 16)]
    errors = [rms(estimates(model) - distances(graph)) for model in models]
    assert_array_equal(np.argsort(errors), np.argsort([-m.score() for m in models]))


def test_a_series_keeps_its_index_in_pandas_output(karate):
    frame = pd.DataFrame({"age": [30, 40], "node": [33, 0]}, index=[7, 3])
    step = NodeEmbedding(karate, 2, random_state=0), "node"
    both = make_column_transformer(step, remainder="passthrough")
    out = both.set_output(transform="pandas").fit_transform(frame)
    assert list(out.index) == [7, 3]
    assert_array_equal(out.loc[3], [*embed(karate, 2).embedding_[0], 40])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.filterwarnings("ignore:About .* have no path")
def test_pairwise_distances_are_those_of_each_pair(kind):
    graph = kind([*towns().edges, ("x", "y"), ("y", "z"), ("leaf", 0)])
    model = embed(graph)
    assert_array_equal(model.pairwise_distances(None), estimates(model))
    table = model.pairwise_distances([0, "x"], ["z", 7, "leaf"])
    assert_array_equal(table[:, 0], model.distance([[0], ["x"]], ["z", "z"]))
    assert table.shape == (2, 3)


@both_modes
def test_distances_in_a_graph_that_has_gained_and_lost_nodes(n_landmarks):
    graph = nx.union(towns(), nx.path_graph("xyz"))
    model = embed(graph, n_landmarks=n_landmarks)
    nodes = [1, 70, 199, "x", "z"]
    same = model.distance(nodes, nodes[::-1], graph=graph)
    assert_array_equal(same, model.distance(nodes, nodes[::-1]))
    later = nx.Graph([*graph.edges, ("new", 120), ("z", 0), ("p", "q")])
    later.remove_nodes_from([30, 31, *model.landmarks_[-3:]])
    found = model.distance(["new", "x", "p", "p"], [60, 0, "q", 0], graph=later)
    assert found[0] == pytest.approx(nx.shortest_path_length(later, "new", 60), abs=1)
    assert list(found[1:]) == [3, 1, np.inf]
    with pytest.raises(ValueError, match="Unknown node label 30"):
        model.distance(30, 0, graph=later)


def test_fit_transform_needs_no_argument(karate):
    model = NodeEmbedding(karate, 2, random_state=0)
    assert_array_equal(model.fit_transform(), model.embedding_)
    assert model.set_output(transform="pandas").fit_transform().shape == (34, 2)


def test_a_later_graph_is_routed_through_a_pipeline(karate):
    later = nx.Graph([*karate.edges, ("new", 33)])
    with config_context(enable_metadata_routing=True):
        step = NodeEmbedding(karate, 2, random_state=0).set_transform_request(graph=True)
        pipe = make_pipeline(step, LogisticRegression())
        pipe.fit([0, 1, 32, "new"], [0, 0, 1, 1], graph=later)
        assert list(pipe.predict(["new", 0], graph=later)) == [1, 0]


def test_a_route_in_a_small_component_names_no_waypoint(karate):
    route = embed(nx.union(karate, nx.path_graph("xy")), 2).explain("x", "y")
    assert (route.waypoint, route.length) == (-1, pytest.approx(1))
