"""Data frames of edges, which follow the rules for graphs."""

import pickle
from datetime import date, datetime, timedelta
from decimal import Decimal

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import RECTANGULAR, SYMMETRIC, distances, python, quiet

from minplus_learn import (
    DistanceIndex,
    DistanceRegressor,
    MinPlusRegressor,
    NodeEmbedding,
    plot,
)
from minplus_learn.graph import shortest_path_distances


def arrow_backed(columns):
    return pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)


every_library = pytest.mark.parametrize(
    "Frame", [pd.DataFrame, pl.DataFrame, pa.table, arrow_backed]
)
ENDS = {"source": ["a", "b", "a"], "target": ["b", "c", "b"]}
ids = st.integers(0, 6)
ID_TYPES = [
    int,
    str,
    float,
    Decimal,
    lambda i: np.uint8(255 - i),
    lambda i: date(2020, 1, 1 + i),
    lambda i: datetime(2020, 1, 1, i),
]


@every_library
@given(
    st.lists(st.tuples(ids, ids, st.integers(0, 9)), min_size=1),
    st.sampled_from(ID_TYPES),
    st.booleans(),
)
def test_a_frame_is_the_multigraph_of_its_rows(Frame, rows, label, directed):
    rows = [(label(u), label(v), length) for u, v, length in rows]
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_weighted_edges_from(rows)
    frame = Frame(
        dict(
            zip(
                ["source", "target", "weight"],
                map(list, zip(*rows, strict=True)),
                strict=True,
            )
        )
    )
    model = DistanceIndex(frame, directed=directed).fit()
    assert list(model.nodes_) == list(graph)
    assert_array_equal(model.transform(None), distances(graph))
    rows = [list(graph).index(u) for u, _, _ in rows]
    for X in frame["source"], np.asarray(frame["source"]):
        assert_array_equal(model.transform(X), distances(graph)[rows])


@every_library
def test_a_frame_is_accepted_wherever_a_graph_is(Frame, karate):
    frame = Frame(nx.to_pandas_edgelist(karate).to_dict("list"))
    graph = nx.Graph(karate.edges)
    with quiet():
        assert_array_equal(shortest_path_distances(frame), distances(graph))
        model = SYMMETRIC["symmetric"](2).fit(frame)
    assert_array_equal(
        model.transform(frame), SYMMETRIC["symmetric"](2).fit_transform(graph)
    )
    ours, theirs = (
        NodeEmbedding(g, 3, lengths="walk", random_state=0) for g in (frame, graph)
    )
    assert_array_equal(ours.fit().transform(None, graph=frame), theirs.fit_transform())
    assert plot.plot_network(ours).has_data()
    assert plot.plot_residuals(frame, [1]).has_data()


@every_library
def test_lengths_as_text_or_under_another_name(Frame):
    frame = Frame(ENDS | {"km": ["2.5", "1", "4"]})
    assert shortest_path_distances(frame, "km")[0, 2] == 3.5
    with pytest.warns(UserWarning, match="To use 'km'"):
        assert shortest_path_distances(frame)[0, 2] == 2
    with pytest.raises(ValueError, match=r"'miles'.*\['km'\]"):
        shortest_path_distances(frame, "miles")


@every_library
@pytest.mark.parametrize(
    "columns, message",
    [
        ({"weight": [1.0, None, 2.0]}, r"Edge \('b', 'c'\)"),
        ({"weight": ["1", "far", "2"]}, r"Edge \('b', 'c'\)"),
        ({"weight": [timedelta(1)] * 3}, "no fixed unit"),
        ({"target": ["b", None, "b"]}, "target of row 1 is missing"),
        ({"source": [1.0, 2.0, np.nan]}, "source of row 2 is missing"),
    ],
)
def test_bad_rows(Frame, columns, message):
    with pytest.raises((ValueError, TypeError), match=message):
        shortest_path_distances(Frame(ENDS | columns))


@every_library
def test_ids_of_mixed_types_stay_apart_with_a_warning(Frame):
    with pytest.warns(UserWarning, match="2 also occur as text"):
        model = DistanceIndex(Frame({"source": [1, 2], "target": ["2", "3"]})).fit()
    assert list(model.nodes_) == [1, "2", 2, "3"]
    large = Frame({"source": [2**60, 2**60 + 1], "target": [0.5, 0.5]})
    assert list(DistanceIndex(large).fit().nodes_) == [2**60, 0.5, 2**60 + 1]


@every_library
def test_other_column_names_are_listed_and_not_guessed(Frame):
    frame = Frame({"userId": [1, 2], "movieId": [2, 3], "rating": [4, 5]})
    listing = r"'userId', 'movieId', 'rating'.*<from>.*one set of ids.*Two kinds of node"
    with pytest.raises(ValueError, match=listing):
        shortest_path_distances(frame)


@every_library
def test_names_are_found_in_any_case(Frame):
    columns = {"Id": [7, 8], "Source": [1, 2], "TARGET": [2, 3], "Weight": [4, 5]}
    with quiet():
        assert shortest_path_distances(Frame(columns))[0, 2] == 9
        assert shortest_path_distances(Frame(columns | {"weight": [1, 2]}))[0, 2] == 3
        assert shortest_path_distances(nx.Graph([(0, 1, {"Weight": 4})]))[0, 1] == 4
    with pytest.raises(ValueError, match="more than one column 'Source', 'SOURCE'"):
        shortest_path_distances(Frame(columns | {"SOURCE": [0, 0]}))


