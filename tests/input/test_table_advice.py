"""The code that a message about a table recommends leads to the right result."""

import io
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import distances, with_lengths

import minplus_learn
from minplus_learn import MinPlusFactorization, SymmetricMinPlusFactorization
from minplus_learn._input.distances import symmetrized
from minplus_learn._input.guesses.places import match_places
from minplus_learn._input.matrix import square_array, wide_table
from minplus_learn._input.table import read_table

N = 12
GRAPH = with_lengths(nx.cycle_graph(N))
D = distances(GRAPH)
IDS = list(range(101, 101 + N))
TABLE = pd.DataFrame(D, IDS, IDS)
MODULES = {"numpy": np, "pandas": pd, "scipy": scipy, "minplus_learn": minplus_learn}


def advised(call, X, pattern, **blanks):
    """Run the code in the first complaint about X, and return the X that it makes."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((ValueError, TypeError, UserWarning)) as complaint:
            call(X)
    code = re.search(pattern, str(complaint.value)).group(1)
    code = re.sub(r"<(\w+)>", lambda blank: repr(blanks[blank.group(1)]), code)
    scope = MODULES | blanks | {"X": X}
    exec(code if " = " in code else f"X = {code}", scope)
    return scope["X"]


def fit(X):
    return SymmetricMinPlusFactorization(2, waypoints="actual").fit(X)


def square(X):
    return square_array(X, "X")


def read(X):
    return read_table(wide_table(X).data)


def match(X):
    places = match_places(read(X))
    if places.warning:
        raise UserWarning(places.warning)
    return places.row_of_column


def csv(frame):
    return io.StringIO(frame.to_csv(index_label="id"))


FORMS = {
    "frame": lambda frame: frame,
    "text index": lambda frame: frame.rename(index=str),
    "index_col": lambda frame: pd.read_csv(csv(frame), index_col=0),
    "column of ids": lambda frame: pd.read_csv(csv(frame)),
    "polars": lambda frame: pl.read_csv(csv(frame)),
    "unstack": lambda frame: pd.concat({"minutes": frame}, axis=1),
}


@pytest.mark.parametrize("form", FORMS)
def test_columns_are_put_in_the_order_of_the_rows(form):
    X = advised(square, FORMS[form](TABLE.iloc[:, ::-1]), "with pandas: (.*)")
    assert_allclose(square(X), D)


@pytest.mark.parametrize("form", FORMS)
def test_axes_with_different_nodes_are_aligned(form):
    X = advised(square, FORMS[form](TABLE.iloc[:-1, 1:]), "with pandas: (.*)")
    assert_array_equal(match(X), range(N))
    assert_allclose(read(X).values[:-1, 1:], D[:-1, 1:])


@pytest.mark.parametrize("form", FORMS)
def test_labels_that_disagree_are_made_the_same(form):
    X = FORMS[form](TABLE.add_prefix("to "))
    assert_allclose(square(advised(square, X, "with pandas: (.*)")), D)


@pytest.mark.parametrize("is_turned", [False, True])
def test_an_axis_that_counts_is_given_labels(is_turned):
    X = pd.DataFrame(D[:3, :5].copy(), [2, 4, 7])
    X.iloc[0, 2] = X.iloc[1, 4] = np.nan
    X.iloc[0, 0] = X.iloc[1, 1] = X.iloc[2, 2] = 1
    X = X.T if is_turned else X
    mended = advised(match, X, "with pandas: (.*)", labels=IDS[:5])
    assert IDS[:5] in (list(mended.index), list(mended.columns))
    assert np.all(match(mended) == -1)


def test_an_array_of_one_set_of_places_is_given_labels():
    X = np.where(np.tri(N, k=-1, dtype=bool), np.nan, D + np.eye(N))
    mended = advised(match, X, r"as in (.*)\.", values=X, ids=IDS)
    assert_array_equal(match(mended), range(N))


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("is_swapped", [False, True])
def test_one_of_several_tables_is_selected(axis, is_swapped):
    X = pd.concat({"car": TABLE, "bus": 2 * TABLE}, axis=axis)
    X = X.swaplevel(axis=axis) if is_swapped else X
    assert_allclose(square(advised(square, X, r"as in (.*)\.")), D)


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas, np.array])
def test_a_long_table_is_pivoted(form):
    i, j = np.indices(D.shape).reshape(2, -1)
    X = form(pd.DataFrame({"u": i, "v": j, "km": D[i, j]}))
    names = range(3) if form is np.array else X.columns
    blanks = dict(zip(["from", "to", "length"], names, strict=True))
    assert_allclose(square(advised(fit, X, r"pandas: (.*?labels\))\.", **blanks)), D)


@pytest.mark.parametrize("name, ids", [("town", [*"ab"] * 6), ("stop_id", IDS)])
def test_a_column_of_labels_becomes_the_index(name, ids):
    X = pd.DataFrame(D[:, :4]).assign(**{name: ids})
    table = read(advised(read, X, r"use (X.set_index\(.*?\))"))
    assert table.rows == ids
    assert_array_equal(table.values, D[:, :4])


@pytest.mark.parametrize(
    "columns, pattern",
    [(IDS[::-1], r"as in (X\[labels\])"), ([*IDS[1:], 7], r"as in (X.reindex\(.*?\))")],
)
def test_the_columns_of_the_fit_are_selected(columns, pattern):
    model = MinPlusFactorization(2, n_restarts=1, random_state=0).fit(TABLE)
    X = advised(model.transform, TABLE.reindex(columns=columns), pattern, labels=IDS)
    expected = TABLE.copy()
    expected[list(set(IDS) - set(columns))] = np.nan
    assert_array_equal(model.transform(X), model.transform(expected))


@pytest.mark.parametrize(
    "X",
    [
        GRAPH,
        nx.to_scipy_sparse_array(GRAPH),
        nx.to_numpy_array(GRAPH),
        nx.to_numpy_array(GRAPH, nonedge=np.inf),
    ],
)
def test_edges_become_distances(X):
    mended = advised(MinPlusFactorization().fit, X, r"pass (minplus_learn\S*) instead")
    assert_allclose(mended, D)


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, pl.DataFrame])
def test_mirrored_entries_are_averaged_and_none_is_lost(form):
    X = D.copy()
    X[0, 1], X[1, 0], X[2, 5] = D[0, 1] + 0.1, D[0, 1] - 0.1, np.nan
    assert_allclose(symmetrized(advised(fit, form(X), r"two: (.*?/ 2)")), D)
