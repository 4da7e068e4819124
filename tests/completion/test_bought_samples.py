"""Samples whose missing pairs are unlike their measured ones."""

import warnings

import numpy as np
import pytest
from completion_cases import (
    LINES,
    POINTS,
    TOWN,
    N,
    at_random,
    fit,
    hubs,
    missing,
    nearest,
    rows,
    zones,
)
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from support import seeds

from minplus_learn import DistanceRegressor
from minplus_learn._completion.coordinates import Coordinates
from minplus_learn._completion.groups import separate_groups
from minplus_learn._completion.intervals import Calibration
from minplus_learn._completion.novelty import profiles_of
from minplus_learn._input.measured import Map

SAMPLES = {
    "random": at_random(0.06),
    "hubs": hubs(),
    "rows": rows(8),
    "zones": zones(),
    "near and random": nearest(LINES, 6) | at_random(0.02),
}


def judged(model, seen):
    """Return the error, the stated error over that, and what a 90% interval holds."""
    asked = missing(seen)
    error = np.mean(abs(model.predict(np.argwhere(asked)) - TOWN[asked]))
    low, high = model.predict_interval(np.argwhere(asked)).T
    holds = np.mean((low <= TOWN[asked]) & (TOWN[asked] <= high))
    return error, model.validation_error_ / error, holds


@given(seeds)
def test_novelty_is_the_shortest_move_of_one_end_to_a_measured_pair(seed):
    rng = np.random.default_rng(seed)
    points, seen = rng.random((9, 2)), rng.random((9, 9)) < 0.2
    (u, v), lines = np.indices((9, 9)).reshape(2, -1), cdist(points, points)
    guess, degrees = Coordinates(points, np.zeros(9)), np.ones((2, 9))
    found = profiles_of(u, v, guess, np.flatnonzero(seen), degrees).novelty
    partners = seen | seen.T | np.eye(9, dtype=bool)
    moves = np.array([lines[:, own].min(axis=1) for own in partners])
    assert_allclose(found, np.minimum(moves, moves.T).ravel(), atol=1e-12)


@given(seeds)
def test_a_pair_is_as_novel_alone_as_among_many(seed):
    rng = np.random.default_rng(seed)
    guess, keys = Coordinates(rng.random((9, 2)), np.zeros(9)), rng.permutation(81)[:20]
    (u, v), known = rng.integers(9, size=(2, 8)), (guess, np.sort(keys), np.ones((2, 9)))
    alone = [profiles_of(u[[i]], v[[i]], *known).novelty[0] for i in range(len(u))]
    assert_allclose(alone, profiles_of(u, v, *known).novelty)


@pytest.mark.parametrize("name", SAMPLES)
def test_with_locations_it_beats_a_line_and_knows_its_error(name):
    seen = SAMPLES[name]
    error, stated, holds = judged(fit(TOWN, seen, locations=POINTS), seen)
    line = np.polyval(np.polyfit(LINES[seen], TOWN[seen], 1), LINES)
    assert error < np.mean(abs(line - TOWN)[missing(seen)])
    assert 1 / 1.5 < stated < 1.5
    assert 0.83 < holds < 0.97


def test_a_rectangle_is_not_judged_by_its_own_easy_pairs():
    is_origin = np.arange(N) < 30
    seen = is_origin[:, None] & ~is_origin
    _, stated, holds = judged(fit(TOWN, seen, locations=POINTS), seen)
    assert stated > 1 / 1.5 and holds > 0.83


@pytest.mark.parametrize("seen, locations", [(zones(), None), (nearest(count=5), POINTS)])
def test_pairs_that_nothing_vouches_for_get_one_warning(seen, locations):
    model = fit(TOWN, seen, locations=locations)
    with pytest.warns(UserWarning, match="do not speak for them") as caught:
        model.predict_interval(np.argwhere(missing(seen)))
    assert len(caught) == 1
    assert_allclose(model.predict(np.argwhere(seen)), TOWN[seen])


@pytest.mark.parametrize("locations", [None, POINTS])
@pytest.mark.parametrize("count", [1, 3])
def test_a_few_origins_vouch_only_for_their_own_pairs(count, locations):
    seen = rows(count)
    model = fit(TOWN, seen, locations=locations)
    with pytest.warns(UserWarning, match="do not speak for them"):
        model.predict_interval(np.argwhere(missing(seen)))
    assert_allclose(model.predict(np.argwhere(seen)), TOWN[seen])


