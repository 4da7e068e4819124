"""Which rows and columns of a table are one place, however a library holds the table."""

import io
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from support import FACTORIZATIONS, city_blocks, seeds

from minplus_learn import DataWarning, DistanceRegressor, MinPlusRegressor, complete_table
from minplus_learn._input.guesses.places import match_places
from minplus_learn._input.table import read_table

QUICK = {"rank": 4, "temperature": 0.3, "n_restarts": 1, "random_state": 0}
D = city_blocks(30)


@pytest.fixture(scope="module", autouse=True)
def one_fold():
    """These tests are of reading, so the quickest validation will do."""
    with mock.patch("minplus_learn._completion.splits._ENOUGH_HELD_OUT", 1):
        yield


def upper(table):
    return np.where(np.tri(len(table), k=-1, dtype=bool), np.nan, table)


def long_form(frame):
    stacked = frame.rename_axis(index="from", columns="to").stack(future_stack=True)
    return stacked.rename("minutes").reset_index()


def with_rounded_zero(frame):
    values = frame.to_numpy(copy=True)
    values[4, 4] = 1e-16
    return values


def csv(frame, **options):
    return io.StringIO(frame.to_csv(**options))


FORMS = {
    "array": pd.DataFrame.to_numpy,
    "rounded zero": with_rounded_zero,
    "frame": lambda frame: frame,
    "header alone": lambda frame: pd.read_csv(csv(frame, index=False)),
    "index_col": lambda frame: pd.read_csv(csv(frame), index_col=0),
    "column of ids": lambda frame: pd.read_csv(csv(frame)),
    "polars": lambda frame: pl.read_csv(csv(frame, index_label="id")),
    "polars, header alone": lambda frame: pl.read_csv(csv(frame, index=False)),
    "pyarrow": lambda frame: pa.Table.from_pandas(
        frame.rename(columns=str).rename_axis("id").reset_index()
    ),
    "pivot": lambda frame: long_form(frame).pivot(
        index="from", columns="to", values="minutes"
    ),
    "unstack": lambda frame: long_form(frame).groupby(["from", "to"]).median().unstack(),
}
LABELS = {
    "from 0": lambda i: i,
    "from 1": lambda i: i + 1,
    "floats": lambda i: i + 10.0,
    "zip codes": lambda i: f"06{i:03}",
    "words": lambda i: f"stop {i:02}",
}


def in_form(values, form, labels):
    ids = [LABELS[labels](i) for i in range(len(values))]
    return FORMS[form](pd.DataFrame(values, ids, ids))


def numbers_of(table):
    if isinstance(table, pa.Table):
        table = table.to_pandas()
    return np.asarray(table)[:, -len(table) :].astype(float)


@pytest.mark.parametrize(
    "form, labels",
    [
        ("header alone", "from 1"),
        ("index_col", "zip codes"),
        ("rounded zero", "from 0"),
        ("polars", "from 1"),
        ("polars", "words"),
        ("column of ids", "words"),
        ("unstack", "words"),
    ],
)
def test_a_triangle_is_completed_without_error(form, labels):
    table = in_form(upper(D), form, labels)
    filled = complete_table(table, **QUICK)
    assert (type(filled), filled.shape) == (type(table), table.shape)
    assert_allclose(numbers_of(filled), D, atol=1e-9)


@settings(max_examples=60)
@given(seeds, st.sampled_from([*FORMS]), st.sampled_from([*LABELS]), st.booleans())
def test_one_table_in_any_form_gives_one_result(seed, form, labels, is_half):
    full = city_blocks(9, seed)
    table = in_form(upper(full) if is_half else full, form, labels)
    expected = FACTORIZATIONS["actual"](2).fit(full).embedding_
    with warnings.catch_warnings(record=True) as messages:
        warnings.simplefilter("always", DataWarning)
        filled = complete_table(table, **QUICK)
        legs = FACTORIZATIONS["actual"](2).fit(table).embedding_
    assert not [str(message.message) for message in messages]
    assert_allclose(numbers_of(filled), full, atol=1e-9)
    assert_allclose(legs, expected, atol=1e-9)


def test_labels_that_differ_only_in_spelling_are_two_places():
    ids = ["01", "1", "001", *map(str, range(2, 29))]
    table = pd.DataFrame(upper(D), ids, ids).iloc[:, ::-1]
    assert_array_equal(match_places(read_table(table)).row_of_column, range(29, -1, -1))
    assert_allclose(complete_table(table, **QUICK), D[:, ::-1], atol=1e-9)


def test_labels_that_disagree_with_the_values_are_named():
    table = pd.DataFrame(upper(D), range(1, 31), [f"to {i}" for i in range(1, 31)])
    with pytest.warns(UserWarning, match="row 1 stands against column 'to 1'.*set_axis"):
        assert_allclose(complete_table(table, **QUICK), D)


@pytest.mark.filterwarnings("ignore:Many of these pairs")  # as the other triangle is
def test_a_table_that_looks_like_one_set_of_places_is_not_split_in_silence():
    with pytest.warns(UserWarning, match="look like the same places"):
        complete_table(upper(D + np.eye(30)), **QUICK)


def test_text_among_the_distances_is_named():
    table = pd.DataFrame(upper(D)).astype(object)
    table.iloc[3, 5] = "closed"
    with pytest.raises(ValueError, match="Column 5 holds text, such as 'closed'"):
        complete_table(table)


def test_names_that_show_the_way_back_get_a_warning():
    X = pd.DataFrame(np.argwhere(D > 0), columns=["o", "d"])
    model = DistanceRegressor(**QUICK).fit(X, D[D > 0])
    with pytest.warns(UserWarning, match="for the way back"):
        model.predict(X[["d", "o"]].set_axis(["d", "origin"], axis=1))
    with pytest.warns(UserWarning, match="for the way back"):
        model.predict(X.set_axis(["d", "x"], axis=1))
    renamed = X.set_axis(["start", "end"], axis=1)
    assert_array_equal(model.predict(renamed), model.predict(X))


def test_named_columns_in_another_order_are_refused():
    model = FACTORIZATIONS["anneal"](3).set_output(transform="pandas")
    features = model.fit_transform(D)
    with pytest.raises(ValueError, match="another order"):
        model.inverse_transform(features.iloc[:, ::-1])
    renamed = features.set_axis([*"abc"], axis=1)
    assert_array_equal(
        model.inverse_transform(renamed), model.inverse_transform(features)
    )
    targets = pd.DataFrame(D[:, 3:5], columns=["a", "b"])
    with pytest.raises(ValueError, match="another order"):
        MinPlusRegressor().fit(D[:, :3], targets).score(D[:, :3], targets[["b", "a"]])


@pytest.mark.filterwarnings("ignore:X has")
def test_a_search_on_one_triangle_names_the_fix():
    search = GridSearchCV(
        FACTORIZATIONS["symmetric"](), {"rank": [1, 4]}, cv=3, error_score="raise"
    )
    with pytest.raises(ValueError, match=r"one triangle.*numpy.fmin\(X, X.T\)"):
        search.fit(upper(D))
    assert search.fit(np.fmin(upper(D), upper(D).T)).best_params_ == {"rank": 4}
