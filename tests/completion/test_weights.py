"""Weights say how much a row counts, and only repeats say how sure it is."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import city_blocks

from minplus_learn import DistanceRegressor
from minplus_learn._completion.measurements import Measurements

QUICK = {"rank": 16, "temperature": 0.25, "n_restarts": 2, "random_state": 0}
D = city_blocks(60)
RNG = np.random.default_rng(0)
PAIRS = RNG.permutation(np.argwhere(D > 0))[:1200]
TWICE = PAIRS[:400]
X = np.vstack([PAIRS, TWICE])
NOISY = D[tuple(X.T)] * RNG.lognormal(0, 0.15, len(X))
AGAIN = D * RNG.lognormal(0, 0.15, D.shape)


def fit(X, y, weights=None):
    return DistanceRegressor(**QUICK).fit(X, y, weights)


def error(model, pairs, table=D):
    return np.mean(abs(model.predict(pairs) - table[tuple(pairs.T)]))


def holds(model, pairs, table, coverage=0.9):
    low, high = model.predict_interval(pairs, coverage=coverage).T
    return np.mean((low <= table[tuple(pairs.T)]) & (table[tuple(pairs.T)] <= high))


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize(
    "weights",
    [
        RNG.uniform(0.99, 1.01, len(X)),
        np.exp(-RNG.uniform(0, 2, len(X))),
        np.full(len(X), 1 / len(X)),
        np.full(len(X), 1000),
    ],
)
def test_a_heavier_row_does_not_predict_itself(weights, is_whole):
    y = NOISY.round() if is_whole else NOISY
    model = fit(X, y, weights)
    assert error(model, TWICE) < 1.3 * error(fit(X, y), TWICE)
    assert holds(model, PAIRS, AGAIN) > 0.84


def test_copies_of_a_noisy_row_are_not_further_measurements():
    rows = np.arange(len(X)).repeat(RNG.integers(1, 4, len(X)))
    assert error(fit(X[rows], NOISY[rows]), TWICE) < 1.3 * error(fit(X, NOISY), TWICE)


def test_exact_repeats_are_believed_though_a_few_others_differ():
    y = D[tuple(X.T)]
    y[-15:] *= 1.5
    assert error(fit(X, y), PAIRS[400:]) == 0


@given(st.lists(st.integers(0, 99), min_size=1, max_size=8), st.integers(0, 99))
def test_nearly_equal_weights_give_the_plain_median(values, seed):
    y, ends = np.array(values, float), np.zeros(len(values), int)
    weights = np.random.default_rng(seed).uniform(0.99, 1.01, len(y))
    pairs = Measurements(2, ends, ends + 1, y, weights).by_pair(use_median=True)
    assert pairs.values == np.median(y)


def with_slow_link():
    y = D[tuple(PAIRS.T)]
    link = next(
        k for k in y.argsort()[40:] if PAIRS[k, ::-1].tolist() not in PAIRS.tolist()
    )
    y[link] *= 6
    return y, link


def test_a_lone_slow_link_is_named_once_and_listed():
    y, link = with_slow_link()
    with pytest.warns(UserWarning, match="outliers_ lists") as caught:
        model = fit(PAIRS, y)
    assert len(caught) == 1
    assert model.outliers_.tolist() == [PAIRS[link].tolist()]
    assert model.predict(model.outliers_) == pytest.approx(y[link] / 6, abs=2)
    believing = DistanceRegressor(**QUICK, loss="squared").fit(PAIRS, y)
    assert believing.predict(model.outliers_) == y[link]
    assert believing.outliers_.shape == (0, 2)


@pytest.mark.parametrize("proof", ["every row thrice", "once more", "the way back"])
def test_a_confirmed_slow_link_is_believed(proof):
    y, link = with_slow_link()
    rows = np.tile(np.arange(len(y)), 3) if "thrice" in proof else [*range(len(y)), link]
    pairs = PAIRS[rows]
    if proof == "the way back":
        pairs[-1] = pairs[-1, ::-1]
    model = fit(pairs, y[rows])
    assert model.predict(PAIRS[[link]]) == y[link]
    assert not len(model.outliers_)


def test_three_trips_over_a_slow_link_outweigh_the_model_of_a_noisy_log():
    y, link = with_slow_link()
    others = np.any(PAIRS[link] != X, axis=1)
    trips = y[link] * np.array([0.95, 1, 1.05])
    model = fit(np.vstack([X[others], PAIRS[[link] * 3]]), [*NOISY[others], *trips])
    assert model.predict(PAIRS[[link]]) == pytest.approx(y[link])


def test_a_measured_way_back_is_rounded_and_helps():
    table = (city_blocks(60) / 3 + np.arange(60) / 50).round()
    seen = np.zeros(D.shape, bool)
    seen[tuple(PAIRS.T)] = True
    model, asked = fit(PAIRS, table[tuple(PAIRS.T)]), np.argwhere(seen.T & ~seen)
    assert_allclose(model.predict(asked) % 1, 0)
    neither = np.argwhere(~seen.T & ~seen & (D > 0))
    assert error(model, asked, table) < 1.1 * error(model, neither, table)


def test_few_measurements_hold_their_coverage_or_say_that_they_cannot():
    held = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        table = city_blocks(10, seed) * rng.lognormal(0, 0.2, (10, 10))
        pairs = rng.permutation(np.argwhere(np.triu(table)))
        model = fit(pairs[:25], table[tuple(pairs[:25].T)])
        held.append(holds(model, pairs[25:], table))
    assert np.mean(held) > 0.86
    with pytest.warns(UserWarning, match="supports a coverage of 9.% at most"):
        model.predict_interval(pairs[25:], coverage=0.99)


@pytest.mark.parametrize("step", [1, 1000])
def test_populations_confirm_no_wild_value(step):
    y, link = with_slow_link()
    truth, y[link] = D[tuple(PAIRS[link])], 20 * D[tuple(PAIRS[link])]
    weights = np.random.default_rng(0).choice(np.arange(1000, 9001, step), len(y))
    weights[link] = 9000
    with pytest.warns(UserWarning, match="outliers_ lists"):
        model = fit(PAIRS, y, weights)
    assert model.predict(PAIRS[[link]]) == pytest.approx(truth, abs=2)


def test_a_small_count_confirms_a_slow_link():
    y, link = with_slow_link()
    counts = np.where(np.arange(len(y)) == link, 3, 1)
    assert fit(PAIRS, y, counts).predict(PAIRS[[link]]) == y[link]
