"""The regressor with a rank, against planted routes, linear models and brute force."""

from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import RFE
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from support import rms, seeds

from minplus_learn import DataWarning, MinPlusRegressor, plot
from minplus_learn._regression.learned import anneal, ridge, stage
from minplus_learn._regression.learned.design import Design

SEMIRINGS = "min-plus", "max-plus", "both"


def fit(X, y, rank, sample_weight=None, **params):
    model = MinPlusRegressor(rank=rank, **{"random_state": 0} | params)
    return model.fit(X, y, sample_weight)


def planted(rank, n=400, d=4, noise=0.0, seed=0):
    """Return features, noisy targets, and the function. Each route decides many rows."""
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(d, rank))
    slopes /= np.linalg.norm(slopes, axis=0)

    def truth(X):
        return (X @ slopes).min(axis=1)

    X = rng.normal(size=(n, d))
    return X, truth(X) + rng.normal(0, noise, n), truth


def fresh(d=4):
    return np.random.default_rng(99).normal(size=(2000, d))


def by_hand(model, X):
    lengths = (X @ model.slopes_.T)[:, :, None] + model.intercepts_.reshape(
        len(model.slopes_), -1
    )
    least, greatest = lengths[:, : model.rank_].min(1), lengths[:, -model.rank_ :].max(1)
    return {"min-plus": least, "max-plus": greatest, "both": least + greatest}[
        model.semiring
    ]


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("sign, semiring", [(1, "min-plus"), (-1, "max-plus")])
def test_planted_routes_are_recovered(sign, semiring, norm):
    X, y, truth = planted(4)
    model = fit(X, sign * y, 4, semiring=semiring, norm=norm)
    assert rms(model.predict(fresh()) - sign * truth(fresh())) < 1e-6
    assert not hasattr(model, "coef_")
    assert np.all(np.diff(model.route_counts_) <= 0)


def test_a_ceiling_has_the_slopes_of_its_formula():
    X = np.linspace(0, 12, 50)[:, None]
    y = np.minimum(X[:, 0] + 2, 7)
    with pytest.warns(DataWarning, match='pass rank="auto"'):
        MinPlusRegressor().fit(X, y)
    model = fit(X, y, "auto")
    assert_allclose(model.slopes_, [[0], [1]], atol=1e-6)
    assert_allclose(model.intercepts_, [7, 2], atol=1e-6)


def test_both_fits_a_saddle():
    X, Z = np.random.default_rng(0).normal(size=(300, 4)), fresh()
    model = fit(X, abs(X[:, 0]) - abs(X[:, 1]), 2, semiring="both")
    assert rms(model.predict(Z) - abs(Z[:, 0]) + abs(Z[:, 1])) < 1e-5
    assert_allclose(model.feature_importances_, [0.5, 0.5, 0, 0], atol=0.05)


@settings(max_examples=25)
@given(
    seeds,
    st.integers(1, 25),
    st.integers(1, 8),
    st.integers(1, 4),
    st.sampled_from(SEMIRINGS),
    st.sampled_from([1, 2]),
)
@pytest.mark.filterwarnings("ignore:y has the value")
def test_any_small_table_gives_a_model_that_its_attributes_describe(
    seed, n, d, rank, semiring, norm
):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(0, 3, (n, d)).astype(float), rng.integers(0, 4, n).astype(float)
    model = fit(X, y, rank, semiring=semiring, norm=norm, n_restarts=1)
    n_groups = 1 + (semiring == "both")
    assert np.isfinite(model.slopes_).all() and np.isfinite(model.intercepts_).all()
    assert_allclose(model.predict(X), by_hand(model, X)[:, 0], atol=1e-9)
    assert model.residual_ == pytest.approx(
        np.linalg.norm(model.predict(X) - y, norm), abs=1e-9
    )
    assert model.residual_ <= 1.02 * np.linalg.norm(y - y.mean(), norm) + 1e-6
    assert model.route_counts_.sum() == n_groups * n
    assert model.feature_importances_.sum() == pytest.approx(1)
    slack = model.transform(X).reshape(n, n_groups, rank)
    assert_array_equal(slack.min(axis=2), 0)


