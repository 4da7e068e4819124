"""What the name of a column shows, and what it does not."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from support import city_blocks

from minplus_learn import MinPlusFactorization, MinPlusRegressor, algebra
from minplus_learn._input.matrix import wide_table
from minplus_learn._input.names import check_order, check_pair_names
from minplus_learn._input.table import read_table

METRES = np.round(1000 * city_blocks(31))
SQUARE, DEPOT = METRES[:30, :30], METRES[:30, 30]
NAMES = [f"c{i}" for i in range(30)]


def read(X):
    return read_table(wide_table(X).data)


def beside(name, column, position=0, index=None, header=NAMES, values=SQUARE):
    frame = pd.DataFrame(values, index, header)
    frame.insert(position, name, column)
    return frame


def as_polars(frame):
    return pl.from_pandas(frame.rename(columns=str))


@pytest.mark.parametrize("name", ["depot", "origin", "price_index"])
@pytest.mark.parametrize("position", [0, 30])
@pytest.mark.parametrize("header", [NAMES, range(30), range(1, 31)])
def test_the_distances_to_one_more_place_are_data(name, position, header):
    assert len(set(DEPOT)) == len(DEPOT)
    frame = beside(name, DEPOT, position, header, header)
    for X in frame, frame.reset_index(drop=True), as_polars(frame):
        assert_array_equal(read(X).values, frame)


@pytest.mark.parametrize("depot", [np.arange(1, 31), np.arange(30, 0, -1)])
def test_beside_an_index_even_numbers_that_match_the_header_are_data(depot):
    frame = beside("depot", depot, 30, range(1, 31), range(1, 31))
    assert_array_equal(read(frame).values, frame)


def test_a_factorization_returns_the_depot():
    frame = beside("depot", DEPOT, 30, NAMES)
    model = MinPlusFactorization(2, n_restarts=1, random_state=0)
    assert model.inverse_transform(model.fit_transform(frame)).shape == (30, 31)


def test_a_model_without_the_depot_says_that_it_leaves_it_out():
    frame = beside("depot", DEPOT, 30, NAMES)
    model = MinPlusFactorization(2, n_restarts=1, random_state=0).fit(frame[NAMES])
    with pytest.warns(UserWarning, match="'depot', so it is left out"):
        assert_array_equal(model.transform(frame), model.transform(frame[NAMES]))


@pytest.mark.parametrize("name", ["id", "stop_id", "index", "Unnamed: 0", ""])
def test_a_column_that_is_named_as_ids_labels_a_square(name):
    assert read(beside(name, range(100, 130))).rows == list(range(100, 130))


@pytest.mark.parametrize("n_rows", [30, 10])
def test_a_column_that_names_the_others_labels_the_rows_in_any_order(n_rows):
    ids = range(100, 130)
    frame = beside("zone", ids, header=ids).sample(n_rows, random_state=0)
    assert read(as_polars(frame)).rows == frame["zone"].tolist()


@pytest.mark.parametrize("ids", [range(100, 130), np.arange(1, 31) * 7 % 31])
def test_a_column_that_could_be_either_is_data_with_a_warning(ids):
    frame = beside("zone", ids)
    with pytest.warns(UserWarning, match="'zone' looks like ids, but is read as data"):
        assert_array_equal(read(frame).values, frame)


def test_quantities_that_are_called_an_index_are_data():
    frame = pd.DataFrame(METRES[:7, 10:13], columns=["dow_index", "a", "price_idx"])
    frame["dow_index"] = range(7)
    assert_array_equal(read(frame).values, frame)


@pytest.mark.parametrize(
    "names, fitted",
    [
        (["prev_end", "next_start"], ["from", "to"]),
        (["prev_dest", "next_origin"], []),
        (["trip_end", "shift_start"], ["a", "b"]),
        (["prev_stop", "stop"], ["stop", "next_stop"]),
        (["end", "start"], ["to", "from"]),
        ([1, 2], [0, 1]),
    ],
)
def test_pairs_that_lead_forward_get_no_warning(names, fitted):
    check_pair_names(names, fitted, directed=True)


@pytest.mark.parametrize(
    "names, fitted",
    [
        (["end_station", "start_station"], ["from", "to"]),
        (["DestID", "origin"], []),
        (["next_start", "prev_end"], ["a", "b"]),
        (["start", "end"], ["to", "from"]),
        ([1, 0], [0, 1]),
    ],
)
def test_pairs_that_lead_backward_get_a_warning(names, fitted):
    with pytest.warns(UserWarning, match="way back"):
        check_pair_names(names, fitted, directed=True)


@pytest.mark.parametrize("kind", [int, str])
def test_later_targets_are_scored_by_position(kind):
    X, y = SQUARE[:, :3], SQUARE[:, 3:5]
    model = MinPlusRegressor(random_state=0)
    model.fit(X, pd.DataFrame(y, columns=[kind(2020), kind(2021)]))
    later = pd.DataFrame(y, columns=[kind(2021), kind(2022)])
    assert model.score(X, later) == model.score(X, y)


@pytest.mark.parametrize("inner", ["bcd", "xyz", "xab"])
def test_a_product_of_frames_with_other_inner_labels_goes_by_position(inner):
    A = SQUARE[:3, :3]
    left, right = pd.DataFrame(A, columns=[*"abc"]), pd.DataFrame(A, [*inner])
    assert_array_equal(algebra.matmul(left, right), algebra.matmul(A, A))


def test_other_names_of_which_some_have_moved_get_a_warning():
    with pytest.warns(UserWarning, match="by position, though 'b', 'a' would"):
        check_order([*"bax"], [*"abc"], "the fit")
    with pytest.warns(UserWarning, match="by position, though 'b', 'c' would"):
        check_order([*"bcd"], [*"abc"], "the fit", may_shift=False)


def test_distances_beside_a_labelled_square_are_data_whatever_their_name():
    frame = beside("hub_id", DEPOT, 0, NAMES, NAMES)
    with pytest.warns(UserWarning, match="'hub_id' looks like ids"):
        assert_array_equal(read(frame).values, frame)
    assert read(beside("hub_id", range(100, 130), 0, NAMES, NAMES)).values.shape[1] == 30
