"""Frames of locations, with the other columns that real ones have."""

import io
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics.pairwise import haversine_distances

from minplus_learn import DistanceRegressor
from minplus_learn._input.guesses.location_readings import (
    read_later_locations,
    read_locations,
)
from minplus_learn._input.locations import Locations

RNG, N = np.random.default_rng(0), 40
IDS = np.arange(N)
TRUE = pd.DataFrame(RNG.uniform([41, 2], [41.2, 2.2], (N, 2)), columns=["lat", "lon"])
POINTS = read_locations(TRUE, IDS).points
SHUFFLED = TRUE.rename_axis("id").reset_index().sample(frac=1, random_state=0)
SHUFFLED = SHUFFLED.reset_index(drop=True)
GTFS = SHUFFLED.add_prefix("stop_").assign(zone_id=IDS % 3)


@pytest.mark.parametrize(
    "frame",
    [
        SHUFFLED,
        SHUFFLED.sort_values("lat"),
        SHUFFLED.rename(columns={"id": "StationID", "lon": "long"}),
        pl.from_pandas(SHUFFLED),
        GTFS,
        GTFS.set_index("stop_id"),
        TRUE.assign(id=IDS + 1),  # the pairs are row numbers, and these ids are not
        TRUE.assign(id=IDS + 5000, name="a", opened=pd.Timestamp(0)),
        TRUE.rename_axis("place").assign(depot_id=IDS[::-1]),
    ],
)
def test_each_place_gets_its_own_point(frame):
    assert_array_equal(read_locations(frame, IDS).of(IDS), POINTS)


def test_a_column_that_alone_holds_the_labels_needs_no_special_name():
    frame = SHUFFLED.assign(station=SHUFFLED["id"] + 1).drop(columns="id")
    fitted = read_locations(frame, IDS + 1)
    assert_array_equal(fitted.of(IDS + 1), POINTS)
    assert_array_equal(read_later_locations(frame, [5], fitted).of(IDS + 1), POINTS)


def test_a_doubt_about_the_labels_is_told_and_its_advice_works():
    frame = SHUFFLED.rename(columns={"id": "station"})
    with pytest.warns(UserWarning, match="'station'.*rename it to 'node'"):
        read_locations(frame, IDS)
    found = read_locations(frame.rename(columns={"station": "node"}), IDS)
    assert_array_equal(found.of(IDS), POINTS)
    with pytest.raises(ValueError, match="needs a column 'node'"):
        read_locations(pl.from_pandas(SHUFFLED.assign(other_id=IDS)), IDS)


@pytest.mark.parametrize("axes, other", [("xy", "demand"), ("ab", "zone_id")])
def test_a_column_that_is_no_axis_is_left_out_with_a_warning(axes, other):
    frame = TRUE.set_axis(list(axes), axis=1)
    with pytest.warns(UserWarning, match=f"'{other}' is ignored"):
        assert_array_equal(read_locations(frame.assign(**{other: 7}), IDS).points, TRUE)
    assert read_locations(frame.assign(height=7), IDS).points.shape == (N, 3)


def test_later_coordinates_with_no_names_follow_those_of_the_fit():
    fitted = read_locations(GTFS[["stop_id", "stop_lon", "stop_lat"]], IDS)
    later = read_later_locations({"new": TRUE.values[0, ::-1]}, ["new"], fitted)
    assert_array_equal(later.points, POINTS[:1])


def test_locations_of_format_4_read_later_ones_as_they_did():
    frame = GTFS.drop(columns="stop_id")
    stored = Locations(IDS, frame.to_numpy(), False, tuple(frame))
    assert_array_equal(read_later_locations(frame, IDS, stored).of(IDS), frame)
    by_row = read_locations(SHUFFLED.drop(columns="id"), IDS)
    later = read_later_locations(SHUFFLED, IDS, Locations(*by_row[:4]))
    assert_array_equal(later.of(IDS), by_row.points)


def test_the_advice_on_decimal_commas_works():
    text = TRUE.to_csv(sep=";", decimal=",", index=False)
    with pytest.raises(ValueError, match='decimal=","'):
        read_locations(pd.read_csv(io.StringIO(text), sep=";"), IDS)
    frame = pd.read_csv(io.StringIO(text), sep=";", decimal=",")
    assert_allclose(read_locations(frame, IDS).points, POINTS)


def test_the_advice_on_geometries_works():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy(TRUE["lon"], TRUE["lat"], crs=4326)
    frame = geopandas.GeoDataFrame({"name": ["a"] * N}, geometry=points).to_crs(3857)
    with pytest.raises(ValueError, match="holds geometries") as caught:
        read_locations(frame, IDS)
    mended = eval(re.search(r"pass (.*)", str(caught.value))[1], {"frame": frame})
    assert_allclose(read_locations(mended, IDS).points, POINTS)


def test_a_place_far_outside_the_measured_ones_gets_a_warning():
    pairs = RNG.permutation(np.argwhere(~np.eye(N, dtype=bool)))[:300]
    arcs = haversine_distances(np.radians(TRUE))
    model = DistanceRegressor(4, locations=SHUFFLED, n_restarts=1, random_state=0)
    model.fit(pairs, arcs[tuple(pairs.T)])
    later = pd.DataFrame({"id": [70, 71], "lat": [41.25, 2.1], "lon": [2.1, 41.1]})
    true = haversine_distances(np.radians([[41.25, 2.1]]), np.radians(TRUE))[0, 3]
    assert model.predict([(70, 3)], locations=later) == pytest.approx(true, rel=0.1)
    with pytest.warns(UserWarning, match="Place 71 lies far outside.*swapped"):
        model.predict([(71, 3)], locations=later)
    with pytest.raises(ValueError, match="add it to locations and fit again"):
        model.explain(70, 3)
    model.set_params(locations=pd.concat([SHUFFLED, later]))
    route = model.fit(pairs, arcs[tuple(pairs.T)]).explain(70, 3)
    assert route.length == pytest.approx(true, rel=0.1)
