"""The factorizations under Huber's loss."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.special import huber
from support import FACTORIZATIONS, RECTANGULAR, SYMMETRIC, product, quiet, rms, seeds

from minplus_learn._factorization.problem import row_squares
from minplus_learn._kernels.fit.loss import Loss
from minplus_learn.datasets import make_minplus_low_rank, make_waypoint_distances

pytestmark = pytest.mark.filterwarnings("ignore:X has the value")


def planted(name, seed=0):
    """Return a truth of rank 4, the same with noise, and that with 2% of outliers."""
    rng, symmetric = np.random.default_rng(seed), name in SYMMETRIC
    make = make_waypoint_distances if symmetric else make_minplus_low_rank
    truth = make(100, rank=4, random_state=seed)[0]
    noise = rng.normal(0, 0.05, truth.shape)
    outliers = (rng.random(truth.shape) < 0.02) * rng.uniform(0, 20, truth.shape)
    if symmetric:
        noise, outliers = (np.triu(e) + np.triu(e, 1).T for e in (noise, outliers))
    clean = truth + truth.std() * noise
    return truth, clean, clean + truth.std() * outliers


def estimate(model, X):
    return model.inverse_transform(model.transform(X))


@given(seeds, st.floats(0.01, 5))
def test_the_loss_is_scipys(seed, threshold):
    rng = np.random.default_rng(seed)
    X, A, B = rng.normal(size=(4, 5)), rng.normal(size=(4, 2)), rng.normal(size=(5, 2))
    expected = 2 * huber(threshold, product(A, B.T) - X).sum(axis=1)
    assert_allclose(row_squares(Loss(9.0, threshold=threshold).on(X), A, B), expected)


@pytest.mark.parametrize("name", FACTORIZATIONS)
def test_outliers_cost_little(name):
    truth, clean, dirty = planted(name)
    model = FACTORIZATIONS[name](4)
    usual = rms(estimate(model.fit(clean), clean) - truth)
    found = estimate(model.set_params(loss="huber").fit(dirty), dirty)
    assert rms(found - truth) < 2 * usual
    assert model.reconstruction_err_ == pytest.approx(np.linalg.norm(found - dirty))


@pytest.mark.parametrize("semiring, sign", [("min-plus", 1), ("max-plus", -1)])
def test_outliers_in_new_rows_cost_little(semiring, sign):
    truth, clean, dirty = (sign * X for X in planted("anneal"))
    dirty[90, 3], dirty[91, ::9] = 1e15, np.nan
    model = RECTANGULAR["anneal"](4, semiring=semiring)
    usual = rms(estimate(model.fit(clean[:70]), clean[70:]) - truth[70:])
    model.set_params(loss="huber").fit(dirty[:70])
    assert rms(estimate(model, dirty[70:]) - truth[70:]) < 2 * usual


@pytest.mark.parametrize("alpha", [0, 0.1])
@pytest.mark.parametrize("factor", [100, 1e17, -100])
def test_one_wild_entry_spoils_no_gap(alpha, factor):
    truth, X, _ = planted("anneal")
    hidden = np.random.default_rng(0).random(X.shape) < 0.2
    hidden[3, 7] = False
    X[hidden] = np.nan
    model = RECTANGULAR["anneal"](4, alpha=alpha)
    usual = rms((estimate(model.fit(X), X) - truth)[hidden])
    X[3, 7] *= factor
    with pytest.warns(UserWarning, match='loss="huber"'):
        model.fit(X)
    before = X.copy()
    with quiet():
        found = estimate(model.set_params(loss="huber").fit(X), X)
    assert rms((found - truth)[hidden]) < 1.5 * usual
    assert_array_equal(X, before)


@pytest.mark.parametrize("n_far", [12, 30])
def test_a_distant_town_is_no_outlier(n_far):
    points = np.random.default_rng(0).random((60, 2))
    points[:n_far] += 30
    D = cdist(points, points)
    model = SYMMETRIC["symmetric"](6, loss="huber").fit(D)
    assert abs(estimate(model, D) - D).max() < 3


def test_a_new_row_at_another_level_is_no_outlier():
    truth, clean, _ = planted("anneal")
    model = RECTANGULAR["anneal"](4, loss="huber", n_restarts=1).fit(clean[:70])
    usual = rms(estimate(model, clean[70:]) - truth[70:])
    level = 100 * truth.std()
    assert rms(estimate(model, clean[70:] + level) - level - truth[70:]) < 2 * usual
