"""What both factorizations promise, under every solver."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from support import (
    FACTORIZATIONS,
    RECTANGULAR,
    distances,
    rms,
    seeds,
    with_lengths,
)

from minplus_learn._factorization.restarts import Run
from minplus_learn.datasets import make_minplus_low_rank, make_waypoint_distances

D = distances(with_lengths(nx.connected_watts_strogatz_graph(40, 4, 0.2, seed=0)))


@pytest.fixture(params=FACTORIZATIONS)
def make(request):
    return FACTORIZATIONS[request.param]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_features_rebuild_the_matrix_as_the_diagnostics_say(make, dtype):
    X, model = D.astype(dtype), make(5, n_restarts=3)
    A = model.fit_transform(X)
    assert_array_equal(A, make(5, n_restarts=3).fit(X).transform(X), strict=True)
    assert A.dtype == model.inverse_transform(A).dtype == dtype
    error = np.linalg.norm(X - model.inverse_transform(A))
    reported = (
        model.reconstruction_err_,
        model.loss_curve_[-1],
        min(model.restart_errors_),
    )
    assert_allclose(reported, error, rtol=1e-5)
    assert (len(model.loss_curve_), len(model.restart_errors_)) == (model.n_iter_, 3)


def test_a_row_depends_on_no_other_row(make):
    model = make(4).fit(D)
    X = D + np.random.default_rng(0).random(D.shape)
    X[::3, ::7], X[1, 2] = np.nan, np.inf
    alone = np.vstack([model.transform(row[None]) for row in X])
    assert_array_equal(model.transform(X), alone)


def test_rows_close_to_the_training_rows_fit_about_as_well(make):
    model = make(6).fit(D)
    rebuilt = model.inverse_transform(model.transform(D + 1e-6))
    assert np.linalg.norm(rebuilt - D) <= 1.001 * model.reconstruction_err_


def test_result_does_not_depend_on_n_jobs(make):
    one, two = (make(8, n_jobs=n_jobs).fit(D) for n_jobs in (1, 2))
    X = np.random.default_rng(0).uniform(0, 20, (30_000, 40))
    assert_array_equal(one.restart_errors_, two.restart_errors_)
    assert_array_equal(one.transform(X), two.transform(X))


@pytest.mark.parametrize("name", ["anneal", "alternating", "symmetric", "newton"])
def test_no_feature_can_be_lowered_without_changing_the_product(name):
    model = FACTORIZATIONS[name](12)
    A = model.fit_transform(D)
    B = model.components_ if name in RECTANGULAR else A.T
    routes = A[:, :, None] + B
    slack = routes - routes.min(axis=1, keepdims=True)
    assert max(slack.min(axis=0).max(), slack.min(axis=2).max()) < 1e-9
    assert np.all(np.diff(routes.mean(axis=(0, 2))) >= 0)
    if name in RECTANGULAR:
        assert_array_equal(A.min(axis=0), 0)


def test_no_feature_of_a_new_row_can_be_lowered():
    model = RECTANGULAR["anneal"](12, n_restarts=1).fit(D[:25])
    routes = model.transform(D[25:])[:, :, None] + model.components_
    slack = routes - routes.min(axis=1, keepdims=True)
    assert slack.min(axis=2).max() < 1e-9


def test_full_rank_is_exact(make):
    assert make(40).fit(D).reconstruction_err_ < 1e-9


def test_planted_factors_are_found_exactly():
    X, _, _ = make_minplus_low_rank(120, 80, 5, random_state=0)
    assert RECTANGULAR["anneal"](5).fit(X).reconstruction_err_ < 1e-6 * np.linalg.norm(X)
    X, _ = make_waypoint_distances(80, 4, random_state=0)
    error = FACTORIZATIONS["symmetric"](4).fit(X).reconstruction_err_
    assert error < 1e-6 * np.linalg.norm(X)


@pytest.mark.parametrize("name", ["anneal", "alternating", "symmetric", "newton"])
@pytest.mark.parametrize("seed", range(2))
def test_grid_search_without_labels_finds_the_planted_rank(name, seed):
    if name in RECTANGULAR:
        X = make_minplus_low_rank(90, 40, 3, noise=0.5, random_state=seed)[0]
    else:
        X = make_waypoint_distances(90, 3, noise=0.5, random_state=seed)[0]
    search = GridSearchCV(FACTORIZATIONS[name](), {"rank": [1, 2, 3, 4, 6, 10]}, cv=3)
    assert search.fit(X).best_params_["rank"] in (3, 4)


def test_score_is_held_out():
    X = np.random.default_rng(0).normal(size=(200, 10))
    model = RECTANGULAR["anneal"](10).fit(X[:100])
    assert rms(model.inverse_transform(model.transform(X[100:])) - X[100:]) < 0.5
    assert model.score(X[100:]) < -1


@settings(max_examples=30)
@given(seeds, st.integers(1, 4), st.sampled_from([0, 0.5]), st.booleans())
def test_alternation_never_raises_the_loss(seed, rank, alpha, ties):
    X = np.random.default_rng(seed).uniform(1, 5, (9, 7))
    X[0, 1], X[2, 3] = np.nan, np.inf
    rises, record = [], Run.record

    def spy(run, point, *rest):
        rises.append(point.cost - run.best.cost)
        record(run, point, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Run, "record", spy)
        RECTANGULAR["alternating"](rank, alpha=alpha).fit(X.round() if ties else X)
    assert max(rises) < 1e-9


@pytest.mark.parametrize("name", ["anneal", "symmetric", "newton"])
def test_t_and_mu_take_effect(name):
    choices = [{}, {"t": 2}, {"mu": 0.3}, {"mu": lambda step: 0.6 / (1 + step / 20)}]
    errors = [FACTORIZATIONS[name](8, **c).fit(D).reconstruction_err_ for c in choices]
    assert len(set(errors)) == len(choices)
    constant = FACTORIZATIONS[name](8, mu=lambda step: 0.5).fit(D)
    assert constant.reconstruction_err_ == errors[0]


@pytest.mark.parametrize("name", ["anneal", "alternating", "symmetric", "newton"])
def test_running_out_of_iterations_warns(name):
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        assert FACTORIZATIONS[name](5, max_iter=1).fit(D).n_iter_ == 1


def test_pandas_output(make):
    names = [f"n{i}" for i in range(40)]
    model = make(2).set_output(transform="pandas")
    out = model.fit_transform(pd.DataFrame(D, names, names))
    assert list(out.index) == names
    assert list(out) == [f"{type(model).__name__.lower()}{k}" for k in range(2)]


@pytest.mark.parametrize(
    "name, value",
    [
        ("rank", 0),
        ("rank", 2.0),
        ("rank", 41),
        ("t", 0),
        ("mu", 1.5),
        ("mu", lambda step: 0),
        ("solver", "lbfgs"),
        ("n_restarts", "many"),
        ("max_iter", True),
        ("tol", np.nan),
        ("n_jobs", 0),
        ("random_state", -1),
        ("verbose", "yes"),
    ],
)
def test_bad_parameter_is_named(make, name, value):
    with pytest.raises(ValueError, match=name):
        make().set_params(**{name: value}).fit(D)
