import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding, PairFeatures


def describe(graph, rank=4):
    return PairFeatures(NodeEmbedding(graph, rank, lengths="walk", random_state=0))


def test_features_are_named_symmetric_and_finite(karate):
    model = describe(nx.union(karate, nx.path_graph("xy"))).set_output(transform="pandas")
    pairs = [(0, 33), (5, 5), (3, "x"), ("x", "y")]
    found = model.fit_transform(pairs)
    assert_array_equal(found, model.transform([pair[::-1] for pair in pairs]))
    assert np.isfinite(found).all(axis=None)
    embedding = model.embedding_
    assert found["distance"][0] == embedding.distance(0, 33) < found["distance"][2]
    legs = dict(zip(embedding.nodes_, embedding.embedding_, strict=True))
    assert_allclose(found["legs_euclidean"][0], np.linalg.norm(legs[0] - legs[33]))
    assert_allclose(found["mean_leg_sum"][0], legs[0].mean() + legs[33].mean())
    assert not hasattr(model.embedding, "embedding_")


def test_a_directed_pair_has_two_distances():
    model = describe(nx.DiGraph([(i, (i + k) % 9) for i in range(9) for k in (1, 2)]), 9)
    forth, back = model.fit_transform([(0, 1), (1, 0)])
    assert list(model.get_feature_names_out()[:2]) == ["distance", "reverse_distance"]
    assert forth[0] == back[1] < forth[1] == back[0]


@pytest.mark.parametrize("labels", [[7, 0, 3], list("abc"), [(0, 1), (1, 0), (2, 2)]])
def test_pairs_in_any_container(labels):
    model = describe(nx.path_graph(labels), 2).fit()
    pairs = [(labels[0], labels[2]), (labels[1], labels[0])]
    containers = [np.array(pairs), pd.DataFrame(pairs), pd.Series(pairs), iter(pairs)]
    if not isinstance(labels[0], tuple):
        containers.append(pl.DataFrame(pairs, orient="row"))
    for X in containers:
        assert_array_equal(model.transform(X), model.transform(pairs))


@pytest.mark.parametrize(
    "X, message",
    [([0, 1], "two columns"), (np.zeros((2, 3)), "3 column"), ([(0, 99)], "label 99")],
)
def test_bad_pairs(karate, X, message):
    with pytest.raises(ValueError, match=message):
        describe(karate).fit(X)


def test_a_search_reaches_the_embedding_and_finds_hidden_edges():
    graph, rng = nx.relaxed_caveman_graph(12, 10, 0.03, seed=0), np.random.default_rng(0)
    hidden = rng.permutation(list(graph.edges))[:50]
    pairs = np.vstack([hidden, rng.permutation(list(nx.non_edges(graph)))[:50]])
    graph.remove_edges_from(hidden)
    pipe = make_pipeline(describe(graph), StandardScaler(), LogisticRegression())
    grid = {"pairfeatures__embedding__rank": [1, 12]}
    search = GridSearchCV(pipe, grid, scoring="roc_auc", cv=2).fit(
        pairs, np.arange(100) < 50
    )
    assert search.best_params_ == {"pairfeatures__embedding__rank": 12}
    assert search.best_score_ > 0.9


def test_the_smoothed_leg_sum_is_of_the_smoothed_legs(karate):
    embedding = NodeEmbedding(karate, 4, smoothing=2, random_state=0)
    model = PairFeatures(embedding).set_output(transform="pandas")
    found = model.fit_transform([(0, 16)])["smoothed_leg_sum"]
    assert_allclose(found, model.embedding_.transform([0, 16]).mean(axis=1).sum())
