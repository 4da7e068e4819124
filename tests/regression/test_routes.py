"""The 1-norm, dropping routes, and counting them."""

from itertools import product as cartesian

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import arbitrary_targets, product, seeds

from minplus_learn import MinPlusRegressor, plot
from minplus_learn._regression.routes import Routes, eliminated, pruned

norms = pytest.mark.parametrize("norm", [1, 2])


def fit(X, y, norm=1, weights=None, **parameters):
    options = {"alpha": "auto", "semiring": "max-plus", "n_restarts": 4} | parameters
    return MinPlusRegressor(norm, random_state=0, **options).fit(X, y, weights)


def system(seed, noise, n=8):
    """Return true lengths, a log, and how many rows each route decides on its own."""
    rng = np.random.default_rng(seed)
    is_route = (rng.random((n, n)) < 0.25) | np.roll(np.eye(n, dtype=bool), 1, axis=1)
    lengths = np.where(is_route, rng.uniform(5, 15, (n, n)), -np.inf)
    times = [rng.uniform(0, 10, n)]
    for _ in range(300):
        delays = rng.normal(size=n) + (rng.random(n) < 0.05) * rng.exponential(8, n)
        times.append((times[-1][:, None] + lengths).max(axis=0) + delays)
    X = np.array(times[:-1])
    routes = X[:, :, None] + lengths
    counts = (routes == routes.max(axis=1, keepdims=True)).sum(axis=0)
    return lengths, X, np.array(times[1:]) if noise else routes.max(axis=1), counts


@settings(max_examples=30)
@given(seeds, st.integers(1, 9), st.integers(1, 3))
@arbitrary_targets
def test_the_1_norm_reaches_the_best_point_of_a_grid(seed, n, d):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(0, 5, (n, d)).astype(float), rng.integers(0, 5, n)
    X[:, 1:][rng.random((n, d - 1)) < 0.2] = np.inf
    weights = rng.integers(1, 4, n)
    grid = np.array(list(cartesian(range(-8, 9), repeat=d)))  # it holds every vertex
    model = MinPlusRegressor(1, random_state=0).fit(X, y, weights)
    assert model.residual_ == (abs(product(grid, X.T) - y) @ weights).min()


def test_tied_routes_rise_together():
    X, y = [[0, 0]] * 4 + [[0, 9], [9, 0], [0, 0]], [5, 5, 5, 5, 1, 1, -3]
    assert_array_equal(MinPlusRegressor(1, n_restarts=1).fit(X, y).coef_, [5, 5])


@norms
@pytest.mark.parametrize("seed", range(3))
def test_false_routes_go_and_busy_ones_stay(norm, seed):
    lengths, X, Y, counts = system(seed, noise=True)
    model = fit(X, Y, norm)
    assert np.isfinite(model.coef_[np.isinf(lengths)]).sum() <= 2
    assert_allclose(model.coef_[counts >= 30], lengths[counts >= 30], atol=1.2)
    assert_array_equal(model.route_counts_.sum(axis=0), len(X))
    assert model.score(X, Y) > 0.99


@norms
@pytest.mark.parametrize("offset", [0, 1.7e9])
@pytest.mark.parametrize("seed", range(3))
def test_without_noise_the_routes_in_use_are_found_exactly(norm, offset, seed):
    lengths, X, Y, counts = system(seed, noise=False)
    model = fit(X + offset, Y + offset, norm)
    assert_allclose(model.coef_[counts > 1], lengths[counts > 1], atol=1e-5)
    # One row alone could be the work of any route.
    assert_array_equal(np.isfinite(model.coef_).sum(axis=0), (counts > 0).sum(axis=0))
    assert_array_equal(model.route_counts_[counts > 1], counts[counts > 1])


@norms
def test_alpha_has_no_unit_and_counts_weights_as_repeats(norm):
    _, X, Y, _ = system(0, noise=True)
    y, weights = Y[:, 0], np.arange(len(X)) % 3
    expected = fit(X.repeat(weights, axis=0), y.repeat(weights), norm).coef_
    assert_allclose(fit(X, y, norm, weights).coef_, expected)
    assert_allclose(fit(X / 64, y / 64, norm, weights).coef_, expected / 64)


@norms
def test_a_rows_only_route_is_never_dropped(norm):
    X = np.random.default_rng(0).random((30, 3))
    X[0, :2] = X[1, 1:] = np.nan
    model = fit(X, np.arange(30), norm, alpha=1e9)
    assert_array_equal(np.isfinite(model.coef_), [True, False, True])
    with pytest.warns(UserWarning, match="Skipping 1 row"):
        model.score([[np.nan, 0, np.nan], *X], np.arange(31))


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_a_route_that_is_only_a_bound_counts_no_row(norm):
    X = np.random.default_rng(0).random((50, 2))
    model = fit(X, X[:, 1] + 3, norm, alpha=0)
    assert_array_equal(model.route_counts_, [0, 50])
    assert model.coef_[0] == pytest.approx(np.min(X[:, 1] + 3 - X[:, 0]))


def test_the_plot_marks_the_critical_cycle_whatever_the_order_of_targets():
    lengths = np.array([[2, 9, -np.inf], [5, -np.inf, 1], [-np.inf, 3, 4]])
    X = pd.DataFrame(np.random.default_rng(0).uniform(0, 20, (99, 3)), columns=[*"abc"])
    Y = pd.DataFrame((X.to_numpy()[:, :, None] + lengths).max(axis=1), columns=[*"abc"])
    ax = plot.plot_dependencies(fit(X, Y[[*"cab"]]))
    assert ax.get_title() == "Critical cycle: 7 a round"
    labels = [text for text in ax.texts if "(" in text.get_text()]
    marked = [text.get_text()[0] for text in labels if text.get_color() != "black"]
    assert (len(labels), sorted(marked)) == (6, ["5", "9"])
    assert not plot.plot_dependencies(fit(X, Y["a"])).get_title()


@pytest.mark.parametrize("price", [1, np.inf, np.nan])
def test_the_only_route_of_a_row_stays_even_if_the_row_weighs_nothing(price):
    A = np.array([[0, np.inf], [np.inf, 0]])
    routes = Routes(A, np.zeros(2), np.array([0.0, 1.0]), norm=1)
    x, missed = eliminated(routes, np.zeros(2), price)
    assert_array_equal(x, [0, 0])
    assert_array_equal(missed, [np.inf, np.inf])


def test_pruning_ends_even_if_a_refit_gives_nan():
    routes = Routes(np.zeros((3, 2)), np.zeros(3), np.ones(3), norm=2)
    x = pruned(routes, np.zeros(2), 1, lambda x: np.where(np.isinf(x), x, np.nan))
    assert np.isinf(x).sum() == 1
