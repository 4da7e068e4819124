"""One bad measurement must not become the answer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import city_blocks

from minplus_learn import DistanceRegressor, complete_table
from minplus_learn._completion.measurements import Measurements

pytestmark = pytest.mark.usefixtures("few_folds")

QUICK = {"rank": 8, "temperature": 0.3, "n_restarts": 1, "random_state": 0}
D = city_blocks(30)
UPPER = np.where(np.tri(30, k=-1, dtype=bool), np.nan, D)
FAR = np.unravel_index(np.nanargmax(UPPER), D.shape)


@given(
    st.lists(st.tuples(st.integers(1, 3), st.integers(0, 4)), min_size=1), st.booleans()
)
def test_a_pair_has_numpys_centre_with_and_without_each_row(rows, use_median):
    v, y = np.array([*rows, *((k, 0) for k in range(4, 24))]).T  # most rows count once
    data = Measurements(24, 0 * v, v, y.astype(float), np.ones(len(y)))
    centre = np.median if use_median else np.mean
    pairs = data.by_pair(use_median)
    assert_allclose(pairs.values, [centre(y[v == key]) for key in pairs.keys])
    assert_allclose(pairs.counts, [np.sum(v == key) for key in pairs.keys])
    others = data.left_out(np.arange(len(data)), use_median)
    for key, left, value, count in zip(data.v, data.y, *others[1:], strict=True):
        rest = y[v == key].tolist()
        rest.remove(left)
        assert count == pytest.approx(len(rest))
        assert not rest or value == pytest.approx(centre(rest))


def test_equal_trips_outvote_a_wild_one():
    X, y = np.argwhere(UPPER > 0)[1:], UPPER[UPPER > 0][1:]
    X, y = np.vstack([X, [(0, 1)] * 10]), [*y, *[19] * 9, 1440]
    assert DistanceRegressor(**QUICK).fit(X, y).predict([(0, 1)]) == 19


def test_the_typical_distance_counts_repeats():
    model = DistanceRegressor().fit([(0, 1), (1, 2), (2, 3)], [1, 2, 9], [1, 1, 5])
    with pytest.warns(UserWarning, match="typical distance, 9"):
        assert model.predict([(0, "x")]) == 9


@pytest.mark.parametrize("value, message", [(9999, "value 9999"), (0, "distance is 0")])
def test_a_bad_cell_is_named_and_not_copied_to_its_way_back(value, message):
    table = UPPER.copy()
    table[FAR] = value
    with pytest.warns(UserWarning, match=rf"{message}.*\({FAR[0]}, {FAR[1]}\)"):
        filled = complete_table(table, **QUICK)
    assert filled[FAR] == value
    assert filled.T[FAR] == pytest.approx(D[FAR], rel=0.2)


def test_zeros_for_lost_pings_or_an_unused_triangle_get_a_warning():
    rng = np.random.default_rng(0)
    is_lost = np.triu(rng.random(D.shape) < 0.05)
    for table in np.where(is_lost | is_lost.T, 0, D), np.triu(D):
        with pytest.warns(UserWarning, match="distance is 0.*unused triangle"):
            complete_table(np.where(rng.random(D.shape) < 0.3, np.nan, table), **QUICK)


def test_two_addresses_in_one_building_get_none():
    twins = [0, *range(29)]
    table = np.where(np.isnan(UPPER), np.nan, D[np.ix_(twins, twins)])
    assert complete_table(table, **QUICK)[1, 0] == 0
