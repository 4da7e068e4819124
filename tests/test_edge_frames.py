"""Data frames of edges, which follow the rules for graphs."""

import re
from datetime import timedelta

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import SYMMETRIC, distances, python, quiet

from minplus_learn import DistanceIndex, NodeEmbedding, plot
from minplus_learn.graph import shortest_path_distances

both_libraries = pytest.mark.parametrize("Frame", [pd.DataFrame, pl.DataFrame])
ENDS = {"source": ["a", "b", "a"], "target": ["b", "c", "b"]}
ids = st.integers(0, 6)


@both_libraries
@given(
    st.lists(st.tuples(ids, ids, st.integers(0, 9)), min_size=1),
    st.sampled_from([int, str, float]),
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
    model = DistanceIndex(frame, directed=directed or None).fit()
    assert list(model.nodes_) == list(graph)
    assert_array_equal(model.transform(None), distances(graph))


@both_libraries
def test_a_frame_is_accepted_wherever_a_graph_is(Frame, karate):
    frame = Frame(nx.to_pandas_edgelist(karate).to_dict("list"))
    graph = nx.Graph(zip(frame["source"], frame["target"], strict=True))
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


@both_libraries
def test_lengths_as_text_or_under_another_name(Frame):
    frame = Frame(ENDS | {"km": ["2.5", "1", "4"]})
    assert shortest_path_distances(frame, "km")[0, 2] == 3.5
    with pytest.warns(UserWarning, match="To use 'km'"):
        assert shortest_path_distances(frame)[0, 2] == 2
    with pytest.raises(ValueError, match=r"'miles'.*\['km'\]"):
        shortest_path_distances(frame, "miles")


@both_libraries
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


@both_libraries
def test_ids_of_mixed_types_stay_apart_with_a_warning(Frame):
    with pytest.warns(UserWarning, match="2 also occur as text"):
        model = DistanceIndex(Frame({"source": [1, 2], "target": ["2", "3"]})).fit()
    assert list(model.nodes_) == [1, "2", 2, "3"]
    large = Frame({"source": [2**60, 2**60 + 1], "target": [0.5, 0.5]})
    assert list(DistanceIndex(large).fit().nodes_) == [2**60, 0.5, 2**60 + 1]


@both_libraries
def test_other_column_names_get_a_rename_that_works(Frame):
    frame = Frame({"from": [1, 2], "to": [2, 3], "weight": [4, 5]})
    with pytest.raises(ValueError, match="rename") as error:
        shortest_path_distances(frame)
    renamed = eval(re.search(r"frame\.rename\(.*?\)", str(error.value)).group())
    assert shortest_path_distances(renamed)[0, 2] == 9


def test_a_distance_frame_with_nodes_of_those_names_is_a_matrix():
    labels = ["source", "target", "x"]
    frame = pd.DataFrame(distances(nx.path_graph(3)), labels, labels)
    assert SYMMETRIC["symmetric"](3).fit(frame).explain(
        "source", "x"
    ).length == pytest.approx(2)


def test_neither_library_is_needed():
    code = """
import sys
sys.modules["pandas"] = sys.modules["polars"] = None
import networkx, minplus_learn
print(minplus_learn.graph.shortest_path_distances(networkx.path_graph(2)).sum())
"""
    assert python("-c", code) == "2.0\n"
