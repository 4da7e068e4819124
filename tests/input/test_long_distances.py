"""A few long distances are wild only if the rest of the table does not confirm them."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from minplus_learn import (
    DistanceRegressor,
    MinPlusFactorization,
    SymmetricMinPlusFactorization,
)
from minplus_learn._diagnostics.wild_values import warn_of_wild_values

N = 40
CITIES = {
    "one remote place": np.arange(N) // (N - 1),
    "two cities": np.arange(N) % 2,
    "three cities": np.arange(N) % 3,
}


def times(name="two cities", seed=0):
    """Return all times within some cities, and a dozen between them."""
    rng, city = np.random.default_rng(seed), CITIES[name]
    points = 10 * rng.random((N, 2)) + np.array([[0, 0], [300, 0], [0, 400]])[city]
    seen = city[:, None] == city
    seen[*rng.permutation(np.argwhere(np.triu(~seen)))[:12].T] = True
    return np.where(seen | seen.T, cdist(points, points, "cityblock"), np.nan)


def check(table):
    warn_of_wild_values(table, "X has", lambda *cell: cell, "")


@pytest.mark.parametrize("name", CITIES)
@pytest.mark.parametrize("seed", range(3))
def test_times_between_cities_confirm_each_other(name, seed):
    table = times(name, seed)
    noise = np.random.default_rng(seed).uniform(0.45, 0.55, table.shape)
    for own in table, table.round(1), table * (noise + noise.T):
        check(own)
        own[0, 6] = 777  # within a city
        with pytest.warns(UserWarning, match=r"value .*777 at \(0, 6\)"):
            check(own)


def test_a_dense_table_is_judged_from_a_sample(monkeypatch):
    monkeypatch.setattr("minplus_learn._diagnostics.detours._ENOUGH_LINKS", 1)
    monkeypatch.setattr("minplus_learn._diagnostics.detours._ENOUGH_PER_PLACE", 6)
    table = times()
    check(table)
    table[0, 6] = 300
    with pytest.warns(UserWarning, match=r"value 300 at \(0, 6\)\. The"):
        check(table)


@pytest.mark.parametrize("value", [9999, 1440, 3000.5])
def test_a_bad_value_among_them_is_named_alone(value):
    table = times()
    table[0, 1] = table[1, 0] = value
    with pytest.warns(UserWarning, match=rf"value {value} at [^;]*$"):
        check(table)


def test_a_true_time_may_be_round():
    table = times()
    table = 1000 * (table / np.nanmax(table))
    check(table)


@pytest.mark.parametrize(
    "row",
    [[9999], [1440], [9999, 10_000], [500, *[np.nan] * N], 60 * np.arange(3, 15)],
    ids=["round", "repeated", "two placeholders", "lone", "in seconds"],
)
def test_a_place_with_only_bad_values_does_not_confirm_itself(row):
    table = times("one remote place")
    table[-1, :-1] = table[:-1, -1] = np.resize(row, N - 1)
    with pytest.warns(UserWarning, match="Each counts as a real length"):
        check(table)


def test_a_cost_that_every_trip_has_confirms_nothing():
    table = times("one remote place")[:-1, :-1]
    table = np.where(table > 0, table + 500, np.nan)
    table[0, 1] = 800
    with pytest.warns(UserWarning, match="value 800"):
        check(table)


@pytest.mark.usefixtures("few_folds")
def test_the_regressor_warns_only_of_the_placeholder():
    table, model = times(), DistanceRegressor(8, n_restarts=1, random_state=0)
    model.fit(np.argwhere(table > 0), table[table > 0])
    table[0, 1] = table[1, 0] = 9999
    with pytest.warns(UserWarning, match="value 9999 "):
        model.fit(np.argwhere(table > 0), table[table > 0])


@pytest.mark.parametrize("kind", [MinPlusFactorization, SymmetricMinPlusFactorization])
def test_a_factorization_takes_them_without_a_warning(kind):
    table = times("one remote place")
    assert np.isfinite(kind(2, random_state=0).fit_transform(table)).all()
