"""Missing targets, wild times, weights, and the price of a route."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import r2_score
from support import arbitrary_targets

from minplus_learn import MinPlusRegressor
from minplus_learn._regression.routes import Routes, pruned
from minplus_learn.datasets import make_minplus_regression

EPOCH, YEAR = 1.7e9, 3.15e7


def fit(X, y, norm=2, weights=None, **parameters):
    model = MinPlusRegressor(norm, n_restarts=4, random_state=0, **parameters)
    return model.fit(X, y, weights)


def with_gaps():
    X, Y, _ = make_minplus_regression(80, 4, n_targets=3, noise=0.3, random_state=0)
    Y[::4, 0] = Y[1::7, 2] = Y[5] = np.nan
    return X, Y, np.random.default_rng(0).uniform(0.5, 2, len(X))


@pytest.mark.parametrize("semiring", ["min-plus", "max-plus"])
@pytest.mark.parametrize("norm, alpha", [(1, 0), (1, "auto"), (2, "auto"), (np.inf, 0)])
@arbitrary_targets
def test_a_missing_target_leaves_its_row_out_for_that_target(norm, alpha, semiring):
    X, Y, weights = with_gaps()
    given, options = Y.copy(), {"alpha": alpha, "semiring": semiring}
    model, scores = fit(X, Y, norm, weights, **options), []
    for t, known in enumerate(~np.isnan(Y.T)):
        alone = fit(X[known], Y[known, t], norm, weights[known], **options)
        assert_allclose(model.coef_[:, t], alone.coef_)
        assert_allclose(model.residual_[t], alone.residual_)
        assert_array_equal(model.route_counts_[:, t], alone.route_counts_)
        estimates = alone.predict(X[known])
        scores.append(r2_score(Y[known, t], estimates, sample_weight=weights[known]))
    assert model.score(X, Y, weights) == pytest.approx(np.mean(scores))
    assert_array_equal(Y, given)


def test_a_skipped_step_needs_no_route():
    X = np.random.default_rng(0).random((30, 2))
    X[::3, 0] = np.nan
    Y = X + np.array([1, 2])
    model = fit(X, Y, alpha="auto")
    assert_allclose(model.coef_, [[1, np.inf], [np.inf, 2]])
    assert model.score(X, Y) == pytest.approx(1)


def test_a_target_that_is_never_known_is_named():
    X, Y, _ = with_gaps()
    Y = pd.DataFrame(Y, columns=[*"abc"])
    model = fit(X, Y)
    with pytest.raises(ValueError, match="Target 'b' is NaN in every row"):
        fit(X, Y.assign(b=np.nan))
    with pytest.warns(UserWarning, match="leaves out target 'b'"):
        assert model.score(X, Y.assign(b=np.nan)) > 0.9
    with pytest.raises(ValueError, match=r"infinity.*write NaN"):
        fit(X, Y.fillna(np.inf))
    with pytest.raises(ValueError, match="y has 1 target"):
        model.score(X, np.ones(len(X)))


@pytest.mark.parametrize("span", [1e3, YEAR])
@pytest.mark.parametrize("value", [0, 1, 1000, 86400, EPOCH / 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_number_among_timestamps_is_named(sign, value, span):
    X = sign * (EPOCH + span * np.random.default_rng(0).random((200, 3)))
    y, bad = X.min(axis=1), X.copy()
    bad[0, 0] = sign * value
    with pytest.warns(UserWarning, match=r"X has the value .* at \(0, 0\)"):
        fit(bad, y)
    with pytest.warns(UserWarning, match="y has the value .* at 0"):
        fit(X, bad[:, 0])


@arbitrary_targets
def test_zeros_in_a_log_are_not_taken_for_a_diagonal():
    X = EPOCH + 1000 * np.random.default_rng(0).random((200, 2))
    y = X.min(axis=1)
    X[7, 0] = X[90, 1] = 0
    with pytest.warns(UserWarning, match=r"value 0 at \(7, 0\), \(90, 1\)"):
        fit(X, y)


def far_apart(offset=100):
    D = offset + np.random.default_rng(0).random((40, 40))
    np.fill_diagonal(D, 0)
    return D


@pytest.mark.parametrize(
    "X",
    [
        far_apart(),
        far_apart(EPOCH),
        far_apart(EPOCH)[::-1],
        far_apart(EPOCH)[10:20],
        far_apart()[:, [3, 9, 20, 31]],
        np.where(np.random.default_rng(1).random((40, 40)) < 0.3, np.nan, far_apart()),
        np.where(np.arange(40) == 3, 0, far_apart(EPOCH).clip(EPOCH)),
        np.random.default_rng(0).integers(0, 50, (200, 3)),
    ],
)
@arbitrary_targets
def test_zeros_that_belong_get_no_warning(X):
    fit(X, np.arange(len(X)), np.inf)


def test_a_zero_beside_the_diagonal_is_named_alone():
    X = far_apart()
    X[3, 8] = 0
    with pytest.warns(UserWarning, match=r"value 0 at \(3, 8\)\. "):
        fit(X, np.arange(len(X)), np.inf)


def two_of_many(seed, n_routes=8):
    """Return data in which only the first two routes are real."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 10, (200, n_routes))
    return X, X[:, :2].min(axis=1) + rng.normal(size=len(X)), rng


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("alpha", ["auto", 12])
@pytest.mark.parametrize("kind", ["equal", "whole", "fractional", "decaying"])
def test_the_scale_of_the_weights_changes_nothing(kind, alpha, norm):
    X, y, rng = two_of_many(0)
    weights = {
        "equal": np.ones(len(X)),
        "whole": rng.integers(0, 4, len(X)),
        "fractional": rng.uniform(0.99, 1.01, len(X)),
        "decaying": 0.99 ** np.arange(len(X)),
    }[kind]
    expected = fit(X, y, norm, weights, alpha=alpha).coef_
    assert np.isfinite(expected[:2]).all()
    for scale in 1 / weights.sum(), 1e-9, 1000, 1e20:
        found = fit(X, y, norm, scale * weights, alpha=alpha).coef_
        assert_allclose(found, expected, atol=0.02)