@pytest.mark.parametrize("temperature", [0.0, 5.0])
def test_the_normal_equations_agree_with_finite_differences(temperature):
    rng = np.random.default_rng(0)
    Z = np.column_stack([rng.normal(size=(30, 2)), np.ones(30)])
    design = Design(Z, rng.normal(size=(2, 30)), rng.integers(0, 3, (2, 30)) * 1.0)
    start = stage.Routes(rng.normal(size=(2, 3, 4)), np.zeros((2, 3, 2), bool))

    def estimates(flat):
        routes = flat.reshape(2, 3, 4)
        lengths = (routes[:, :, :2] @ Z[:, :2].T)[:, :, None] + routes[:, :, 2:, None]
        least = lengths.min(axis=1)
        if temperature:
            least = -temperature * logsumexp(-lengths / temperature, axis=1)
        return (least[0] - least[1]).ravel()

    flat, weights = start.coefficients.ravel(), design.weights.ravel()
    J = (
        np.array([estimates(flat + h) - estimates(flat - h) for h in 1e-6 * np.eye(24)])
        / 2e-6
    )
    residuals = design.Y.ravel() - estimates(flat)
    point = stage._Cost(design, design.weights, np.zeros((24, 24)), temperature).at(start)
    assert point.cost == pytest.approx(weights @ residuals**2)
    assert_allclose(point.downhill, J @ (weights * residuals), atol=1e-6)
    assert_allclose(point.gram, J * weights @ J.T, atol=1e-6)


def test_rank_one_is_least_squares_or_least_absolute_deviations():
    X, y, _ = planted(1, noise=0.2)
    assert_allclose(
        fit(X, y, 1).predict(X), LinearRegression().fit(X, y).predict(X), atol=5e-3
    )
    best = abs(QuantileRegressor(alpha=0).fit(X, y).predict(X) - y).sum()
    assert best <= fit(X, y, 1, norm=1).residual_ < 1.002 * best


def test_the_1_norm_resists_outliers():
    X, y, truth = planted(3, noise=0.1)
    y[::10] += np.linspace(20, 60, 40)
    assert rms(fit(X, y, 3, norm=1).predict(X) - truth(X)) < 0.05


def test_a_placeholder_in_y_is_named_and_its_advice_works():
    X, y, truth = planted(2, noise=0.1)
    y[7] = 9999
    with pytest.warns(DataWarning, match="9999 at 7.*norm=1"):
        fit(X, y, 2)
    assert rms(fit(X, y, 2, norm=1).predict(X) - truth(X)) < 0.1


def line_errors(rank, semiring):
    """Return the test errors over those of linear regression, on noisy lines."""
    ratios = []
    for seed in range(4):
        X, y, truth = planted(1, n=200, d=6, noise=1, seed=seed)
        ours, line = fit(X, y, rank, semiring=semiring), LinearRegression().fit(X, y)
        Z = fresh(6)
        errors = [np.hypot(1, rms(each.predict(Z) - truth(Z))) for each in (ours, line)]
        ratios.append(errors[0] / errors[1])
    return np.array(ratios)


@pytest.mark.parametrize("rank, semiring", [(8, "min-plus"), (3, "both")])
def test_a_noisy_line_is_not_overfitted_thanks_to_the_ridge(rank, semiring, monkeypatch):
    assert line_errors(rank, semiring).max() < 1.03
    monkeypatch.setattr(ridge.Ridge, "estimated", lambda self, *_: self)
    assert line_errors(rank, semiring).mean() > 1.1


def test_the_ridge_does_not_flatten_a_kink_that_no_line_shows():
    X, Z = np.random.default_rng(0).normal(size=(200, 4)), fresh()
    y = abs(X[:, 0]) + np.random.default_rng(1).normal(0, 0.5, 200)
    assert rms(fit(X, y, 2, semiring="max-plus").predict(Z) - abs(Z[:, 0])) < 0.15


def test_relocating_routes_beats_cooling_alone(monkeypatch):
    def errors():
        tables = (planted(10, n=600, noise=0.02, seed=seed) for seed in range(3))
        return sum(fit(X, y, 10, n_restarts=1).residual_ for X, y, _ in tables)

    ours = errors()
    monkeypatch.setattr(
        anneal, "ANNEALING", replace(anneal.ANNEALING, most_relocations=0)
    )
    assert ours < 0.95 * errors()


@pytest.mark.parametrize("semiring", ["min-plus", "both"])
def test_an_idle_route_decides_no_row_however_far_away(semiring):
    X, y, _ = planted(2, noise=0.05)
    model = fit(X, y, 8, semiring=semiring)
    is_idle = model.route_counts_ == 0
    assert is_idle.any()
    assert np.all(model.transform(1000 * fresh())[:, is_idle] > 0)


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize("norm", [1, 2])
def test_alpha_drops_the_routes_that_the_data_does_not_need(norm, noise):
    X, y, truth = planted(3, noise=noise)
    model = fit(X, y, 7, alpha="auto", norm=norm)
    assert_array_equal(np.isfinite(model.intercepts_), np.arange(7) < 3)
    assert rms(model.predict(X) - truth(X)) < noise / 3 + 1e-6
    if noise:
        assert np.isfinite(fit(X, y, 7, alpha=1e9, norm=norm).intercepts_).sum() == 1


