"""Containers whose kind is easy to mistake."""

from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from minplus_learn import (
    DataWarning,
    MinPlusFactorization,
    MinPlusRegressor,
    SymmetricMinPlusFactorization,
)
from minplus_learn._input.matrix import wide_table
from minplus_learn._input.table import read_table


def test_a_graph_anywhere_in_a_list_is_refused():
    with pytest.raises(TypeError, match="list of graphs"):
        MinPlusFactorization().fit([[0, 1, 2], nx.path_graph(3)])


def test_a_vector_without_a_dtype_is_called_a_vector():
    with pytest.raises(ValueError, match="X is a vector"):
        SymmetricMinPlusFactorization().fit(memoryview(np.arange(3.0)))


@pytest.mark.parametrize("as_array", [False, True])
def test_numbers_held_as_objects_are_not_refused_as_text(as_array):
    rows = [(i, j, Decimal(i + j) / 4) for i in range(9) for j in range(9)]
    X = np.array(rows, object) if as_array else pd.DataFrame(rows)
    assert_array_equal(read_table(wide_table(X).data).values, np.array(rows, float))


@pytest.mark.parametrize("to", [list("bcaab"), [1, 2, 1, 1, 2]])
def test_pairs_are_recognised_when_each_origin_occurs_once(to):
    X = pd.DataFrame({"from": list("abcde"), "to": to, "km": 1.5})
    with pytest.raises(ValueError, match="long table of pairs"):
        MinPlusFactorization().fit(X)


def test_a_later_graph_of_zero_lengths_gets_the_advice_of_a_fit():
    graph = nx.path_graph(12)
    model = SymmetricMinPlusFactorization(rank=1, n_restarts=1, random_state=0).fit(graph)
    nx.set_edge_attributes(graph, 0.0, "weight")
    with pytest.warns(DataWarning, match="edges have weight 0"):
        model.transform(graph)


def test_a_log_with_a_column_of_flags_is_refused():
    row = np.arange(12)
    log = pd.DataFrame({"run": row // 3, "step": row % 3, "start": row, "ok": True})
    with pytest.raises(ValueError, match="looks like a log"):
        MinPlusRegressor().fit(log, row)
