"""Walk and overlap lengths, direction and smoothing."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import distances, quiet, with_lengths

from minplus_learn import NodeEmbedding
from minplus_learn._input.network import read_network

both_lengths = pytest.mark.parametrize("lengths", ["walk", "overlap"])
nodes = st.integers(0, 7)
kinds = st.sampled_from([nx.MultiGraph, nx.MultiDiGraph])
edge_lists = st.lists(st.tuples(nodes, nodes, st.integers(0, 5)))
BLOCKS = nx.planted_partition_graph(5, 60, 0.12, 0.02, seed=0)
CLASSES = np.arange(300) // 60


def embed(graph, rank=8, **parameters):
    return NodeEmbedding(graph, rank, random_state=0, **parameters).fit()


def accuracy(features, classes=CLASSES):
    classifier = make_pipeline(StandardScaler(), LogisticRegression(max_iter=999))
    return cross_val_score(classifier, features, classes).mean()


def strengths_and_lengths(kind, edges, lengths):
    graph = nx.empty_graph(8, kind)
    graph.add_weighted_edges_from(edges)
    W = nx.to_numpy_array(graph) * (1 - np.eye(8))
    found = read_network(graph, "weight", lengths=lengths).lengths.tocoo()
    assert set(zip(found.row, found.col, strict=True)) == set(map(tuple, np.argwhere(W)))
    return W, zip(found.row, found.col, found.data, strict=True)


@given(kinds, edge_lists)
def test_walk_lengths_follow_their_definition(kind, edges):
    W, found = strengths_and_lengths(kind, edges, "walk")
    for u, v, length in found:
        expected = -np.log(W[u, v] / np.sqrt(W[u].sum() * W[:, v].sum()))
        assert length == pytest.approx(expected, abs=1e-12)


@given(kinds, edge_lists)
def test_overlap_lengths_follow_their_definition(kind, edges):
    W, found = strengths_and_lengths(kind, edges, "overlap")
    ties = W + W.T if kind is nx.MultiDiGraph else W
    q = (1.0 + np.count_nonzero(ties, axis=1)) ** -0.5
    for u, v, length in found:
        shared = np.minimum(ties[u], ties[v]) @ q + W[u, v] * np.sqrt(q[u] * q[v])
        size = max(ties[x] @ q + ties[x][ties[x] > 0].mean() * q[x] for x in (u, v))
        assert length == pytest.approx(0.3 - np.log(min(1, shared / size)))


@both_lengths
@pytest.mark.parametrize("graph", [nx.cycle_graph(6), nx.complete_graph(6)])
def test_heavier_is_closer_in_any_unit(graph, lengths):
    graph = graph.copy()
    nx.set_edge_attributes(graph, 1, "weight")
    graph.edges[0, 1]["weight"] = 9
    model = embed(graph, 6, lengths=lengths)
    assert model.distance(0, 1) < 0.7 * model.distance(0, 5)
    scaled = embed(nx.to_scipy_sparse_array(graph) * 1e6, 6, lengths=lengths)
    assert_allclose(scaled.distance(0, [1, 5]), model.distance(0, [1, 5]), atol=1e-4)


@both_lengths
@pytest.mark.parametrize("strength", [-1, np.nan, np.inf])
def test_a_bad_strength_names_its_edge(lengths, strength):
    with pytest.raises(ValueError, match=r"Edge \(0, 1\) has strength"):
        embed(nx.DiGraph([(0, 1, {"weight": strength})]), 1, lengths=lengths)


@pytest.mark.parametrize("lengths", ["given", "walk", "overlap"])
def test_ignoring_direction_is_the_undirected_copy(lengths):
    purchases = nx.DiGraph(
        (user, f"p{user % 7 + k}") for user in range(60) for k in (0, 1)
    )
    with quiet():
        model = embed(purchases, lengths=lengths, directed=False)
    copy = embed(purchases.to_undirected(), lengths=lengths)
    assert_array_equal(model.transform(None), copy.transform(None))
    assert model.score() == copy.score()


def test_an_undirected_graph_can_be_read_as_directed(karate):
    model = embed(karate, 34, directed=True)
    assert model.embedding_.shape == (34, 68)
    assert_allclose(model.pairwise_distances(None), distances(karate), atol=1e-4)


def test_a_round_of_smoothing_moves_legs_toward_the_neighbours():
    graph = nx.barabasi_albert_graph(40, 2, seed=0)
    weights = nx.to_numpy_array(graph)
    weights *= weights.sum(axis=0) ** -0.25  # hubs count for less
    plain, smooth = embed(graph), embed(graph, smoothing=1)
    legs = plain.transform(None)
    expected = 0.3 * legs + 0.7 * weights @ legs / weights.sum(axis=1, keepdims=True)
    assert_allclose(smooth.transform(None), expected)
    assert_array_equal(smooth.embedding_, legs)


@both_lengths
def test_smoothing_helps_a_classifier_and_moves_no_distance(lengths):
    options = {"lengths": lengths, "n_landmarks": len(BLOCKS)}
    raw, smooth = (embed(BLOCKS, smoothing=s, **options) for s in (0, "auto"))
    assert_array_equal(raw.transform(None), smooth.embedding_)
    assert_array_equal(raw.pairwise_distances(None), smooth.pairwise_distances(None))
    raw_error, error = (1 - accuracy(model.transform(None)) for model in (raw, smooth))
    assert error < 0.9 * raw_error


@both_lengths
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("output", ["distance", "affinity"])
def test_new_nodes_are_classified_in_a_disconnected_graph(lengths, kind, output):
    whole = kind(nx.union(BLOCKS, nx.Graph(["ab", "bc", "xy"])))
    whole.add_node("alone")
    old, new = [v for v in range(300) if v % 10], list(range(0, 300, 10))
    model = embed(
        kind(whole.subgraph(set(whole) - set(new))), lengths=lengths, output=output
    )
    assert_array_equal(model.transform(old, graph=whole), model.transform(old))
    assert np.isfinite(model.transform(None, graph=whole)).all()
    classifier = make_pipeline(StandardScaler(), LogisticRegression())
    classifier.fit(model.transform(old), CLASSES[old])
    assert classifier.score(model.transform(new, graph=whole), CLASSES[new]) > 0.6


def labelled_graph(data, name):
    graph = nx.from_pandas_edgelist(
        pd.read_csv(data / f"{name}_edges.csv"), "id_1", "id_2"
    )
    graph = nx.Graph(graph.subgraph(max(nx.connected_components(graph), key=len)))
    classes = pd.read_csv(data / f"{name}_target.csv", index_col="id")["target"]
    return graph, classes[list(graph)]


def test_overlap_features_classify_papers_better_than_hop_counts(data):
    graph, classes = labelled_graph(data, "cora")
    overlap, hops = (
        accuracy(embed(graph, 32, lengths=lengths).transform(None), classes)
        for lengths in ("overlap", "given")
    )
    assert overlap > hops + 0.02


def test_standardized_legs_cluster_by_place_and_not_by_remoteness():
    graph = nx.disjoint_union_all(
        nx.barabasi_albert_graph(60, 1, seed=s) for s in range(5)
    )
    graph.add_edges_from(combinations(range(0, 300, 60), 2))
    graph.add_edges_from(np.random.default_rng(0).integers(300, size=(30, 2)).tolist())
    model = embed(graph, 16, lengths="walk")

    def agreement(features):
        return adjusted_rand_score(
            CLASSES, KMeans(5, n_init=9, random_state=0).fit_predict(features)
        )

    assert (
        agreement(model.transform(None)) > agreement(model._features["smoothed"]) + 0.02
    )


def test_neighbours_adjust_little_used_legs_to_a_classifiers_gain(data, monkeypatch):
    graph, classes = labelled_graph(data, "facebook")
    adjusted = accuracy(embed(graph, 32, n_landmarks=384).transform(None), classes)
    monkeypatch.setattr("minplus_learn._embedding.projection._ADJUSTMENT", 0)
    raw = accuracy(embed(graph, 32, n_landmarks=384).transform(None), classes)
    assert adjusted > raw + 0.005


@pytest.mark.parametrize(
    "name, value",
    [("lengths", "hops"), ("smoothing", -1), ("directed", "no"), ("memory", 3)],
)
def test_bad_parameter_is_named(karate, name, value):
    with pytest.raises(ValueError, match=name):
        NodeEmbedding(with_lengths(karate), **{name: value}).fit()


def test_each_waypoint_gets_four_landmarks_at_least():
    params = NodeEmbedding(None, 100, lengths="walk")._begin()
    assert params.count_landmarks(n=5000, n_edges=10_000) == 400