def test_the_user_need_not_scale_anything():
    X, y, _ = planted(3, noise=0.05)
    kinds = np.eye(3)[np.arange(len(X)) % 3]
    y = y + kinds @ [0, 1, 2]
    raw = [
        1e9 + 3600 * X[:, 0],
        1e-8 * X[:, 1],
        X[:, 2:],
        X[:, 2],
        kinds,
        np.full(400, 0.1),
    ]
    raw = np.column_stack(raw)
    model = fit(raw, 1e9 + y, 3)
    assert rms(model.predict(raw) - 1e9 - y) < 0.055
    assert_array_equal(model.slopes_[:, -1], 0)


def test_fewer_rows_than_features_give_a_sensible_fit():
    rng = np.random.default_rng(0)
    hidden, mixing = rng.normal(size=(240, 2)), rng.normal(size=(2, 2000))
    X, y = hidden @ mixing, hidden.min(axis=1)
    assert fit(X[:40], y[:40], 4).score(X[40:], y[40:]) > 0.95


def test_float32_stays_float32_unless_it_would_lose_the_targets():
    X, y, _ = planted(2)
    X = X.astype(np.float32)
    assert fit(X, y, 2).predict(X).dtype == np.float32
    assert rms(fit(X, y + 1e9, 2).predict(X) - 1e9 - y) < 1e-5


def test_targets_share_their_slopes_and_may_have_gaps():
    rng = np.random.default_rng(0)
    X, slopes = rng.normal(size=(300, 3)), rng.normal(size=(3, 3))
    intercepts = np.array([[0, 9, 3], [0.5, 9, np.inf], [0, 9.5, 3]])

    def truth(X):
        return ((X @ slopes.T)[:, :, None] + intercepts).min(axis=1)

    Y = np.where(rng.random((300, 3)) < 0.4, np.nan, truth(X))
    model = fit(X, Y, 3)
    assert (model.slopes_.shape, model.intercepts_.shape) == ((3, 3), (3, 3))
    assert_allclose(model.predict(9 * fresh(3)), truth(9 * fresh(3)), atol=1e-4)
    assert_array_equal(model.route_counts_.sum(axis=0), np.sum(~np.isnan(Y), axis=0))
    assert len(model.get_feature_names_out()) == model.transform(X).shape[1] == 9
    assert fit(X, Y, "auto").rank_ == 3


def test_weights_decide_which_rows_count():
    X, y, truth = planted(2, noise=0.01)
    is_bad = np.arange(len(y)) % 2 == 0
    model = fit(X, np.where(is_bad, -y, y), 2, np.where(is_bad, 1e-7, 1))
    assert rms(model.predict(X) - truth(X)) < 0.01


def test_large_data_is_annealed_on_a_sample_and_finished_on_all_rows():
    X, y, truth = planted(3, n=100_000, noise=1)
    model = fit(X, y.round(1), 3)
    assert rms(model.predict(X) - truth(X)) < 2 * (15 / len(X)) ** 0.5


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_result_does_not_depend_on_the_workers(backend):
    X, y, _ = planted(2, n=100, noise=0.1)
    alone = fit(X, y, "auto", n_restarts=3)
    with joblib.parallel_config(backend):
        shared = fit(X, y, "auto", n_restarts=3, n_jobs=2)
    assert_array_equal(shared.slopes_, alone.slopes_)
    np.testing.assert_equal(shared.cv_results_, alone.cv_results_)


def test_t_and_mu_set_the_steps():
    X, y, _ = planted(3)
    with pytest.warns(ConvergenceWarning):
        timid = fit(X, y, 3, t=1, mu=lambda stage: 0.01, max_iter=1)
    assert timid.residual_ > 1 > 1e-6 > fit(X, y, 3, t=2, mu=1).residual_


@pytest.mark.parametrize("rank", [1, 3, 5])
def test_auto_finds_a_planted_rank(rank):
    X, y, _ = planted(rank, noise=0.1)
    model = fit(X, y, "auto")
    assert model.rank_ == rank
    assert_array_equal(model.slopes_, fit(X, y, rank).slopes_)
    assert_array_equal(model.cv_results_["rank"], np.arange(1, rank + 4))
    noise_ceiling = 1 - 0.1**2 / y.var()
    assert model.cv_results_["mean_test_score"][rank - 1] == pytest.approx(
        noise_ceiling, abs=0.01
    )
    assert not hasattr(model.set_params(rank=2).fit(X, y), "cv_results_")


def test_auto_says_when_it_cannot_choose(monkeypatch):
    X, y, _ = planted(5, noise=0.1)
    with pytest.warns(DataWarning, match="at least 5 distinct rows"):
        assert fit(X[:4], y[:4], "auto").rank_ == 1
    monkeypatch.setattr("minplus_learn._estimators.rank_search.RANKS", (1, 2))
    with pytest.warns(UserWarning, match="still falling at rank 2"):
        assert fit(X, y, "auto").rank_ == 2


