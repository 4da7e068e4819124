"""Where locations can be read in two ways, the measured distances decide."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from minplus_learn import DistanceRegressor, complete_table
from minplus_learn._input.guesses.location_misfit import Trips
from minplus_learn._input.guesses.location_readings import read_locations

pytestmark = pytest.mark.usefixtures("few_folds")

QUICK = {"temperature": 0.25, "n_restarts": 1, "random_state": 0}
RNG, N = np.random.default_rng(0), 60
POINTS = RNG.uniform(0, 20, (N, 2))
XY = pd.DataFrame(POINTS, columns=["x", "y"])
D = abs(POINTS - POINTS[:, None]).sum(axis=2)
PAIRS = RNG.permutation(np.argwhere(D > 0))[:400]
TOUR = RNG.permutation(N)
LEVEL, DEMAND = RNG.integers(5, size=N), RNG.integers(40, size=N)
WITH_LEVELS = D + abs(LEVEL - LEVEL[:, None])
SHUFFLED = XY.assign(id=range(N)).iloc[TOUR].reset_index(drop=True)
VRP = XY.set_axis(["XCOORD", "YCOORD"], axis=1)
CENSUS = (XY / 100 + [41, -87]).set_axis(["INTPTLAT", "INTPTLON"], axis=1)


def read(frame, table=D, pairs=PAIRS):
    trips = Trips(*pairs.T, table[*pairs.T])
    return read_locations(frame, list(range(N)), trips).of(np.arange(N))


def fit(frame, table=D):
    return DistanceRegressor(locations=frame, **QUICK).fit(PAIRS, table[*PAIRS.T])


@pytest.mark.parametrize(
    "frame, clean, message",
    [
        (XY.assign(tour_index=TOUR), XY, "its index, and not by the column 'tour_index'"),
        (XY.assign(id=TOUR), XY, "its index, and not by the column 'id'"),
        (SHUFFLED.rename(columns={"id": "stop"}), XY, "by the column 'stop', and not"),
        (SHUFFLED.assign(tour_index=TOUR[::-1]), XY, "by the column 'id', and not"),
        (XY.assign(demand=DEMAND), XY, "'demand' is ignored"),
        (XY.assign(height=50 * DEMAND), XY, "'height' is ignored"),
        (VRP.assign(DEMAND=DEMAND), VRP, "'DEMAND' is ignored"),
        (VRP.assign(Q=DEMAND, DUE=9.5 * TOUR, S=90), VRP, "'Q', 'DUE', 'S' is ignored"),
        (CENSUS.assign(ALAND=1e5 * DEMAND), CENSUS, "'ALAND' is ignored"),
    ],
)
def test_the_reading_that_explains_the_distances_wins(frame, clean, message):
    wild = np.where(RNG.random(D.shape) < 0.02, 9999, D)
    with pytest.warns(UserWarning, match=message) as caught:
        assert_array_equal(read(frame, wild), clean)
    assert len(caught) == 1


def test_a_third_axis_may_have_any_name_and_the_advice_works():
    frame = XY.assign(level=LEVEL)
    with pytest.warns(UserWarning, match="are 'x', 'y', 'level'.*'x', 'y' and 'z'"):
        assert_array_equal(read(frame, WITH_LEVELS), frame)
    assert_array_equal(read(frame.rename(columns={"level": "z"}), WITH_LEVELS), frame)
    assert_array_equal(read(VRP.assign(H=LEVEL), WITH_LEVELS), frame)


def test_a_true_id_needs_no_warning():
    assert_array_equal(read(SHUFFLED), XY)
    assert_array_equal(read(SHUFFLED, pairs=PAIRS[:3]), XY)


@pytest.mark.parametrize("seed", range(5))
def test_chance_overrules_no_name(seed):
    rng = np.random.default_rng(seed)
    strangers = XY.join(pd.DataFrame(rng.uniform(0, 3, (N, 6)), columns=list("abcdef")))
    access = rng.exponential(2, N)
    for table in D + access + access[:, None], rng.random(D.shape):
        with pytest.warns(UserWarning, match="are 'x', 'y', and the column"):
            assert_array_equal(read(strangers, table), XY)


@pytest.mark.parametrize(
    "frame, clean, table",
    [
        (XY.assign(id=TOUR), XY, D),
        (XY.assign(level=LEVEL), XY.assign(z=LEVEL), WITH_LEVELS),
        (VRP.assign(DEMAND=DEMAND), VRP, D),
    ],
)
def test_fits_tables_and_later_locations_give_the_clean_result(frame, clean, table):
    def twins(locations):
        """New places, where a column of ids names more of them than the index does."""
        twins = locations[:3].set_axis([70, 71, 72])
        return twins.assign(id=[71, 70, 5]) if "id" in twins else twins

    asked, gappy = [(70, 5), (71, 9)], np.where(table == 0, 0, np.nan)
    gappy[*PAIRS.T] = table[*PAIRS.T]
    with pytest.warns(UserWarning, match="explains the measured distances"):
        model = pickle.loads(pickle.dumps(fit(frame, table)))
    with pytest.warns(UserWarning, match="explains the measured distances"):
        filled = complete_table(gappy, locations=frame, **QUICK)
    expected = fit(clean, table).predict(asked, locations=twins(clean))
    assert_allclose(model.predict(asked, locations=twins(frame)), expected)
    assert_allclose(filled, complete_table(gappy, locations=clean, **QUICK))
