"""Tables and edge attributes as users bring them."""

import re
from datetime import timedelta

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from support import (
    FACTORIZATIONS,
    SYMMETRIC,
    arbitrary_targets,
    distances,
    quiet,
    with_lengths,
)

from minplus_learn import MinPlusFactorization, MinPlusRegressor, NodeEmbedding, algebra
from minplus_learn.graph import shortest_path_distances

GRAPH = with_lengths(nx.connected_watts_strogatz_graph(30, 4, 0.2, seed=0))
D = distances(GRAPH)


def pairs(labels):
    rows = [(labels[i], labels[j], D[i, j]) for i in range(6) for j in range(i + 1, 6)]
    return pd.DataFrame(rows, columns=["from_id", "to_id", "minutes"])


def follow(advice, X, start):
    """Run the code that a message offers."""
    scope = {"X": X}
    code = re.search(f"{start}.*columns=labels\\)", str(advice)).group()
    for blank, name in ("from", "from_id"), ("to", "to_id"), ("length", "minutes"):
        code = code.replace(f"<{blank}>", repr(name))
    exec(code, scope)
    return scope["X"]


@pytest.mark.parametrize("labels", ["abcdef", range(6), range(10, 70, 10)])
@pytest.mark.parametrize("call", [SYMMETRIC["actual"](2).fit, algebra.kleene_star])
def test_a_pivot_with_other_nodes_on_each_axis_is_refused_with_the_fix(labels, call):
    pivot = pairs(labels).pivot(index="from_id", columns="to_id", values="minutes")
    with pytest.raises(ValueError, match="different nodes") as error:
        call(pivot)
    model = SYMMETRIC["symmetric"](6).fit(follow(error.value, pivot, "labels = "))
    assert model.explain(labels[1], labels[2]).length == pytest.approx(D[1, 2], abs=1e-3)


def test_a_default_index_beside_numbered_columns_is_accepted():
    with quiet():
        model = SYMMETRIC["symmetric"]().fit(pd.DataFrame(D, columns=range(1, 31)))
    assert_array_equal(model.embedding_, SYMMETRIC["symmetric"]().fit(D).embedding_)


@pytest.mark.parametrize("labels", ["abcdef", range(6)])
def test_a_long_table_gets_advice_that_works(labels):
    with pytest.raises(ValueError, match=r"pivot.*cut-off.*inf") as error:
        SYMMETRIC["symmetric"]().fit(pairs(labels))
    matrix = follow(error.value, pairs(labels), "X = X.pivot")
    assert_allclose(matrix.iloc[0, 1:], D[0, 1:6])
    assert SYMMETRIC["symmetric"](6).fit(matrix).reconstruction_err_ < 1e-3


def test_a_long_table_is_not_fitted_without_a_word():
    with pytest.warns(UserWarning, match="look like ids.*pivot"):
        MinPlusFactorization().fit(pairs(range(6)))
    with pytest.raises(ValueError, match=r"look like ids.*pivot"):
        MinPlusFactorization().fit(pairs("abcdef"))


@pytest.mark.parametrize(
    "names", [["time", "to_index", "from_index", "p50"], list("abcd"), range(4), None]
)
def test_a_long_table_is_known_by_any_order_and_names_of_columns(names):
    u, v = np.triu_indices(30, 1)
    X = np.column_stack([D[u, v], v, u, 2 * D[u, v]])
    with pytest.warns(UserWarning, match=r"look like ids.*index=<from>"):
        MinPlusFactorization(1).fit(X if names is None else pd.DataFrame(X, None, names))


@pytest.mark.parametrize("high", [3, 30, 300])
def test_a_table_of_counts_is_not_taken_for_pairs(high):
    with quiet():
        MinPlusFactorization(1).fit(
            np.random.default_rng(0).integers(high, size=(200, 6))
        )


def test_columns_match_whatever_their_type_of_number():
    frame = pd.DataFrame(D[:, :3], columns=[1, 2, 3])
    model = MinPlusFactorization().fit(frame)
    as_floats = frame.set_axis([1.0, 2.0, 3.0], axis=1)
    assert_array_equal(model.transform(as_floats), model.transform(frame))


@pytest.mark.parametrize(
    "model", [MinPlusFactorization(), MinPlusRegressor(n_restarts=1)]
)
@arbitrary_targets
def test_numbered_columns_must_be_those_of_the_fit(model):
    frame = pd.DataFrame(D[:, :4], columns=[10, 20, 30, 40])
    model.fit(frame, D[:, 9])
    with pytest.raises(ValueError, match="another order"):
        model.transform(frame[[20, 10, 30, 40]])
    with pytest.raises(ValueError, match="did not have: 50"):
        model.transform(frame.rename(columns={40: 50}))


def test_a_product_of_frames_needs_one_order_of_labels():
    frame = pd.DataFrame(D[:3, :3], list("abc"), list("abc"))
    with pytest.raises(ValueError, match="another order"):
        algebra.matmul(frame, frame.iloc[::-1])