@every_library
@pytest.mark.parametrize(
    "km", [[Decimal("2.5")] * 3, [timedelta(1)] * 3, [None, 1.0, 2.0], ["1e3", "2", "3"]]
)
def test_no_column_of_lengths_is_passed_over_in_silence(Frame, km):
    with pytest.warns(UserWarning, match="To use 'km'"):
        shortest_path_distances(Frame(ENDS | {"km": km}))


@every_library
def test_two_lengths_for_a_pair_ask_for_directed(Frame):
    frame = Frame({"source": ["a", "b"], "target": ["b", "a"], "weight": [5, 50]})
    for call in DistanceIndex(frame).fit, NodeEmbedding(frame, 1).fit:
        with pytest.warns(UserWarning, match=r"\('a', 'b'\) has length 5.*directed=True"):
            call()
    for call in shortest_path_distances, SYMMETRIC["symmetric"](1).fit:
        with pytest.warns(UserWarning, match="directed=True"):
            call(frame)
    with quiet():
        assert shortest_path_distances(frame, directed=True)[1, 0] == 50
        assert shortest_path_distances(frame, directed=False)[1, 0] == 5
        shortest_path_distances(Frame(ENDS | {"weight": [1, 2, 3]}))  # parallel edges


@pytest.mark.parametrize("scale", [1, 1.7, 1e4])
def test_minus_one_for_a_closed_direction_is_named(scale):
    rows = [(1, 2, 6), (2, 1, -1), (2, 3, 4), (3, 4, 5), (4, 3, -1), (4, 1, 2)]
    rows = [(u, v, length * scale if length > 0 else -1) for u, v, length in rows]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    with pytest.warns(UserWarning, match=r"-1 at \(2, 1\), \(4, 3\).*closed"):
        shortest_path_distances(frame, directed=True)


@every_library
def test_a_distance_frame_with_nodes_of_those_names_is_a_matrix(Frame):
    D = distances(nx.path_graph(3))
    frame = Frame(dict(zip(["source", "target", "x"], D, strict=True)))
    model = SYMMETRIC["symmetric"](3).fit(frame)
    assert model.explain("source", "x").length == pytest.approx(2)
    assert_array_equal(model.transform(frame[:2]), model.embedding_[:2])


def test_pandas_output_of_a_frame_of_edges_is_indexed_by_node():
    model = SYMMETRIC["symmetric"](2).set_output(transform="pandas")
    for n_edges in 2, 3:
        found = model.fit_transform(pd.DataFrame(ENDS, [7, 8, 9])[:n_edges])
        assert list(found.index) == list("abc")
        assert_array_equal(found, model.embedding_)


@every_library
def test_a_matrix_in_any_frame_gives_the_arrays_result(Frame):
    X = np.random.default_rng(0).random((2000, 3))
    X[5, 1] = np.nan
    columns = {
        name: [x if x == x else None for x in X[:, k]] for k, name in enumerate("abc")
    }
    model = MinPlusRegressor(n_restarts=1).fit(Frame(columns), X[:, 0] + 1)
    plain = MinPlusRegressor(n_restarts=1).fit(X, X[:, 0] + 1)
    assert_array_equal(model.predict(Frame(columns)[:9]), plain.predict(X[:9]))
    assert len(pickle.dumps(model)) < 2000


def test_a_sparse_frame_is_a_matrix_with_gaps():
    X = distances(nx.path_graph(8))
    X[1, 5] = np.nan
    model, frame = RECTANGULAR["anneal"](2), pd.DataFrame(X)
    found = model.fit_transform(frame.astype(pd.SparseDtype(float, np.nan)))
    assert_array_equal(found, model.fit_transform(X))


@pytest.mark.parametrize(
    "frame", [pl.LazyFrame(ENDS), dd.from_pandas(pd.DataFrame(ENDS))]
)
@pytest.mark.parametrize(
    "call",
    [
        shortest_path_distances,
        RECTANGULAR["anneal"]().fit,
        SYMMETRIC["symmetric"]().fit,
        DistanceIndex(nx.path_graph("abc")).fit,
    ],
)
def test_a_lazy_frame_is_told_to_collect(frame, call):
    with pytest.raises(TypeError, match="Collect it first"):
        call(frame)


def test_numpy_integers_at_the_end_of_their_range_are_labels():
    ids = np.arange(256, dtype=np.uint8)
    assert DistanceIndex(nx.path_graph(ids)).fit().distance(ids[:1], ids[-1:]) == 255


def test_neither_library_is_needed():
    code = """
import sys
sys.modules["pandas"] = sys.modules["polars"] = None
import networkx, minplus_learn
print(minplus_learn.graph.shortest_path_distances(networkx.path_graph(2)).sum())
"""
    assert python("-c", code) == "2.0\n"


@pytest.mark.parametrize(
    "kind", [pa.large_string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())]
)
def test_arrows_kinds_of_text_are_one_set_of_ids(kind):
    edges = pa.table({"source": ["a", "b"], "target": pa.array(["b", "c"], kind)})
    assert DistanceIndex(edges).fit().distance("a", "c") == 2


def test_a_float_beside_its_text_is_named():
    trips = pd.DataFrame({"from": [7.0, 8.0], "to": ["8", "7"]})
    with pytest.warns(UserWarning, match="7.0, 8.0 also occur as text"):
        DistanceRegressor(2, n_restarts=1).fit(trips, [1, 2])
