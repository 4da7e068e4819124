"""Distances from measurements: `DistanceRegressor` and `complete_table`."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold
from support import distances, quiet, seeds, with_lengths

from minplus_learn import DistanceRegressor, complete_table
from minplus_learn._completion import neighbour_residuals
from minplus_learn._completion.coordinates import Coordinates
from minplus_learn._completion.measurements import Measurements
from minplus_learn._completion.soft_minimum import soft_minimum

pytestmark = pytest.mark.usefixtures("few_folds")

D = distances(with_lengths(nx.grid_2d_graph(11, 11)))
OFF_DIAGONAL = ~np.eye(len(D), dtype=bool)
QUICK = {"rank": 16, "temperature": 0.3, "n_restarts": 2, "random_state": 0}


def both_ways(share, n=121):
    seen = np.triu(np.random.default_rng(0).random((n, n)) < share, 1)
    return seen | seen.T


SEEN = both_ways(0.3)
HIDDEN = ~SEEN & OFF_DIAGONAL


def fit(table=D, seen=SEEN, **parameters):
    return DistanceRegressor(**QUICK | parameters).fit(np.argwhere(seen), table[seen])


def error(model, table=D, cells=HIDDEN):
    return np.mean(abs(model.predict(np.argwhere(cells)) - table[cells]))


@given(seeds, st.floats(0.1, 2), st.integers(1, 20))
def test_the_soft_minimum_is_scipys(seed, temperature, n_pairs):
    rng = np.random.default_rng(seed)
    legs, (u, v) = rng.random((20, 5), np.float32), rng.integers(20, size=(2, n_pairs))
    expected = -temperature * logsumexp(-(legs[u] + legs[v]) / temperature, axis=1)
    assert_allclose(soft_minimum(legs, temperature, u, v), expected, atol=1e-5)
    table = soft_minimum(legs, temperature, u[:, None], v)
    assert_allclose(table.diagonal(), expected, atol=1e-5)


def test_it_beats_its_own_baseline_and_knows_its_error(monkeypatch):
    monkeypatch.undo()
    model = DistanceRegressor(random_state=0).fit(np.argwhere(SEEN), D[SEEN])
    base = Coordinates(**model._model["baseline"]).distances(*np.nonzero(HIDDEN))
    assert error(model) < 0.6 * np.mean(abs(model._model["unit"] * base - D[HIDDEN]))
    assert error(model) < 0.035 * D.mean()
    assert model.validation_error_ == pytest.approx(error(model), rel=0.2)


def test_a_large_table_is_what_predict_gives(monkeypatch):
    monkeypatch.setattr("minplus_learn._completion.query._LARGE_TABLE", 0)
    monkeypatch.setattr("minplus_learn._completion.query._BLOCK_ENTRIES", 500)
    rng = np.random.default_rng(0)
    model = fit(D * rng.uniform(1, 1.1, 121), rng.random(D.shape) < 0.3 * OFF_DIAGONAL)
    rows, columns = rng.integers(121, size=(2, 40))
    pairs = [(u, v) for u in rows for v in columns]
    table = model.pairwise_distances(rows, columns)
    assert_allclose(table.ravel(), model.predict(pairs), atol=1e-4)


@settings(max_examples=15)
@given(seeds, st.integers(2, 25))
def test_a_correction_is_a_weighted_median_of_the_neighbours(seed, n):
    rng = np.random.default_rng(seed)
    model, residuals = rng.random((n, n)), np.triu(rng.normal(size=(n, n)), 1)
    seen = np.triu(rng.random((n, n)) < 0.4, 1)
    seen[0, 1] = True
    y = (model + residuals)[seen]
    data = Measurements(n, *np.nonzero(seen), y, np.ones(len(y)))
    found = neighbour_residuals.find_neighbours(data, lambda u, v: model[u, v], seed)
    seen, residuals = seen | seen.T, residuals + residuals.T
    pairs = rng.integers(n, size=(10, 2))
    for (u, v), correction in zip(pairs, found.corrections(*pairs.T), strict=True):
        votes = [(0, neighbour_residuals._WEIGHT_OF_ZERO)] + [
            (residuals[kept, other], 1 / k)
            for kept, replaced in [(u, v), (v, u)]
            for k, other in enumerate(found.similar[replaced], 1)
            if seen[kept, other]
        ]
        values, weights = np.transpose(votes)
        least = (abs(values[:, None] - values) @ weights).min()
        assert abs(correction - values) @ weights == pytest.approx(least, abs=1e-5)


def test_each_loss_does_its_job():
    spoilt = D * np.where(both_ways(0.01), 10, 1)
    assert error(fit(spoilt)) < 0.5 * error(fit(spoilt, loss="squared"))
    close = HIDDEN & (np.quantile(D, 0.05) > D)
    assert error(fit(loss="relative"), cells=close) < error(fit(), cells=close)


def test_hop_counts_get_whole_estimates():
    hops = distances(nx.barabasi_albert_graph(121, 1, seed=0))
    model = fit(hops)
    assert np.mean(model.predict(np.argwhere(HIDDEN)) == hops[HIDDEN]) > 0.8
    assert model.best_params_["rounding"]
    plain = complete_table(np.where(SEEN, hops, np.nan), rounding=False, **QUICK)
    assert np.mean(plain[HIDDEN] % 1 == 0) < 0.01
    assert_array_equal(plain[HIDDEN].round(), model.predict(np.argwhere(HIDDEN)))


def test_the_way_back_is_copied_unless_the_model_does_better():
    assert error(fit(seen=np.triu(SEEN)), cells=np.tril(SEEN)) == 0
    seen = (np.random.default_rng(0).random(D.shape) < 0.4) & OFF_DIAGONAL
    asked, altitude = seen.T & ~seen, np.arange(121) / 20
    assert error(fit(seen=seen), cells=asked) < 1e-12
    uphill = D + np.maximum(altitude - altitude[:, None], 0)
    copying = np.mean(abs(uphill - uphill.T)[asked])
    assert error(fit(uphill, seen), uphill, asked) < 0.3 * copying


def test_repeated_noisy_measurements_are_improved_on():
    X = np.tile(np.argwhere(SEEN), (2, 1))
    y = np.tile(D[SEEN], 2) * np.random.default_rng(0).lognormal(0, 0.2, len(X))
    means = y.reshape(2, -1).mean(axis=0)
    model = DistanceRegressor(**QUICK).fit(X, y)
    assert error(model, cells=SEEN) < 0.7 * np.mean(abs(means - D[SEEN]))


def test_origins_need_not_be_destinations():
    is_across = np.logical_and.outer(np.arange(121) % 2 == 0, np.arange(121) % 2 == 1)
    model = fit(seen=SEEN & is_across)
    assert error(model, cells=HIDDEN & is_across) < 0.08 * D.mean()


@settings(max_examples=5)
@given(seeds, st.sampled_from([2.0**-20, 1, 2.0**40]))
def test_weights_are_repeats_in_any_order_unit_and_number_of_jobs(seed, unit):
    rng, X, y = np.random.default_rng(seed), np.argwhere(SEEN), D[SEEN]
    weights = rng.integers(3, size=len(y))
    rows = rng.permutation(np.arange(len(y)).repeat(weights))
    weighted = DistanceRegressor(**QUICK).fit(X, y, weights)
    repeated = DistanceRegressor(**QUICK, n_jobs=2).fit(X[rows], unit * y[rows])
    table = weighted.pairwise_distances(None)
    assert_allclose(repeated.pairwise_distances(None), unit * table, rtol=1e-6)
    assert table.min() == table.diagonal().max() == 0


@pytest.mark.parametrize("container", [list, np.array, pd.DataFrame, pl.DataFrame])
def test_labels_in_any_container(container):
    X = [(f"p{u:03}", f"p{v:03}") for u, v in np.argwhere(SEEN)]
    X = container(X, orient="row") if container is pl.DataFrame else container(X)
    model = DistanceRegressor(**QUICK).fit(X, D[SEEN])
    assert_array_equal(model.pairwise_distances(None), fit().pairwise_distances(None))
    assert model.explain("p000", "p120").length == model.predict([("p000", "p120")])[0]


def test_explain_names_the_bridge_between_two_towns():
    towns = nx.disjoint_union(nx.grid_2d_graph(8, 8), nx.grid_2d_graph(8, 8))
    towns.add_edge(63, 64)
    table = distances(towns)
    route = fit(table, both_ways(0.3, 128), n_restarts=6).explain(7, 120)
    assert table[63, route.waypoint] <= 3  # either end is 7 or more from the bridge
    assert route.length == pytest.approx(table[7, 120], abs=1)
    assert route.first_leg == pytest.approx(table[7, route.waypoint], abs=1)
    assert route.second_leg == pytest.approx(table[route.waypoint, 120], abs=1)


def test_auto_raises_the_rank_only_for_a_table_that_needs_it():
    hubs = distances(with_lengths(nx.random_regular_graph(4, 121, seed=0)))
    assert fit(hubs, both_ways(0.7), rank="auto").rank_ > 16
    noise = np.triu(np.random.default_rng(0).lognormal(0, 0.5, D.shape), 1)
    assert fit(noise + noise.T, both_ways(0.7), rank="auto").rank_ <= 32


def test_a_search_over_rank():
    model, folds = DistanceRegressor(**QUICK), KFold(2, shuffle=True, random_state=0)
    search = GridSearchCV(model, {"rank": [1, 16]}, cv=folds)
    search.fit(np.argwhere(np.triu(SEEN)), D[np.triu(SEEN)])
    assert search.best_score_ > 0.95


def test_one_progress_bar_rises_to_its_total(capsys):
    fit(verbose=True, locations=np.argwhere(np.ones((11, 11))))
    printed = capsys.readouterr().err
    shares = list(map(int, re.findall(r"Fitting: +(\d+)%", printed)))
    assert printed.count("\n") == 1
    assert shares == sorted(shares) and shares[-1] == 100


def test_best_params_say_what_the_model_uses():
    model = fit(rank="auto", temperature="auto")
    assert model.rank_ == model._model["fits"][0]["legs"].shape[1]
    assert model.best_params_["rank"] == model.rank_
    assert model.best_params_["temperature"] == model._model["temperature"]
    assert model.best_params_["asymmetry"] == 0  # the table is symmetric
    assert fit().best_params_["temperature"] == QUICK["temperature"]


def test_best_params_are_refused_as_arguments_with_advice_that_works():
    model = fit()
    with pytest.raises(TypeError, match=r"'penalty'.*not constructor arguments.*clone"):
        DistanceRegressor(**model.best_params_)
    again = clone(model).fit(np.argwhere(SEEN), D[SEEN])
    assert again.best_params_ == model.best_params_


def test_pairs_that_nothing_connects_get_the_median_and_one_warning():
    seen = SEEN & np.equal.outer(np.arange(121) < 66, np.arange(121) < 66)
    model = fit(seen=seen)
    with pytest.warns(UserWarning, match=r"label 'x'.*pair \(0, 120\)") as caught:
        found = model.predict([(0, "x"), (0, 120), ("x", "x"), (0, 1)])
    assert len(caught) == 1
    assert_allclose(found, [np.median(D[seen])] * 2 + [0, D[0, 1]], rtol=0.3)


@pytest.mark.parametrize(
    "X, y, message",
    [
        ([(0, 1), (1, 2)], [1, -1], "negative distance, in row 1"),
        ([(0, 1), (1, 2)], [np.nan, 1], "NaN, in row 0"),
        ([(0, 1), (1, 2)], [1, np.inf], "means no route"),
        ([(0, 1), (None, 2)], [1, 1], "source of row 1 is missing"),
        (np.eye(3), [1, 1, 1], "two columns"),
        ([(0, 1), (1, 0)], [1, 1], "two different pairs"),
    ],
)
def test_bad_input(X, y, message):
    with pytest.raises(ValueError, match=message):
        DistanceRegressor().fit(X, y)


def test_a_distance_from_a_place_to_itself_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="Place 1 has a distance to itself"):
        DistanceRegressor().fit([(0, 1), (1, 1), (1, 2)], [1, 5, 2])


@pytest.mark.parametrize("y", [[0, 0, 0], [1e-300, 1, 1e90], [5, 5, 5]])
@pytest.mark.filterwarnings("ignore:y has the value|The distance is 0|Many of these")
def test_degenerate_distances_give_finite_estimates(y):
    table = DistanceRegressor().fit([(0, 1), (1, 2), (2, 3)], y).pairwise_distances(None)
    assert np.all((table >= 0) & (table < np.inf))


GAPPY = np.where(SEEN, D, np.nan)
NAMES = [f"p{i:03}" for i in range(121)]


@pytest.mark.parametrize(
    "table",
    [
        GAPPY,
        GAPPY.astype(np.float32),
        pd.DataFrame(GAPPY, NAMES, NAMES),
        pd.DataFrame(GAPPY, columns=NAMES),
        pd.DataFrame(GAPPY, columns=list(map(str, range(121)))),
        pl.DataFrame(GAPPY, NAMES, orient="row"),
        pa.table(list(GAPPY), NAMES),
    ],
)
def test_a_table_comes_back_as_the_same_kind_with_its_known_entries(table):
    before, filled = np.array(table), complete_table(table, **QUICK)
    assert type(filled) is type(table)
    assert_array_equal(np.asarray(table), before)
    filled = np.asarray(filled)
    assert filled.dtype == before.dtype
    assert_array_equal(filled[SEEN], before[SEEN])
    assert not filled.diagonal().any()
    assert np.mean(abs(filled - D)) < 0.03 * D.mean()


def test_labels_say_which_rows_and_columns_are_one_place():
    table = pd.DataFrame(GAPPY, NAMES, NAMES).iloc[:100, ::-1].copy()
    table.loc["p003", "p050"] = np.inf
    filled = complete_table(table, **QUICK)
    assert list(filled.columns) == NAMES[::-1]
    assert (filled.loc["p007", "p007"], filled.loc["p003", "p050"]) == (0, np.inf)


def test_an_array_with_a_diagonal_has_two_sets_of_places():
    table = np.where(SEEN[:60, 60:120] | np.eye(60, dtype=bool), D[:120:2, 1::2], np.nan)
    assert (
        np.mean(abs(complete_table(table, **QUICK) - D[:120:2, 1::2])) < 0.08 * D.mean()
    )
    with pytest.raises(ValueError, match=r"negative distance at \(0, 0\)"):
        complete_table(-table)


@pytest.mark.parametrize("params", [{}, {"rank": 3}])
def test_straight_lines_are_estimated_better_than_they_were_measured(params):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 20, (60, 2))
    truth = np.linalg.norm(points - points[:, None], axis=2)
    measured, asked = np.split(rng.permutation(np.argwhere(truth > 0)), [1000])
    noise = truth[*measured.T] * rng.normal(0, 0.03, len(measured))
    model = DistanceRegressor(random_state=0, **params)
    model.fit(measured, truth[*measured.T] + noise)
    errors = model.predict(asked) - truth[*asked.T]
    assert np.abs(errors).mean() < 0.6 * np.abs(noise).mean()
    assert model.best_params_["guess_alone"]


def test_a_given_rank_that_goes_unused_is_named():
    points = np.random.default_rng(0).uniform(0, 20, (121, 2))
    lines = np.linalg.norm(points - points[:, None], axis=2)
    with pytest.warns(UserWarning, match="rank=3 goes unused"):
        fit(lines, rank=3)
    with quiet():
        assert fit(lines, rank="auto").best_params_["guess_alone"]
        assert not fit(rank=16).best_params_["guess_alone"]


def test_routes_answer_where_distances_are_not_straight_lines():
    graph = nx.connected_watts_strogatz_graph(60, 4, 0.2, seed=0)
    truth = nx.floyd_warshall_numpy(graph)
    measured = np.random.default_rng(0).permutation(np.argwhere(truth > 0))[:1500]
    model = DistanceRegressor(random_state=0).fit(measured, truth[*measured.T])
    assert not model.best_params_["guess_alone"]
