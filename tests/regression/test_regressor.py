from itertools import product as cartesian

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brute, minimize
from sklearn.exceptions import ConvergenceWarning
from support import arbitrary_targets, product, seeds, sizes

from minplus_learn import MinPlusRegressor
from minplus_learn._kernels.fit.line_search import line_search
from minplus_learn._regression.large import large_minimum
from minplus_learn._regression.local_minima import local_minima
from minplus_learn.datasets import make_minplus_regression

norms = pytest.mark.parametrize("norm", [1, 2, np.inf])


def fit(X, y, norm=2, sample_weight=None, **parameters):
    return MinPlusRegressor(norm, random_state=0, **parameters).fit(X, y, sample_weight)


def residuals(X, y, points):
    """Return a row of residuals for each row of coefficients."""
    return product(np.atleast_2d(points), X.T) - y


def draw(seed, n, d, ties):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 4, (n, d + 1)) if ties else rng.normal(size=(n, d + 1))
    return values[:, 1:].astype(float), values[:, 0].astype(float), rng


@given(seeds, sizes, st.integers(1, 3))
@arbitrary_targets
def test_infinity_norm_solution_is_optimal_and_least(seed, n, d):
    X, y, _ = draw(seed, n, d, ties=True)
    model = fit(X, y, np.inf)
    grid = np.array(list(cartesian(np.arange(-6, 6, 0.5), repeat=d)))
    errors = np.abs(residuals(X, y, grid)).max(axis=1)
    assert model.residual_ == errors.min()
    assert_array_equal(model.coef_, grid[errors == errors.min()].min(axis=0))


@given(seeds, sizes, sizes, st.booleans())
def test_line_search_matches_a_fine_grid(seed, n, d, ties):
    lines, _, rng = draw(seed, n, d, ties)
    lines, weights, direction = lines - 1, rng.random(n), rng.normal(size=d)

    def loss(steps):
        return weights @ product(lines, np.outer(direction, steps)) ** 2

    step, gain = line_search(lines, weights, direction, 0, 0, 4, 0, np.empty((n * d, 3)))
    assert loss([step]) <= loss(np.linspace(0, 4, 4001)).min() + 1e-12
    assert_allclose(gain, loss([0]) - loss([step]), atol=1e-12)


@given(seeds, st.integers(1, 15), st.integers(1, 6), st.booleans())
def test_no_small_move_of_any_subset_improves_algorithm_1(seed, n, d, ties):
    X, y, rng = draw(seed, n, d, ties)
    starts = rng.integers(-2, 3, (4, d)).astype(float)
    found = local_minima(X, np.tile(y, (4, 1)), starts, 1000, 1e-8)
    moves = 1e-6 * np.array(list(cartesian([-1, 0, 1], repeat=d)))
    for x, loss in zip(found.X, found.losses, strict=True):
        assert loss == pytest.approx(np.sum(residuals(X, y, x) ** 2))
        assert np.sum(residuals(X, y, x + moves) ** 2, axis=1).min() >= loss - 1e-11


@pytest.mark.parametrize("seed", range(10))
def test_groups_too_large_to_enumerate_are_split(seed):
    X, y, _ = draw(seed, 60, 14, ties=True)
    model = fit(X, y, n_restarts=1)
    subsets = 1e-6 * np.array(list(cartesian([0, 1], repeat=14)))
    for moves in subsets, -subsets:
        losses = np.sum(residuals(X, y, model.coef_ + moves) ** 2, axis=1)
        assert losses.min() >= model.residual_**2 - 1e-10


@pytest.mark.parametrize("seed", range(10))
def test_restarts_do_as_well_as_a_grid_search(seed):
    X, y, _ = make_minplus_regression(12, 2, noise=2, random_state=seed)

    def loss(x):
        return np.linalg.norm(residuals(X, y, x))

    start = brute(loss, [(-10, 25)] * 2, Ns=60, finish=None)
    assert fit(X, y).residual_ <= minimize(loss, start, method="Nelder-Mead").fun + 1e-9


@norms
def test_planted_coefficients_of_several_targets_are_recovered(norm):
    X, Y, coef = make_minplus_regression(500, 4, n_targets=3, random_state=0)
    model = fit(X, Y, norm)
    assert_allclose(model.coef_, coef)
    assert_allclose(model.predict(X), Y)
    assert model.score(X, Y) == pytest.approx(1)


def test_result_does_not_depend_on_n_jobs():
    X, Y, _ = make_minplus_regression(400, 5, n_targets=2, noise=1, random_state=0)
    assert_array_equal(fit(X, Y).coef_, fit(X, Y, n_jobs=2).coef_)


def test_pausing_for_ctrl_c_changes_nothing(monkeypatch):
    X, y, _ = make_minplus_regression(300, 8, noise=1, random_state=0)
    whole = fit(X, y + 1.7e9, n_restarts=1)
    monkeypatch.setattr("minplus_learn._regression.local_minima._CALL_ENTRIES", 1)
    paused = fit(X, y + 1.7e9, n_restarts=1)
    assert paused.n_iter_ == whole.n_iter_ > 4
    assert paused.residual_ == pytest.approx(whole.residual_)


