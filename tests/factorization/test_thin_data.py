"""Matrices in which some lines, or nearly all entries, are unknown."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score
from support import FACTORIZATIONS, RECTANGULAR, SYMMETRIC, distances, quiet, rms, seeds

from minplus_learn.datasets import make_minplus_low_rank, make_waypoint_distances

X = make_minplus_low_rank(60, 20, rank=3, random_state=0)[0]
GRID = distances(nx.grid_2d_graph(8, 8))
VIRTUAL = ["anneal", "alternating", "symmetric", "newton"]
unwarned = pytest.mark.filterwarnings("ignore::UserWarning")


def filled(model, X):
    return model.inverse_transform(model.fit_transform(X))


@pytest.mark.parametrize("alpha", [0, 0.01])
@pytest.mark.parametrize("solver", RECTANGULAR)
@pytest.mark.parametrize("kind, line", [("row", np.s_[4]), ("column", np.s_[:, 4])])
def test_an_unknown_line_is_named_and_harms_nothing(solver, alpha, kind, line):
    given, model = X.copy(), RECTANGULAR[solver](3, alpha=alpha)
    given[line] = np.nan
    with pytest.warns(UserWarning, match=f"no usable entry for {kind} 4"):
        estimate = filled(model, given)
    assert X.min() <= estimate[line].min() <= estimate[line].max() <= X.max()
    known = ~np.isnan(given)
    assert rms((estimate - X)[known]) < 0.15
    assert rms((model.inverse_transform(model.transform(X)) - X)[known]) < 0.15


@unwarned
def test_an_unknown_row_is_as_long_as_the_average_row():
    given = X.copy()
    given[0] = np.nan
    estimate = filled(RECTANGULAR["anneal"](3, n_restarts=1), given)
    assert estimate[0].mean() == pytest.approx(estimate[1:].mean())


def test_a_new_row_of_which_nothing_is_known_is_named():
    model, rows = RECTANGULAR["anneal"](3).fit(X), X[:3] * [[1], [np.nan], [1]]
    with pytest.warns(UserWarning, match="no usable entry for row 1"):
        estimate = model.inverse_transform(model.transform(rows))
    assert X.min() <= estimate.min() <= estimate.max() <= X.max()


def test_an_unknown_column_is_named_by_its_label():
    frame = pd.DataFrame(X).add_prefix("c").assign(c7=np.nan)
    with pytest.warns(UserWarning, match="column 'c7'"):
        RECTANGULAR["anneal"](3, semiring="max-plus").fit(frame)


@unwarned
def test_a_column_known_in_one_fold_only_spoils_no_score():
    given = X.copy()
    given[10:, 4] = np.nan
    assert cross_val_score(RECTANGULAR["anneal"](3), given).min() > -1


@pytest.mark.parametrize("name", SYMMETRIC)
def test_a_node_known_only_on_the_diagonal_is_central_to_no_waypoint(name):
    given = GRID.copy()
    given[5] = given[:, 5] = np.nan
    given[5, 5] = 0
    with pytest.warns(UserWarning, match="no usable entry for node 5"):
        model = SYMMETRIC[name](4).fit(given)
    assert all(5 not in near for near in model.closest_nodes(64))
    assert 5 not in model.embedding_.argsort(axis=0)[:3]
    assert_allclose(model.transform(given), model.embedding_)


@pytest.mark.parametrize("name", ["anneal", "symmetric", "newton"])
def test_few_measured_round_trips_give_no_wild_fill(data, name):
    times = np.loadtxt(data / "planetlab.tsv")
    seen = np.random.default_rng(0).random(times.shape) < 0.05
    if name in SYMMETRIC:
        times, seen = (times + times.T) / 2, np.triu(seen) | np.triu(seen).T
    with pytest.warns(UserWarning, match="too few to fill the gaps.*alpha"):
        estimate = filled(FACTORIZATIONS[name](8), np.where(seen, times, np.nan))
    assert -1e-6 < estimate[~seen].min() < estimate[~seen].max() < times.max()
    assert rms((estimate - times)[~seen]) < 80


@unwarned
@settings(max_examples=25)
@given(seeds, st.sampled_from(VIRTUAL), st.integers(2, 6), st.sampled_from([0.5, 0.8]))
def test_no_gap_in_lengths_is_filled_below_zero(seed, name, rank, share):
    D = abs(make_waypoint_distances(25, 3, noise=2, random_state=seed)[0])
    hidden = np.triu(np.random.default_rng(seed).random(D.shape) < share)
    hidden |= hidden.T
    model = FACTORIZATIONS[name](rank, n_restarts=1)
    assert filled(model, np.where(hidden, np.nan, D))[hidden].min() > -1e-9
    fills = model.inverse_transform(model.transform(np.where(hidden, np.nan, D + 3)))
    assert fills[hidden].min() > -1e-9


@unwarned
def test_open_legs_are_long_and_so_undercut_no_gap():
    shortfalls = []
    for seed in range(4):
        full = make_minplus_low_rank(100, 50, 4, random_state=seed)[0]
        hidden = np.random.default_rng(seed).random(full.shape) < 0.8
        estimate = filled(RECTANGULAR["anneal"](8), np.where(hidden, np.nan, full))
        shortfalls.append(rms(np.minimum(estimate - full, 0)[hidden]))
    assert np.mean(shortfalls) < 0.9


def test_a_new_row_far_below_the_training_rows_is_still_completed():
    model = RECTANGULAR["anneal"](3).fit(X)
    rows = X[:20] - 100
    rows[:, ::5] = np.nan
    assert rms(model.inverse_transform(model.transform(rows)) - X[:20] + 100) < 0.5


@pytest.mark.parametrize("name", FACTORIZATIONS)
def test_a_few_gaps_get_no_warning(name):
    given = np.where(np.random.default_rng(0).random(GRID.shape) < 0.3, np.nan, GRID)
    with quiet():
        FACTORIZATIONS[name](8, n_restarts=1).fit(given)


def test_stand_ins_improve_the_fills_of_noisy_data(monkeypatch):
    rng = np.random.default_rng(0)
    full = rng.normal(size=(120, 3)) @ rng.normal(size=(3, 40)) + rng.normal(
        size=(120, 40)
    )
    hidden = rng.random(full.shape) < 0.4

    def error():
        estimate = filled(
            RECTANGULAR["anneal"](5, alpha=0.3), np.where(hidden, np.nan, full)
        )
        return rms((estimate - full)[hidden])

    drawn = error()
    monkeypatch.setattr(
        "minplus_learn._factorization.methods.with_stand_ins", lambda p, rank: p
    )
    assert drawn < 0.97 * error()