@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_describe_agrees_with_brute_force(semiring):
    X, y, _ = planted(3, noise=0.1)
    y = -y if semiring == "max-plus" else y + (semiring == "both") * abs(X[:, 3])
    frame = pd.DataFrame(X * [3600, 1, 1, 1] + [1e9, 0, 0, 0], columns=[*"tabc"])
    model = fit(frame, y, 3, semiring=semiring)
    found = pd.DataFrame(model.describe(frame, y))
    lengths = frame.to_numpy() @ model.slopes_.T + model.intercepts_
    error = rms(model.predict(frame) - y)
    assert_allclose(found["share"], model.route_counts_ / len(y))
    for r, (formula, importance) in enumerate(
        zip(found.formula, found.importance, strict=True)
    ):
        assert_allclose(frame.eval(formula), lengths[:, r], atol=0.02)
        kept, model.intercepts_ = model.intercepts_, model.intercepts_.copy()
        model.intercepts_[r] = -np.inf if semiring == "max-plus" or r >= 3 else np.inf
        without = rms(by_hand(model, frame.to_numpy())[:, 0] - y)
        assert importance == pytest.approx(without - error, abs=1e-6)
        model.intercepts_ = kept


def test_real_routes_are_stable_and_idle_ones_are_not():
    X, y, _ = planted(3, noise=0.1)
    assert fit(X, y, 3).describe(X, y, n_refits=2)["stability"].min() > 0.95
    assert fit(X, y, 8).describe(X, y, n_refits=2)["stability"].mean() < 0.7


def test_describe_without_a_rank():
    X = pd.DataFrame({"bus": [1, 9, 9, np.nan], "train": [9, 1, 2, 3]})
    y = [3, 0, 1, 2]
    found = MinPlusRegressor().fit(X, y).describe(X, y, n_refits=1)
    assert list(found["formula"]) == ["2 + bus", "-1 + train"]
    assert_allclose(found["share"], [0.25, 0.75])
    assert_allclose(found["importance"], [2.5, np.inf])
    assert_allclose(found["stability"], 1)


def test_selectors_and_searches_need_no_help():
    X, y, _ = planted(3, d=2, noise=0.05)
    X = np.column_stack([1000 * fresh(2)[: len(X)], X])
    model = MinPlusRegressor(rank=3, random_state=0)
    assert list(RFE(model, n_features_to_select=2).fit(X, y).get_support(True)) == [2, 3]
    search = GridSearchCV(
        model, {"rank": [1, 3]}, cv=KFold(3, shuffle=True, random_state=0)
    )
    assert search.fit(X, y).best_params_ == {"rank": 3}


def test_sparse_one_hot_columns_are_features():
    kinds = np.indices((3, 4)).reshape(2, -1).T.repeat(3, axis=0)
    pipe = make_pipeline(OneHotEncoder(), MinPlusRegressor(rank=2, random_state=0))
    y = kinds @ [1.0, 3.0]
    assert_allclose(pipe.fit(kinds, y).predict(kinds), y, atol=0.01)


def test_nan_in_x_points_to_an_imputer():
    X, y, _ = planted(2)
    model = fit(X, y, 2)
    X[3, 1] = np.nan
    for call in model.predict, lambda X: fit(X, y, 2):
        with pytest.raises(ValueError, match=r"NaN at \(3, 1\).*SimpleImputer"):
            call(X)
    assert make_pipeline(SimpleImputer(), model).fit(X, y).score(X, y) > 0.99


@pytest.mark.parametrize(
    "params, message",
    [
        ({"rank": 0}, "'rank'.*at least 1"),
        ({"rank": 2.0}, "'rank'"),
        ({"rank": True}, "'rank'"),
        ({"rank": 2, "norm": np.inf}, "1 or 2 if there is a rank"),
        ({"rank": None, "semiring": "both"}, "'rank'.*both"),
        ({"rank": 2, "mu": 2}, "'mu'"),
        ({"rank": 2, "t": 0}, "'t'"),
        ({"rank": 1000}, "5,000 slopes and intercepts.*Lower the rank"),
    ],
)
def test_what_is_not_supported_is_refused(params, message):
    with pytest.raises(ValueError, match=message):
        fit(*planted(2)[:2], **params)


def test_learned_routes_are_not_drawn_as_dependencies():
    with pytest.raises(ValueError, match="describe"):
        plot.plot_dependencies(fit(*planted(2)[:2], 2))


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_exact_data_gets_no_spare_route(seed, norm):
    X = np.random.default_rng(seed).uniform(0, 20, (300, 2))
    y = np.min(X @ [[2, 0, 0], [2, 1.5, 0]] + [5, 20, 45], axis=1)
    assert MinPlusRegressor(norm, rank="auto", random_state=seed).fit(X, y).rank_ == 3
