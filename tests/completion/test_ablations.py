"""Each heuristic of `DistanceRegressor` earns its place: without it, 1% is lost."""

import completion_cases as tables
import numpy as np
import pytest

from minplus_learn import DistanceRegressor
from minplus_learn._completion import grid_search

LEAST_GAIN = 0.01


def completion(table, seen, is_located=False, **options):
    locations = tables.POINTS if is_located else None
    return lambda: tables.error(table, seen, **{"locations": locations} | options)


def in_every_setting(**values):
    return tuple(setting._replace(**values) for setting in grid_search._GRID_ON_A_MAP)


def misjudged_error(seen, **options):
    """Return the factor between the stated error and the true one."""

    def measure():
        ratio = tables.fit(TOWN, seen, **options).validation_error_
        ratio /= tables.error(TOWN, seen, **options)
        return max(ratio, 1 / ratio)

    return measure


def logged_error(wild_share):
    """Judge the pairs of a noisy log, in which a few trips took a whole day."""

    def measure():
        rng, pairs = np.random.default_rng(0), np.argwhere(THIN & (TOWN > 0))
        X = np.vstack([pairs, pairs[::2]])
        y = tables.noisy(TOWN[*X.T], 0.15) + 1440 * (rng.random(len(X)) < wild_share)
        model = DistanceRegressor(locations=tables.POINTS, n_restarts=2, random_state=0)
        return np.mean(abs(model.fit(X, y).predict(pairs) - TOWN[*pairs.T]))

    return measure


TOWN, THIN, DENSE = tables.TOWN, tables.at_random(0.06), tables.both_ways(0.3)
IS_ODD = np.arange(len(TOWN)) % 15 == 0
REMOTE = TOWN + 6 * np.add.outer(1.0 * IS_ODD, IS_ODD) * (TOWN > 0)
UPHILL = TOWN + np.maximum(tables.POINTS[:, 0] - tables.POINTS[:, :1], 0) / 2
SITE = np.arange(len(TOWN)) // 5 * 5
SLOW_LINKS = tables.noisy(np.triu(TOWN), 0.3)[np.ix_(SITE, SITE)]
SLOW_LINKS += SLOW_LINKS.T + 0.1
MISPLACED = tables.POINTS + 60 * (np.arange(len(TOWN)) % 50 == 0)[:, None]
HOPS = tables.hops_in_a_small_world()
NEAR = np.quantile(TOWN, 0.25) > TOWN
GRID = grid_search._GRID_WITHOUT_A_MAP

CASES = {
    "smooth fields": (completion(TOWN, THIN, True), "fields._AMPLITUDES", [0, 0, 0]),
    "the anchor": (
        completion(TOWN, tables.hubs(), True),
        "grid_search._GRID_ON_A_MAP",
        in_every_setting(anchor=0.0),
    ),
    "a place's height": (completion(REMOTE, THIN, True), "soft_legs._OWN_HEIGHT", 0),
    "a knot's height": (completion(REMOTE, THIN, True), "soft_legs._KNOT_HEIGHT", 0),
    "the knee": (completion(REMOTE, THIN, True), "soft_legs._KNEE", 1e6),
    "two legs": (
        completion(UPHILL, THIN, True),
        "grid_search._directions_agree",
        lambda _: True,
    ),
    "one leg": (
        completion(tables.noisy(TOWN, 0.03), THIN, True),
        "grid_search._GAIN_IF_RANDOM",
        1,
    ),
    "suppler settings": (
        completion(TOWN, tables.both_ways(0.7)),
        "grid_search._GRID_WITHOUT_A_MAP",
        GRID[:-2] + GRID[-3:-2] * 2,
    ),
    "stiffer settings": (
        completion(tables.noisy(TOWN, 0.3), THIN, True, truth=TOWN),
        "grid_search._CLEAR_ROUTES",
        np.inf,
    ),
    "still fields in a small world": (
        completion(HOPS, tables.both_ways(0.3, len(HOPS))),
        "grid_search._GRID_WITHOUT_A_MAP",
        tuple(setting._replace(sharing=1.0) for setting in GRID),
    ),
    "neighbours' residuals": (
        completion(SLOW_LINKS, DENSE),
        "neighbour_residuals._WEIGHT_OF_ZERO",
        1e9,
    ),
    "rounding": (
        completion(HOPS, tables.both_ways(0.1, len(HOPS))),
        "validation.PairProblem.rounded",
        lambda _, estimates: estimates,
    ),
    "the line's exponent": (
        completion(TOWN**0.6, tables.hubs(), True),
        "baseline._EXPONENTS",
        (0.899, 0.901),
    ),
    "moving wrong locations": (
        completion(TOWN, THIN, locations=MISPLACED),
        "baseline._MISPLACED",
        np.inf,
    ),
    "more dimensions": (completion(TOWN, THIN), "model_selection._DIMENSIONS", (1,)),
    "a start from paths": (
        completion(TOWN, tables.nearest()),
        "coordinates._classical_scaling",
        lambda data, dimensions, rng: rng.normal(size=(data.n, dimensions)),
    ),
    "far pairs from paths": (completion(TOWN, NEAR), "model_selection._MOSTLY_LONGER", 2),
    "less weight on paths": (completion(TOWN, NEAR), "measurements._ESTIMATE_WEIGHT", 1),
    "the cost of a stop": (completion(TOWN, NEAR), "far_pairs._stop_cost", lambda *_: 0),
    "no paths through a depot": (
        completion(TOWN, tables.zones(), True),
        "model_selection._MOSTLY_LONGER",
        0,
    ),
    "held-out groups": (
        misjudged_error(tables.rows(8), locations=tables.POINTS),
        "model_selection.grouped_splits",
        lambda *_: [],
    ),
    "a hub keeps its pairs with hubs": (
        misjudged_error(tables.hubs()),
        "splits._BUSY",
        np.inf,
    ),
    "a prior for repeats": (logged_error(0), "blending._PRIOR_COUNTS", ()),
    "clipping a few repeats": (logged_error(0.02), "model._ROWS_TO_OUTVOTE", 0),
    "moving the way back": (
        completion(UPHILL, tables.at_random(0.3), asked=tables.at_random(0.3).T),
        "blending._SHARES",
        (0.0,),
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", CASES)
def test_it_is_worse_without(case, monkeypatch):
    measure, name, without = CASES[case]
    with_it = measure()
    monkeypatch.setattr(f"minplus_learn._completion.{name}", without)
    assert with_it < (1 - LEAST_GAIN) * measure()