def test_slack_is_zero_at_the_deciding_route_and_is_named():
    X, Y, _ = make_minplus_regression(50, 2, n_targets=2, random_state=0)
    X = pd.DataFrame(X, columns=["a", "b"])
    model = fit(X, Y).set_output(transform="pandas")
    slack = model.transform(X)
    assert list(slack) == ["a_target0", "b_target0", "a_target1", "b_target1"]
    assert_allclose(slack["b_target1"], X["b"] + model.coef_[1, 1] - Y[:, 1], atol=1e-9)
    assert np.all(slack.iloc[:, :2].min(axis=1) == 0)


@norms
@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_unavailable_routes(norm, gap):
    X, _, coef = make_minplus_regression(200, 4, random_state=0)
    X[np.random.default_rng(0).random(X.shape) < 0.3] = X[:, 3] = X[0] = np.inf
    y = product(X, coef[:, None])[:, 0]
    X[np.isinf(X)] = gap
    with pytest.warns(UserWarning, match=f"Skipping {np.isinf(y).sum()} row"):
        model = fit(X, np.where(y < np.inf, y, 99), norm)
    assert_allclose(model.coef_, [*coef[:3], np.inf])
    assert_allclose(model.predict(X), y)
    assert np.all(model.transform(X[:1]) == np.inf)


@norms
def test_weights_count_as_repeats(norm):
    X, y, _ = make_minplus_regression(30, 3, noise=1, random_state=0)
    weights = np.arange(30) % 4
    weighted = fit(X, y, norm, weights)
    repeated = fit(X.repeat(weights, axis=0), y.repeat(weights), norm)
    assert_allclose(weighted.coef_, repeated.coef_)
    assert weighted.residual_ == pytest.approx(repeated.residual_)


@norms
def test_max_plus_takes_the_longest_route(norm):
    X, _, _ = make_minplus_regression(100, 3, random_state=0)
    X[::5, 0] = -np.inf
    y = (X + np.arange(3)).max(axis=1)
    model = fit(X, y, norm, semiring="max-plus")
    assert_allclose(model.coef_, [0, 1, 2], atol=1e-9)
    assert_allclose(model.transform(X), y[:, None] - X - np.arange(3), atol=1e-9)


@norms
@pytest.mark.parametrize("scale, offset", [(1e-9, 0), (1e12, 0), (1, 1.7e9)])
def test_scale_and_offset_change_nothing(norm, scale, offset):
    X, y, _ = make_minplus_regression(60, 4, noise=1, random_state=0)
    expected = fit(X, y, norm).residual_ * scale
    for moved in X * scale, X * scale + offset:
        found = fit(moved, y * scale + offset, norm).residual_
        assert_allclose(found, expected, rtol=1e-5)


def test_running_out_of_iterations_warns():
    X, y, _ = make_minplus_regression(200, 6, noise=1, random_state=0)
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        fit(X, y, max_iter=1)


@pytest.mark.parametrize(
    "X, y, parameters, message",
    [
        ([[1]], [1], {"norm": 3}, "1, 2 or numpy.inf"),
        ([[1]], [1], {"alpha": -1}, "at least 0"),
        ([[1]], [1], {"alpha": "auto", "norm": np.inf}, "choose norm=1 or norm=2"),
        ([[-np.inf]], [1], {}, "-inf.*min-plus"),
        ([[np.inf]], [1], {"semiring": "max-plus"}, r"\+inf.*max-plus"),
        ([[np.inf]], [1], {}, "No row"),
        ([[1]], [np.nan], {}, "NaN"),
        ([[1], [2]], [1, 2], {"sample_weight": [1, -1]}, "sample_weight"),
    ],
)
def test_bad_input(X, y, parameters, message):
    with pytest.raises(ValueError, match=message):
        fit(X, y, **parameters)


@given(seeds, st.integers(2, 40), st.integers(1, 6), st.booleans())
def test_the_solver_for_large_problems_ends_on_a_local_minimum(seed, n, d, ties):
    X, y, rng = draw(seed, n, d, ties)
    X[1:, 1:][rng.random((n - 1, d - 1)) < 0.2] = np.inf
    weights, start = rng.uniform(0.1, 1, n), rng.integers(-2, 3, d).astype(float)
    (x,), (loss,), _ = large_minimum(X, y, weights, start, 1000, 1e-8, lambda done: None)
    moves = 1e-6 * np.array(list(cartesian([-1, 0, 1], repeat=d)))
    assert loss == pytest.approx(residuals(X, y, x)[0] ** 2 @ weights)
    assert np.min(residuals(X, y, x + moves) ** 2 @ weights) >= loss - 1e-10


def test_a_large_fit_is_as_good_as_algorithm_1_and_a_fixed_point_of_it(monkeypatch):
    X, y, coef = make_minplus_regression(1500, 60, noise=0.3, random_state=0)
    model = fit(X, y)
    again = local_minima(X, y[None], model.coef_[None], 1000, 1e-8)
    assert again.losses[0] == pytest.approx(model.residual_**2, rel=1e-9)
    assert model.residual_ < np.linalg.norm(residuals(X, y, coef))
    assert_array_equal(model.coef_, fit(X[::-1], y[::-1], n_jobs=2).coef_)
    monkeypatch.setattr("minplus_learn._regression.fit._LARGE_ENTRIES", np.inf)
    assert model.residual_ <= 1.001 * fit(X, y).residual_


@pytest.mark.parametrize("offset", [0, 1.7e9])
def test_a_large_exact_problem_is_solved(offset):
    X, y, _ = make_minplus_regression(1000, 40, random_state=0)
    assert fit(X, y + offset).residual_ <= 1e-12 + 1e-13 * offset