@pytest.mark.parametrize("value", [4294967.295, 9999, 65535, 1e9, -1])
@pytest.mark.parametrize("name", FACTORIZATIONS)
def test_a_number_for_no_route_is_named(name, value):
    marked = np.triu(np.random.default_rng(0).random(D.shape) < 0.03, 1)
    X, model = np.where(marked | marked.T, value, 100 * D), FACTORIZATIONS[name]()
    message = f"value {value:.10g} at .*with inf"
    with pytest.warns(UserWarning, match=message):
        model.fit(X)
    with pytest.warns(UserWarning, match=message):
        model.fit(100 * D).transform(X)


@pytest.mark.parametrize("scale", [1e-3, 1, 100])
@pytest.mark.parametrize("value", [2.0**63, 1e7 / 3, -1, -1e8 / 3])
def test_one_wild_entry_is_named_at_any_scale(value, scale):
    X = pd.DataFrame(scale * D).add_prefix("c")
    X.iloc[3, 7] = value
    with pytest.warns(UserWarning, match=r"at \(3, 'c7'\)"):
        MinPlusFactorization(1).fit(X)


def test_a_wild_entry_is_found_outside_the_sample_and_hides_no_other():
    X = np.random.default_rng(0).random((3000, 200))
    X[:, 9], X[1001, 7] = 2147483647, 2.0**63
    with pytest.warns(UserWarning, match=r"\(1001, 7\); and 2147483647 at \(0, 9\)"):
        MinPlusFactorization(1).fit(X)


@pytest.mark.parametrize("name", FACTORIZATIONS)
def test_a_node_at_no_distance_from_any_is_named(name):
    X = D.copy()
    X[4] = X[:, 4] = 0
    with pytest.warns(UserWarning, match="only zeros for node 4"):
        FACTORIZATIONS[name]().fit(X)


@pytest.mark.parametrize("name", FACTORIZATIONS)
def test_groups_that_no_known_entry_connects_are_named(name):
    group = np.arange(30) < 20
    X = np.where(group[:, None] == group, D, np.nan)
    with pytest.warns(UserWarning, match=r"do not connect.* 20, 21"):
        FACTORIZATIONS[name]().fit(X)
    X[0, 25] = X[25, 0] = D[0, 25]
    with quiet():
        FACTORIZATIONS[name]().fit(X)


def test_a_rectangular_sparse_matrix_gets_the_recipe():
    with pytest.raises(ValueError, match=r"bmat.*Two kinds of node"):
        NodeEmbedding(sparse.csr_array(np.ones((3, 4)))).fit()


@arbitrary_targets
def test_a_number_for_no_route_is_named_in_targets_and_edges():
    with pytest.warns(UserWarning, match="y has the value 99999"):
        MinPlusRegressor().fit(D[:, :3], np.where(np.arange(30) < 3, 99999, D[5]))
    graph = GRAPH.copy()
    graph.add_weighted_edges_from([(0, 15, 99999), (3, 20, 99999)])
    with pytest.warns(UserWarning, match="edges have the value 99999"):
        NodeEmbedding(graph, 2).fit()


TWO_TOWNS = D + 1000 * np.not_equal.outer(np.arange(30) < 12, np.arange(30) < 12)


@pytest.mark.parametrize(
    "X", [D, D + 1e6 * (1 - np.eye(30)), distances(GRAPH, None) - 1, TWO_TOWNS]
)
def test_clean_distances_get_no_warning(X):
    with quiet():
        SYMMETRIC["symmetric"](n_restarts=1).fit(X).transform(X)


def test_edges_without_the_attribute_are_counted():
    graph = nx.path_graph(4)
    graph.edges[0, 1]["travel_time"] = 5
    with pytest.warns(UserWarning, match="2 of 3 edges lack the attribute 'travel_time'"):
        assert shortest_path_distances(graph, "travel_time")[0, 3] == 7
    with pytest.warns(UserWarning, match="To use 'travel_time'"):
        assert shortest_path_distances(graph)[0, 3] == 3
    with quiet():
        shortest_path_distances(graph, None)
        shortest_path_distances(nx.Graph([(0, 1, {"colour": "red", "open": True})]))


def test_asymmetry_from_float32_is_offered_averaging():
    noisy = D * (1 + 3e-5 * np.random.default_rng(0).normal(size=D.shape))
    with pytest.raises(ValueError, match=r"\(X \+ X.T\) / 2"):
        SYMMETRIC["symmetric"]().fit(noisy)
    matrix = nx.to_scipy_sparse_array(GRAPH)
    matrix.data[0] *= 1 + 3e-5
    with pytest.warns(UserWarning, match="nearly symmetric"):
        NodeEmbedding(matrix, 2).fit()


DURATIONS = pl.DataFrame({"a": [timedelta(seconds=1), timedelta(0)], "b": [1.0, 2.0]})
OBJECTS = np.array([[np.timedelta64(1, "s"), 1.0], [np.timedelta64(1, "h"), 2.0]], object)


@pytest.mark.parametrize(
    "call",
    [
        lambda: MinPlusFactorization(1).fit(DURATIONS),
        lambda: MinPlusFactorization(1).fit(OBJECTS),
        lambda: MinPlusRegressor().fit(np.eye(2), DURATIONS["a"]),
        lambda: algebra.matmul(DURATIONS, np.eye(2)),
    ],
)
def test_durations_are_refused_in_any_container(call):
    with pytest.raises(TypeError, match="no fixed unit"):
        call()
