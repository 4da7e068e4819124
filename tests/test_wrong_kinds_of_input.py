"""Input that is valid in form, but not what the estimator models. The user is told."""

import re

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sklearn
import sklearn.metrics
import sklearn.neighbors
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer
from support import SYMMETRIC, city_blocks, product, quiet

from minplus_learn import (
    DistanceIndex,
    MinPlusFactorization,
    MinPlusRegressor,
    NodeEmbedding,
)
from minplus_learn.distributed import embed

symmetric = SYMMETRIC["symmetric"]
D = city_blocks(30)
POINTS = np.random.default_rng(0).uniform(0, 9, (40, 3))
NAMES = {"numpy": np, "networkx": nx, "sklearn": sklearn, "NodeEmbedding": NodeEmbedding}


def followed(message, pattern, X):
    return eval(re.search(pattern, str(message))[1], NAMES | {"X": X})


@pytest.mark.parametrize("selector", [RFE, SelectFromModel])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_selectors_keep_the_routes_that_decide(selector, noise):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 10, (300, 5))
    y = np.minimum(X[:, 1] + 1, X[:, 3] + 2) + rng.normal(0, noise, 300)
    model = MinPlusRegressor(random_state=0).fit(X, y)
    share = np.mean(X[:, 1] + 1 < X[:, 3] + 2)
    assert_allclose(model.feature_importances_, [0, share, 0, 1 - share, 0], atol=0.03)
    chosen = selector(model, importance_getter="feature_importances_").fit(X, y)
    assert_array_equal(chosen.get_support(indices=True), [1, 3])


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_a_regression_that_loses_to_the_mean_says_so(norm):
    routes = (POINTS + np.array([1, 0, 2])).min(axis=1)
    targets = pd.DataFrame({"fine": routes, "other": POINTS[:, 0] / 100})
    with pytest.warns(UserWarning, match="target 'other' worse.*not look like routes"):
        MinPlusRegressor(norm).fit(POINTS, targets)
    with quiet():
        MinPlusRegressor(norm).fit(POINTS, routes + 1e9)
        MinPlusRegressor(norm).fit(POINTS[:1], [0.1])


@pytest.mark.parametrize(
    "X, pattern, expected",
    [
        (np.exp(-D / 9), r"similarities with (.*?\)),", D / 9),
        (1 - D**2 / D.max() ** 2, r"correlations with (.*?\)\))", D * 2**0.5 / D.max()),
    ],
)
def test_similarities_are_converted(X, pattern, expected):
    with pytest.warns(UserWarning, match="diagonal.*similarities") as caught:
        symmetric().fit(X)
    converted = followed(caught[0].message, pattern, X)
    assert_allclose(converted, expected, atol=1e-9)
    with quiet():
        symmetric().fit(converted)


def test_a_covariance_is_a_similarity_but_round_trips_are_not():
    with pytest.warns(UserWarning, match="similarities"):
        symmetric().fit(np.cov(np.random.default_rng(0).normal(size=(9, 50)).cumsum(0)))
    with quiet():
        symmetric().fit(product(POINTS, POINTS.T))


def with_zeros(graph, share):
    rng = np.random.default_rng(0)
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = float(rng.random() >= share)
    return graph


@pytest.mark.parametrize(
    "graph", [with_zeros(nx.path_graph(99), 0.9), with_zeros(nx.complete_graph(30), 0.3)]
)
def test_zeros_that_merge_the_nodes_get_a_warning(graph):
    for fit in NodeEmbedding(graph, 2).fit, lambda: symmetric().fit(graph):
        with pytest.warns(UserWarning, match="weight 0. A weight is a length"):
            fit()
    with quiet():
        NodeEmbedding(graph, 2, lengths="overlap").fit()
        NodeEmbedding(graph, 2, weight=None).fit()
        DistanceIndex(graph).fit()  # whose distances are right


def test_zeros_get_a_warning_on_dask_too():
    edges = nx.to_pandas_edgelist(with_zeros(nx.path_graph(40), 0.9))
    with pytest.warns(UserWarning, match="weight 0. A weight is a length"):
        embed(dd.from_pandas(edges, 2), 2)


def test_a_few_links_of_length_zero_are_ordinary():
    with quiet():
        NodeEmbedding(with_zeros(nx.grid_2d_graph(9, 9), 0.3), 2).fit()


@pytest.mark.parametrize("X", [POINTS, POINTS.T, np.indices((6, 6)).reshape(2, -1).T])
def test_coordinates_are_not_told_to_pivot(X):
    with pytest.raises(ValueError, match="pairwise_distances") as error:
        symmetric().fit(X)
    assert "pivot" not in str(error.value)
    table = followed(error.value, r"pass (sklearn.*?\)),", X)
    assert len(symmetric().fit(table).embedding_) == len(X)
    if len(X) > 10:
        embedding = followed(error.value, r"use (NodeEmbedding.*?False\))", X)
        assert len(embedding.fit().embedding_) == len(X)


def test_two_columns_of_ids_are_made_a_graph(karate):
    X = np.array(karate.edges)
    with pytest.raises(ValueError, match="each row is an edge") as error:
        symmetric().fit(X)
    graph = followed(error.value, r"pass (networkx.*?\)\))", X)
    assert nx.utils.graphs_equal(graph, karate)


@pytest.mark.parametrize(
    "steps", [[make_union(symmetric())], [FunctionTransformer(), symmetric()]]
)
def test_folds_that_cut_one_axis_are_explained(steps):
    y, last = np.arange(30) % 2, LogisticRegression()
    with pytest.raises(ValueError, match="first step of its Pipeline") as error:
        cross_val_score(make_pipeline(*steps, last), D, y, error_score="raise")
    assert "pivot" not in str(error.value)
    assert np.isfinite(cross_val_score(make_pipeline(symmetric(), last), D, y)).all()


@pytest.mark.parametrize("model", [symmetric(), MinPlusFactorization()])
@pytest.mark.parametrize("sizes", [(5, 5), (4, 6)])
def test_a_list_of_graphs_is_refused(model, sizes):
    graphs = list(map(nx.path_graph, sizes))
    with pytest.raises(TypeError, match="list of graphs") as error:
        model.fit(graphs)
    embedding = followed(error.value, r"use (NodeEmbedding.*\))", graphs)
    assert len(embedding.fit().nodes_) == 10


@pytest.mark.parametrize(
    "form", [nx.Graph, nx.to_scipy_sparse_array, nx.to_pandas_edgelist]
)
def test_a_routed_graph_that_was_cut_into_folds_is_refused(form):
    graph, X, y = form(nx.cycle_graph(30)), np.arange(30)[::-1], np.arange(30) // 15
    with sklearn.config_context(enable_metadata_routing=True):
        embedding = NodeEmbedding(graph, 4, random_state=0)
        pipe = make_pipeline(
            embedding.set_transform_request(graph=True), LogisticRegression()
        )
        with pytest.raises(ValueError, match="cuts any metadata"):
            cross_val_score(pipe, X, y, params={"graph": graph}, error_score="raise")
    features = embedding.fit().transform(X, graph=graph)
    assert cross_val_score(LogisticRegression(), features, y).mean() > 0.7
