"""`output="profile"`: features for graphs whose neighbours differ."""

import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.linalg import subspace_angles
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import DataWarning, NodeEmbedding, PairFeatures
from minplus_learn._embedding import fit, profiles
from minplus_learn.distributed import embed

N = 600
NODES = np.arange(N)
CLASSES = NODES % 4
KNOWN = NODES // 4 % 4 == 0


def drawn(chances, seed=0, directed=False):
    """Return a graph in which the chance of an edge depends on its ends' classes."""
    chances = np.asarray(chances)[np.ix_(CLASSES, CLASSES)]
    is_edge = np.random.default_rng(seed).random((N, N)) < chances
    if directed:
        return nx.DiGraph(is_edge * (1 - np.eye(N)))
    return nx.from_numpy_array(np.triu(is_edge, 1), edge_attr=None)


UNLIKE = drawn(0.005 + 0.08 * np.eye(4)[[1, 0, 3, 2]])


def profiled(graph, rank=8, **parameters):
    parameters = {"lengths": "overlap", "output": "profile"} | parameters
    return NodeEmbedding(graph, rank, random_state=0, **parameters)


def classifier():
    return make_pipeline(StandardScaler(), RidgeClassifier())


def accuracy(model):
    Z = model.fit_transform(NODES)
    return classifier().fit(Z[KNOWN], CLASSES[KNOWN]).score(Z[~KNOWN], CLASSES[~KNOWN])


@pytest.mark.parametrize("lengths", ["given", "walk", "overlap"])
def test_profiles_tell_classes_that_smoothing_blurs(lengths):
    assert accuracy(profiled(UNLIKE, lengths=lengths)) > 0.9
    assert accuracy(profiled(UNLIKE, output="distance")) < 0.75


def test_the_iteration_finds_the_leading_singular_vectors(monkeypatch):
    monkeypatch.setattr(profiles, "normalize", lambda rows, copy: rows)
    graph = drawn(0.01 + 0.2 * np.eye(4))
    [contexts] = profiled(graph, 4).fit()._features["profiles"]["contexts"]
    A = nx.to_numpy_array(graph)
    padded = A.sum(axis=1) + 4 * A.sum() / N
    leading = np.linalg.svd(A / np.sqrt(np.outer(padded, padded)))[0][:, :4]
    assert subspace_angles(contexts, leading).max() < 0.05
    assert_allclose(contexts.T @ contexts, np.eye(4), atol=1e-4)


def test_a_column_is_lowest_around_its_own_waypoint():
    model = profiled(drawn(0.002 + 0.1 * np.eye(4)), 4).fit()
    assert np.mean(model.transform(None)[:, :4].argmin(axis=1) == model.labels_) > 0.95


def test_twins_are_equal_and_the_last_column_is_the_degree():
    graph = UNLIKE.copy()
    graph.add_edges_from((N, neighbour) for neighbour in UNLIKE[0])
    model = profiled(graph)
    Z = model.fit_transform(range(N + 1))
    assert Z.shape == (N + 1, 9) == (N + 1, len(model.get_feature_names_out()))
    assert_allclose(Z[N], Z[0], atol=1e-6)
    assert_allclose(Z[:, -1], np.log1p([graph.degree[v] for v in range(N + 1)]), 1e-6)


def test_direction_alone_can_tell_the_classes():
    """Without direction, every pair of classes is joined equally often."""
    ahead = np.roll(np.eye(4), 1, axis=1)
    graph = drawn(0.03 * (1 + ahead - ahead.T), directed=True)
    model = profiled(graph)
    assert accuracy(model) > 0.9
    assert accuracy(profiled(graph, directed=False)) < 0.4
    degrees = [(graph.out_degree[v], graph.in_degree[v]) for v in NODES]
    assert_allclose(model.transform(NODES)[:, 16:], np.log1p(degrees), 1e-6)


