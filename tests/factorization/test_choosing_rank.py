"""rank="auto", `describe`, and reading a rectangular model."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold
from support import ROOT, distances, product, quiet, rms

from minplus_learn import (
    DataWarning,
    MinPlusFactorization,
    MinPlusRegressor,
    SymmetricMinPlusFactorization,
    plot,
)
from minplus_learn._factorization import held_out
from minplus_learn.graph import shortest_path_distances

KINDS = MinPlusFactorization, SymmetricMinPlusFactorization
COMMUNITIES = nx.planted_partition_graph(5, 20, 0.6, 0.02, seed=0)


def planted(kind, rank, n=50, seed=0):
    rng = np.random.default_rng(seed)
    A, noise = rng.uniform(0, 10, (n, rank)), rng.normal(0, 0.3, (n, n))
    if kind is MinPlusFactorization:
        return (product(A, rng.uniform(0, 10, (rank, n))) + noise)[:, 10:]
    return product(A, A.T) + np.triu(noise) + np.triu(noise, 1).T


def auto(kind, X, **params):
    return kind("auto", random_state=0, **params).fit(X)


def with_gaps(X, value=np.nan, share=0.2):
    is_gap = np.random.default_rng(1).random(X.shape) < share
    if len(X) == X.shape[1]:
        is_gap = np.triu(is_gap, 1) | np.triu(is_gap, 1).T
    return np.where(is_gap, value, X)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", [np.float32, with_gaps, pd.DataFrame])
def test_a_planted_rank_is_found_and_fitted_as_if_given(kind, form):
    X = form(planted(kind, 4))
    model = auto(kind, X)
    assert (model.rank_, model.rank) == (4, "auto")
    assert_array_equal(model.cv_results_["rank"], range(1, 8))
    assert -0.5 < model.cv_results_["mean_test_score"][3] < -0.28  # the noise is 0.3
    given = kind(4, random_state=0).fit(X)
    assert_array_equal(model.transform(X), given.transform(X))
    assert given.rank_ == 4
    assert not hasattr(model.set_params(rank=2).fit(X), "cv_results_")


@pytest.mark.parametrize(
    "kind, form, params",
    [
        (KINDS[0], np.negative, {"semiring": "max-plus"}),
        (KINDS[0], np.array, {"alpha": 0.05}),
        (KINDS[0], lambda X: with_gaps(X, X + 15, 0.03), {"loss": "huber"}),
        (KINDS[0], lambda X: np.where(np.quantile(X, 0.9) < X, np.inf, X), {}),
        (KINDS[0], lambda X: X[:30, :20], {"solver": "alternating"}),
        (KINDS[1], lambda X: np.where(np.tri(len(X), k=-1), np.nan, X), {}),
        (KINDS[1], np.array, {"solver": "newton"}),
    ],
)
def test_every_kind_of_fit_can_choose(kind, form, params):
    assert auto(kind, form(planted(kind, 3)), **params).rank_ == 3


def test_actual_waypoints_are_the_hubs():
    graph = nx.path_graph("ABC")
    graph.add_edges_from((hub, f"{hub}{i}") for hub in "ABC" for i in range(8))
    assert sorted(auto(KINDS[1], graph, waypoints="actual").waypoints_) == [*"ABC"]


@pytest.mark.parametrize("kind", KINDS)
def test_noise_has_rank_one(kind):
    noise = np.random.default_rng(0).normal(9, 1, (60, 60))
    assert auto(kind, noise + noise.T if kind is KINDS[1] else noise).rank_ == 1


@pytest.mark.parametrize("form", [nx.Graph, nx.to_pandas_edgelist])
def test_communities_in_sorted_order_are_counted(form):
    model = auto(KINDS[1], form(COMMUNITIES))
    assert model.rank_ == 5
    assert adjusted_rand_score(model.nodes_.astype(int) // 20, model.labels_) > 0.9


@pytest.mark.parametrize(
    "kind, X",
    [
        (KINDS[0], with_gaps(planted(KINDS[0], 2, 30).round())),
        (KINDS[1], distances(nx.karate_club_graph(), None)),
        (KINDS[1], distances(nx.grid_2d_graph(4, 4))),
    ],
)
def test_the_search_depends_on_neither_order_nor_workers(kind, X):
    rows, columns = (np.random.default_rng(0).permutation(n) for n in X.shape)
    shuffled = auto(kind, X[rows][:, columns], n_jobs=2)
    np.testing.assert_equal(shuffled.cv_results_, auto(kind, X).cv_results_)


def test_a_large_table_is_searched_on_a_sample(monkeypatch):
    monkeypatch.setattr(held_out, "_MOST_LINES", 40)
    shapes, fold = [], held_out._fold
    monkeypatch.setattr(
        held_out, "_fold", lambda *a: shapes.append(a[1].shape) or fold(*a)
    )
    assert auto(KINDS[0], planted(KINDS[0], 2, 120)).rank_ == 2
    assert set(shapes) == {(40, 37)}


@pytest.mark.parametrize("kind", KINDS)
def test_a_tiny_table_gets_rank_one_and_a_reason(kind):
    with pytest.warns(DataWarning, match="at least 16 known.*the rank is 1"):
        assert auto(kind, distances(nx.path_graph(3))).rank_ == 1


@pytest.mark.parametrize("kind", [*KINDS, MinPlusRegressor])
def test_one_progress_bar_and_a_picture(kind, capsys):
    X = planted(KINDS[1], 2, 20)
    model = kind(rank="auto", verbose=1, random_state=0)
    model.fit(X[:, :2], X[:, 3]) if kind is MinPlusRegressor else model.fit(X)
    assert capsys.readouterr().err.count("\n") == 1
    curve, ring = plot.plot_rank_search(model).lines
    assert_array_equal(curve.get_ydata(), model.cv_results_["mean_test_score"])
    assert ring.get_xdata() == [model.rank_]
    with pytest.raises(ValueError, match='rank="auto"'):
        plot.plot_rank_search(KINDS[0](2).fit(X))


@pytest.mark.parametrize("is_graph", [True, False])
def test_grid_search_takes_a_table_or_a_graph_as_the_guide_says(is_graph):
    guide = " ".join((ROOT / "docs/guide/factorizing.md").read_text("utf-8").split())
    assert "`table.to_numpy()`, or `shortest_path_distances(graph)`" in guide
    table = pd.DataFrame(distances(COMMUNITIES)).add_prefix("n").add_prefix("n", axis=0)
    X = shortest_path_distances(COMMUNITIES) if is_graph else table.to_numpy()
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(
        KINDS[1](n_restarts=1, random_state=0), {"rank": [4, 5]}, cv=folds
    )
    assert search.fit(X).best_params_ == {"rank": 5}


@pytest.mark.parametrize("sign", [1, -1])
def test_describe_agrees_with_brute_force(sign):
    X = sign * with_gaps(planted(KINDS[0], 3))
    frame = pd.DataFrame(X).add_prefix("c").add_prefix("r", axis=0)
    model = KINDS[0](3, semiring="min-plus" if sign > 0 else "max-plus", random_state=0)
    A, B = sign * model.fit_transform(frame), sign * model.components_
    found, is_known = pd.DataFrame(model.describe(frame)), ~np.isnan(X)
    routes = (A[:, :, None] + B).argmin(axis=1)[is_known]
    assert_allclose(found["share"], np.bincount(routes) / len(routes))
    for k in range(3):
        fewer = product(np.delete(A, k, 1), np.delete(B, k, 0))
        errors = [rms((each - sign * X)[is_known]) for each in (product(A, B), fewer)]
        assert found["importance"][k] == pytest.approx(errors[1] - errors[0])
        rows, columns = (
            frame.index[A[:, k].argsort()[:3]],
            frame.columns[B[k].argsort()[:3]],
        )
        assert found["closest"][k] == (list(rows), list(columns))


def test_a_graph_is_described_by_its_labels_in_any_order():
    graph = nx.relabel_nodes(COMMUNITIES, lambda node: f"{node // 20}-{node}")
    model = KINDS[1](5, random_state=0).fit(graph)
    found = model.describe(nx.to_pandas_edgelist(graph)[::-1], n_refits=1)
    assert sorted(near[0][0] for near in found["closest"]) == [*"01234"]
    assert found["share"].sum() == pytest.approx(1)
    assert found["stability"].mean() > 0.8
    with pytest.raises(ValueError, match="among the fitted nodes"):
        model.describe(distances(graph)[:9], n_refits=1)


def test_unreachable_pairs_count_as_bounds():
    D = distances(nx.disjoint_union(nx.star_graph(5), nx.star_graph(6)))
    found = KINDS[1](2, random_state=0).fit(D).describe(D)
    assert np.all((found["importance"] > 0) & (found["importance"] < np.inf))


@pytest.mark.parametrize("kind", KINDS)
def test_waypoints_beyond_the_true_rank_are_unstable(kind):
    X = planted(kind, 3, 80)
    true, twice = (
        kind(rank, random_state=0).fit(X).describe(X, n_refits=2) for rank in (3, 6)
    )
    assert true["stability"].min() > 0.9
    assert twice["stability"].mean() < true["stability"].mean() - 0.15
    assert twice["importance"].min() < true["importance"].min() / 5


def test_refits_change_no_model_and_repeat_no_advice():
    X = np.exp(-distances(nx.path_graph(12)) / 9)
    with pytest.warns(DataWarning, match="similarities"):
        model = KINDS[1](random_state=np.random.RandomState(0)).fit(X)
    before = pickle.dumps(model)
    with quiet():
        model.describe(X, n_refits=1)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("semiring", ["min-plus", "max-plus"])
@pytest.mark.parametrize("library", ["numpy", "pandas", "polars"])
def test_explain_gives_the_route_of_an_entry(library, semiring):
    X, row, column = planted(KINDS[0], 3), 7, 2
    frame = pd.DataFrame(X).add_prefix("c").add_prefix("r", axis=0)
    if library != "numpy":
        X = frame if library == "pandas" else pl.from_pandas(frame.reset_index())
        row, column = "r7", "c2"
    model = KINDS[0](3, semiring=semiring, random_state=0)
    A = model.fit_transform(X)
    k, first, second, length = model.explain(row, column)
    assert (first, second) == (A[7, k], model.components_[k, 2])
    assert length == model.inverse_transform(A)[7, 2]
    with pytest.raises(ValueError, match="no column 99"):
        model.explain(row, 99)


def test_explain_refuses_a_repeated_label():
    frame = pd.DataFrame(planted(KINDS[0], 2, 14), [*"aabcdefghijklm"])
    with pytest.raises(ValueError, match="several rows 'a'"):
        KINDS[0]().fit(frame).explain("a", 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_labels_are_the_biclusters(sign):
    rows, columns = np.arange(30) % 3, np.arange(21) // 7
    noise = np.random.default_rng(0).uniform(0, 1, (30, 21))
    X = sign * (np.where(rows[:, None] == columns, 2, 9) + noise)
    model = KINDS[0](3, semiring="min-plus" if sign > 0 else "max-plus", random_state=0)
    found = np.append(model.fit(X).row_labels_, model.column_labels_)
    assert adjusted_rand_score(np.append(rows, columns), found) == 1
    groups = plot.plot_factors(model, waypoints=[0, 1]).collections
    assert [len(group.get_offsets()) for group in groups] == [10, 10, 10]


@pytest.mark.parametrize("release", ["1.0.0", "1.4.0"])
def test_a_stored_model_can_be_read_too(release):
    path = ROOT / f"tests/stored/{release}/factorization.pickle"
    model, X, _, expected = pickle.loads(path.read_bytes())
    assert model.rank_ == 3
    assert_array_equal(model.row_labels_, expected["transform"][:12].argmin(axis=1))
    assert model.explain(3, 11).length == pytest.approx(
        expected["inverse_transform"][3, 11]
    )
    assert model.describe(X)["share"].sum() == pytest.approx(1)
