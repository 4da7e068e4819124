"""What `transform` does at and near the training rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import FACTORIZATIONS, RECTANGULAR

from minplus_learn._factorization.row_matching import Sketcher, Sketches
from minplus_learn.datasets import make_waypoint_distances

RNG = np.random.default_rng(0)
NOISY = make_waypoint_distances(70, 3, noise=3, random_state=0)[0]


def assert_rounding_moves_nothing(model, X):
    features = model.transform(X)
    for rounded in X + 1e-9, X.astype(np.float32), X.round(6):
        assert_allclose(model.transform(rounded), features, atol=1e-3)


@pytest.mark.parametrize("name", FACTORIZATIONS)
def test_rounding_moves_no_training_row(name):
    model = FACTORIZATIONS[name](6).fit(NOISY)
    assert_rounding_moves_nothing(model, NOISY)
    error = np.linalg.norm(model.inverse_transform(model.transform(NOISY)) - NOISY)
    assert error == pytest.approx(model.reconstruction_err_)


@pytest.mark.parametrize("width", [2, 4, 9, 30])
def test_rounding_moves_no_row_of_a_long_table(width):
    X = np.random.default_rng(width).normal(size=(3500, width))
    model = RECTANGULAR["anneal"](2, n_restarts=1).fit(X[:3000])
    assert_rounding_moves_nothing(model, X[:3000])
    assert_allclose(
        model.transform(X[3000:] + 1e-9), model.transform(X[3000:]), atol=1e-3
    )


def test_rounding_moves_no_gene_profile_seen_or_unseen(data):
    X = np.loadtxt(data / "brca_pam50.csv", delimiter=",").T
    assert_rounding_moves_nothing(RECTANGULAR["anneal"](5).fit(X[:400]), X)


def test_features_leave_a_training_row_gradually():
    model = RECTANGULAR["anneal"](6).fit(NOISY)
    direction = RNG.normal(size=NOISY.shape)
    near = model.transform(NOISY + 0.01 * direction) - model.transform(NOISY)
    far = model.transform(NOISY + 0.5 * direction) - model.transform(NOISY)
    assert abs(near).max() < 0.2 * abs(far).max()


@pytest.mark.parametrize("width", [5, 8, 12])
def test_a_model_keeps_too_few_numbers_to_solve_for_a_narrow_row(width):
    X = np.random.default_rng(0).normal(size=(50, width))
    model = RECTANGULAR["anneal"](2).fit(X)
    kept = Sketches(**model._model["row_sketches"])
    assert kept.n_measured + 1 + model.rank < width
    # The other components are the same for any data with this reconstruction.
    rebuilt = model.inverse_transform(model.transform(X))[kept.rows]
    expected = Sketcher(kept.centre, kept.span)(rebuilt)[:, kept.n_measured :]
    assert_array_equal(kept.sketches[:, kept.n_measured :], expected)