def test_weights_alone_can_tell_the_classes_in_any_unit():
    links = nx.to_numpy_array(drawn(np.full((4, 4), 0.08)))
    weighted = sparse.csr_array(links * np.where(CLASSES[:, None] ^ CLASSES == 1, 6, 1))
    assert accuracy(profiled(weighted)) > 0.9
    assert accuracy(profiled(weighted, weight=None)) < 0.4
    Z, scaled = (profiled(weighted * unit).fit_transform() for unit in (1, 2.0**200))
    assert_allclose(scaled, Z, atol=1e-2)


def test_each_component_keeps_to_its_own_columns():
    graph = nx.disjoint_union_all([UNLIKE, nx.grid_2d_graph(20, 20), nx.path_graph(2)])
    graph.add_node(len(graph))
    Z = profiled(graph, 10).fit_transform(range(len(graph)))
    assert Z[:N, :6].all()
    assert Z[N:-3, 6:].any(axis=0).all()
    assert not Z[:N, 6:10].any()
    assert not Z[N:-3, :6].any()
    assert_allclose(Z[-3:], np.outer([np.log(2), np.log(2), 0], np.eye(11)[-1]))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=20),
    st.integers(1, 6),
    st.sampled_from([nx.Graph, nx.DiGraph]),
    st.sampled_from(["given", "walk"]),
)
def test_any_small_graph_has_bounded_profiles_that_an_update_keeps(
    edges, rank, kind, lengths
):
    graph = nx.empty_graph(8, kind)
    graph.add_edges_from(edges)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        model = profiled(graph, rank, lengths=lengths).fit()
        Z = model.transform(None)
        assert np.abs(Z).max() <= np.log(8) + 1e-6
        assert_allclose(model.update(graph).transform(None), Z, atol=1e-6)
        graph.add_edges_from([(0, 8), (8, 9), (10, 11)])
        assert np.isfinite(model.update(graph).transform(None)).all()


def test_a_trained_classifier_serves_new_nodes():
    old, new = NODES[~KNOWN], NODES[KNOWN]
    model = profiled(UNLIKE.subgraph(old.tolist()))
    pipe = make_pipeline(model, classifier()).fit(old, CLASSES[old])
    assert_array_equal(model.transform(old, graph=UNLIKE), model.transform(old))
    assert pipe[1].score(model.transform(new, graph=UNLIKE), CLASSES[new]) > 0.9
    model.update(UNLIKE)
    assert pipe.score(NODES, CLASSES) > 0.9


def test_a_new_node_is_known_by_its_new_neighbours():
    new = NODES[KNOWN][:12]
    hidden = {*new.tolist(), *(v for u in new for v in UNLIKE[u])}
    old = [v for v in UNLIKE if v not in hidden]
    model = profiled(UNLIKE.subgraph(old), 4)
    pipe = make_pipeline(model, classifier()).fit(old, CLASSES[old])
    assert pipe[1].score(model.transform(new, graph=UNLIKE), CLASSES[new]) > 0.8


def test_pair_features_compare_profiles():
    pairs = PairFeatures(profiled(UNLIKE)).fit()
    first, second = pairs.embedding_.transform([0, 1])
    assert pairs.transform([(0, 1)])[0, -1] == np.abs(first - second).max()


def test_a_search_over_outputs_shares_one_fit(tmp_path, monkeypatch):
    calls, fit_graph = [], fit.fit_graph
    monkeypatch.setattr(fit, "fit_graph", lambda *a: calls.append(a) or fit_graph(*a))
    pipe = make_pipeline(profiled(UNLIKE, memory=tmp_path), classifier())
    grid = {"nodeembedding__output": ["distance", "profile"]}
    search = GridSearchCV(pipe, grid, cv=2).fit(NODES, CLASSES)
    assert search.best_params_ == {"nodeembedding__output": "profile"}
    assert len(calls) == 1


@pytest.mark.parametrize("outputs", [("profile", "affinity"), ("distance", "profile")])
def test_a_change_to_or_from_profiles_needs_a_fit(karate, outputs):
    model = profiled(karate, 2, output=outputs[0]).fit().set_params(output=outputs[1])
    with pytest.raises(ValueError, match="Call fit again"):
        model.transform(None)


def test_dask_refuses_profiles():
    with pytest.raises(ValueError, match="profiles, use NodeEmbedding"):
        embed(None, output="profile")