def test_gaps_in_the_rows_of_a_few_origins_get_no_warning():
    seen = rows(3) & at_random(0.8)
    gaps = rows(3) & missing(seen)
    estimates = fit(TOWN, seen, locations=POINTS).predict(np.argwhere(gaps))
    assert np.mean(abs(estimates - TOWN[gaps])) < 0.15 * TOWN[gaps].mean()


def test_one_popular_pair_does_not_pass_for_a_few_origins():
    seen = SAMPLES["near and random"] & ~np.eye(N, dtype=bool)
    X = np.vstack([np.argwhere(seen), np.tile([0, 1], (3000, 1))])
    y = TOWN[*X.T] * np.random.default_rng(0).lognormal(0, 0.03, len(X))
    model = DistanceRegressor(locations=POINTS, n_restarts=3, random_state=0).fit(X, y)
    with warnings.catch_warnings(action="error"):
        assert judged(model, seen)[2] > 0.83


def test_the_advice_to_add_random_pairs_ends_that_warning():
    seen = nearest(count=5) | at_random(0.03)
    assert judged(fit(TOWN, seen, locations=POINTS), seen)[2] > 0.83


def test_an_interval_widens_away_from_the_measured_pairs():
    model, asked = fit(TOWN, hubs(), locations=POINTS), missing(hubs())
    asked &= abs(LINES - np.median(LINES)) < 1
    to_a_hub = LINES[:, :6].min(axis=1)
    novelty = np.minimum(to_a_hub, to_a_hub[:, None])[asked]
    widths = np.diff(model.predict_interval(np.argwhere(asked))).ravel()
    low, high = np.quantile(novelty, [0.2, 0.8])
    assert widths[novelty >= high].mean() > 1.1 * widths[novelty <= low].mean()


def test_the_stated_error_grows_where_the_missing_pairs_are_longer(monkeypatch):
    seen = nearest(LINES, 12)

    def fits():
        return [fit(TOWN, seen, locations=POINTS, random_state=seed) for seed in range(4)]

    models = fits()
    stated = np.mean([model.validation_error_ for model in models])
    monkeypatch.setattr(Calibration, "scales", lambda _, lengths, __: 1 + 0 * lengths)
    held_out = np.mean([model.validation_error_ for model in fits()])
    with warnings.catch_warnings(action="ignore"):
        true = np.mean(abs(models[0].pairwise_distances(None) - TOWN)[missing(seen)])
    assert 1.1 * held_out < stated < 1.5 * true


IS_WEST = POINTS[:, 0] < 12
CROSSES = IS_WEST[:, None] != IS_WEST


@pytest.mark.usefixtures("few_folds")
def test_two_shores_get_a_warning_until_some_crossings_are_measured():
    table, seen = TOWN + 45 * CROSSES, at_random(0.1) & ~CROSSES
    with pytest.warns(UserWarning, match="No measured pair joins 2 large groups"):
        fit(table, seen, locations=POINTS)
    seen |= at_random(0.05, seed=1) & CROSSES
    low, high = (
        fit(table, seen, locations=POINTS).predict_interval(np.argwhere(CROSSES)).T
    )
    assert np.mean((low <= table[CROSSES]) & (table[CROSSES] <= high)) > 0.7


def groups_of(seen, points=POINTS):
    where = Map(points, is_spherical=False)
    return [set(own) for own in separate_groups(np.flatnonzero(seen), where)]


def test_groups_are_found_if_they_lie_apart_or_are_well_measured():
    is_depot = np.isin(np.arange(N), [IS_WEST.argmax(), IS_WEST.argmin()])
    is_odd = np.arange(N) % 2 == 1
    mingled = at_random(0.2) & (is_odd[:, None] == is_odd)
    for seen, side in (is_depot[:, None] & ~CROSSES, IS_WEST), (mingled, is_odd):
        first, second = set(np.flatnonzero(side)), set(np.flatnonzero(~side))
        assert groups_of(seen) in ([first, second], [second, first])


@pytest.mark.parametrize("n", [30, 60, 400])
def test_a_thin_random_sample_has_no_separate_groups(n):
    for seed, pairs_per_place in enumerate(np.linspace(0.3, 1.5, 40)):
        points = np.random.default_rng([seed, n]).random((n, 2))
        seen = at_random(pairs_per_place / n, n, seed)
        assert len(groups_of(seen | seen.T, points)) == 1