def test_listing_every_row_again_changes_nothing():
    X, y, _ = two_of_many(0)
    again = fit(np.tile(X, (20, 1)), np.tile(y, 20), alpha="auto")
    assert_allclose(again.coef_, fit(X, y, alpha="auto").coef_)


def test_large_counts_are_repeats_and_say_when_that_keeps_a_route():
    X, y, rng = two_of_many(0)
    weights = rng.integers(50, 150, len(X))
    with pytest.warns(UserWarning, match=r"sample_weight / numpy.mean\(sample_weight\)"):
        weighted = fit(X, y, weights=weights, alpha="auto")
    repeated = fit(X.repeat(weights, axis=0), y.repeat(weights), alpha="auto")
    assert_allclose(weighted.coef_, repeated.coef_)
    relative = fit(X, y, weights=weights / np.mean(weights), alpha="auto")
    assert_array_equal(np.flatnonzero(np.isfinite(relative.coef_)), [0, 1])
    fit(X[:, :2], y, weights=weights, alpha="auto")  # Every route is real: no warning.


def test_more_candidates_raise_the_automatic_price():
    found = [fit(*two_of_many(seed, 150)[:2], alpha="auto").coef_ for seed in range(6)]
    assert np.isfinite(found)[:, :2].all()
    assert np.isfinite(found)[:, 2:].sum() <= 1


def test_a_route_goes_if_the_others_make_up_for_it_by_moving():
    # Dropping route 1 adds 4 to the loss, but only 2 once route 0 has moved.
    routes = Routes(np.array([[0, np.inf], [2, 0]]), np.zeros(2), np.ones(2), 2)

    def refit(x):
        return np.array([-1, np.inf]) if np.isinf(x[1]) else x

    assert_array_equal(pruned(routes, np.zeros(2), 3, refit), [-1, np.inf])
    assert_array_equal(pruned(routes, np.zeros(2), 1.5, refit), [0, 0])


@pytest.mark.parametrize("n_constant", [0, 1])
@arbitrary_targets
def test_float32_routes_keep_the_differences_of_timestamps(n_constant):
    X = np.random.default_rng(0).uniform(0, 50, (60, 2)).astype(np.float32)
    y = (X + np.array([EPOCH + 3.25, EPOCH + 7.5])).min(axis=1)
    Y = np.column_stack([y, np.full((len(y), n_constant), EPOCH)])
    assert_allclose(fit(X, Y).predict(X)[:, 0], y, rtol=0, atol=1e-4)
    assert fit(X, y - EPOCH).coef_.dtype == np.float32
