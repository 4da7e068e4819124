from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from support import SYMMETRIC, distances, product, with_lengths

from minplus_learn._factorization.waypoints import is_exhaustive


@pytest.fixture(params=SYMMETRIC)
def make(request):
    return SYMMETRIC[request.param]


def through(D, waypoints):
    legs = D[:, list(waypoints)]
    return np.linalg.norm(D - product(legs, legs.T))


def test_a_labelled_graph_fits_as_its_distances_do(make, karate):
    graph = nx.relabel_nodes(karate, {0: "hi", 1: (1, 2), 2: 2.5, 33: frozenset()})
    model = make(3).fit(graph)
    assert list(model.nodes_) == list(graph)
    assert_array_equal(model.embedding_, make(3).fit(distances(graph)).embedding_)
    assert_array_equal(model.transform(graph), model.embedding_)
    assert_array_equal(model.labels_, model.embedding_.argmin(axis=1))


def test_a_graph_in_another_order_and_with_a_new_node_is_aligned(make, karate):
    model = make(3).fit(karate)
    grown = nx.Graph([("new", 0), *reversed(list(karate.edges))])
    features = dict(zip(grown, model.transform(grown), strict=True))
    assert_array_equal([features[node] for node in karate], model.embedding_)
    assert_allclose(features["new"], features[0] + 1, atol=0.6)


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_few_subsets_are_all_tried(rank):
    D = distances(with_lengths(nx.petersen_graph(), rank))
    model = SYMMETRIC["actual"](rank).fit(D)
    best = min(through(D, subset) for subset in combinations(range(10), rank))
    assert model.reconstruction_err_ == pytest.approx(best)
    assert_array_equal(model.transform(D + 1), D[:, model.waypoints_] + 1)


def test_no_swap_improves_a_greedy_choice(karate):
    assert not is_exhaustive(34, 8)
    D = distances(with_lengths(karate))
    model = SYMMETRIC["actual"](8, tol=0).fit(D)
    swaps = [{*kept, v} for kept in combinations(model.waypoints_, 7) for v in range(34)]
    assert min(through(D, s) for s in swaps) == pytest.approx(model.reconstruction_err_)


def test_cross_validation_slices_both_axes(make):
    graph = nx.barbell_graph(30, 0)
    pipeline = make_pipeline(make(2), LogisticRegression())
    assert cross_val_score(pipeline, distances(graph), np.arange(60) // 30).mean() > 0.9


def test_explanations(make):
    graph = nx.barbell_graph(6, 3)
    model = make(2).fit(nx.relabel_nodes(graph, str))
    sides = {frozenset(int(v) > 7 for v in near) for near in model.closest_nodes(3)}
    assert sides == {frozenset([True]), frozenset([False])}
    route = model.explain("0", "14")
    legs = model.embedding_[[0, 14], route.waypoint]
    assert route[1:] == (*legs, model.inverse_transform(model.embedding_)[0, 14])
    with pytest.raises(ValueError, match="Unknown node label 0"):
        model.explain(0, "14")


def test_refitting_forgets_the_graph(karate):
    model = SYMMETRIC["actual"]().fit(karate).set_params(waypoints="virtual")
    assert not {"nodes_", "waypoints_"} & set(vars(model.fit(distances(karate))))


def test_asymmetry_at_rounding_level_is_accepted(make, karate):
    D = distances(karate)
    noisy = D * (1 + 1e-15 * np.random.default_rng(0).normal(size=D.shape))
    errors = [make(2).fit(X).reconstruction_err_ for X in (D, noisy)]
    assert errors[0] == pytest.approx(errors[1], rel=1e-3)


@pytest.mark.parametrize("labels", [list("abcd"), [0, 1, 7, 8], [0.5, 3, 2, 1]])
def test_columns_in_another_order_are_refused(make, labels):
    frame = pd.DataFrame(distances(nx.path_graph(4)), labels, labels)
    assert sorted(make().fit(frame).closest_nodes()[0]) == sorted(labels)
    with pytest.raises(ValueError, match="another order"):
        make().fit(frame.iloc[:, ::-1])
    with pytest.raises(ValueError, match="another order"):
        make().fit(frame).transform(frame.iloc[:, ::-1])


@pytest.mark.parametrize(
    "X, message",
    [
        ([[0, 1], [2, 0]], "not symmetric.*MinPlusFactorization"),
        ([[0, 1], [np.inf, 0]], "not symmetric"),
        (nx.DiGraph([(0, 1)]), "directed.*MinPlusFactorization"),
        (np.ones((3, 4)), "square"),
        (pdist(np.eye(4)), "squareform"),
    ],
)
def test_bad_input(make, X, message):
    with pytest.raises(ValueError, match=message):
        make().fit(X)
