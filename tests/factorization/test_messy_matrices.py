"""Gaps, infinities, odd numbers and mix-ups, under every solver."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    FACTORIZATIONS,
    RECTANGULAR,
    SYMMETRIC,
    city_blocks,
    distances,
    rms,
    with_lengths,
)

from minplus_learn._input.distances import symmetrized
from minplus_learn.datasets import make_waypoint_distances

GRAPH = nx.connected_watts_strogatz_graph(30, 4, 0.2, seed=0)
HOPS = distances(GRAPH)
D = distances(with_lengths(GRAPH))


@pytest.fixture(params=FACTORIZATIONS)
def make(request):
    return FACTORIZATIONS[request.param]


def rebuilt(model, X):
    return model.inverse_transform(model.fit_transform(X))


def hide(X, share):
    hidden = np.random.default_rng(0).random(X.shape) < share
    return np.where(hidden, np.nan, X), hidden


@pytest.mark.parametrize("name", ["anneal", "alternating", "symmetric", "newton"])
def test_missing_entries_leave_the_loss_and_are_filled_in(name):
    X, _ = make_waypoint_distances(60, 2, random_state=0)
    hidden = hide(X, 0.1)[1]
    hidden |= hidden.T
    model = FACTORIZATIONS[name](2)
    errors = rebuilt(model, np.where(hidden, np.nan, X)) - X
    assert rms(errors[hidden]) < 0.05 * X.std()
    assert_allclose(model.reconstruction_err_, np.linalg.norm(errors[~hidden]), atol=1e-9)


def test_every_spelling_of_missing(make):
    X, hidden = hide(D, 0.2)
    expected = make(3).fit_transform(X)
    objects = np.where(hidden, pd.NA, D)
    masked = np.ma.array(D + 99 * hidden, mask=hidden)
    frames = pd.DataFrame(objects), pd.DataFrame(X).astype("Float64")
    for spelling in masked, objects, objects.tolist(), *frames:
        assert_array_equal(make(3).fit_transform(spelling), expected)


@pytest.mark.filterwarnings("ignore:X has no usable entry")
def test_a_row_and_a_column_with_nothing_known(make):
    X = D.copy()
    X[3] = X[:, 3] = np.nan
    assert np.isfinite(rebuilt(make(3), X)).all()


@pytest.mark.parametrize("name", SYMMETRIC)
def test_one_triangle_is_enough(name):
    full = np.minimum(D, D.T)
    half = np.where(np.tri(30, dtype=bool), full, np.nan)
    expected = SYMMETRIC[name](3).fit_transform(full)
    assert_array_equal(SYMMETRIC[name](3).fit_transform(half), expected)


def test_two_disjoint_copies_are_each_fitted_and_kept_apart(make, karate):
    single = distances(karate)
    estimate = rebuilt(make(6), distances(nx.disjoint_union(karate, karate)))
    alone = rms(rebuilt(make(3), single) - single)
    assert np.isfinite(estimate).all()
    first, second = estimate[:34, :34] - single, estimate[34:, 34:] - single
    assert rms([first, second]) < 1.1 * alone
    assert max(rms(first), rms(second)) < 1.2 * alone
    assert min(estimate[:34, 34:].min(), estimate[34:, :34].min()) > 0.9 * single.max()


@pytest.mark.parametrize("solver", RECTANGULAR)
def test_max_plus_is_min_plus_negated(solver):
    X = hide(D[:, :20], 0.1)[0]
    X[0, 5] = np.inf
    low, high = RECTANGULAR[solver](3), RECTANGULAR[solver](3, semiring="max-plus")
    A = high.fit_transform(-X)
    assert_array_equal(A, -low.fit_transform(X))
    assert_allclose(high.inverse_transform(A), (A[..., None] + high.components_).max(1))
    assert high.score(-X) == low.score(X)


@pytest.mark.parametrize("solver", RECTANGULAR)
def test_alpha_prevents_overfitting(solver):
    X = np.random.default_rng(0).normal(size=(60, 30))
    given, hidden = hide(X, 0.4)
    free, shrunk = (rebuilt(RECTANGULAR[solver](6, alpha=a), given) - X for a in (0, 1))
    assert rms(free[~hidden]) < rms(shrunk[~hidden])
    assert rms(shrunk[hidden]) < 0.95 * rms(free[hidden])


@pytest.mark.parametrize("solver", RECTANGULAR)
def test_a_huge_alpha_leaves_row_and_column_effects(solver):
    additive = D.mean(axis=0) + D.mean(axis=1)[:, None] - D.mean()
    estimate = rebuilt(RECTANGULAR[solver](3, alpha=1e9), D)
    assert rms(estimate - additive) < 0.01 * rms(D - additive)


@pytest.mark.parametrize(
    "name, scale, offset",
    [(name, scale, 0) for name in FACTORIZATIONS for scale in (1e-9, 1e12)]
    # Two actual legs would hold an offset twice, so it has no meaning for them.
    + [(name, 1, 1.7e9) for name in FACTORIZATIONS if name != "actual"],
)
def test_scale_and_offset_change_nothing(name, scale, offset):
    plain, moved = FACTORIZATIONS[name](4), FACTORIZATIONS[name](4)
    moved.fit(D * scale + offset)
    assert_allclose(
        moved.reconstruction_err_ / scale, plain.fit(D).reconstruction_err_, 0.01
    )
    new = D[::-1] + np.random.default_rng(0).random(D.shape)
    assert_allclose(moved.score(new * scale + offset) / scale, plain.score(new), 0.05)


@pytest.mark.parametrize("name", ["anneal", "alternating", "symmetric", "newton"])
@pytest.mark.parametrize("value", [0, 7.5, -1e12])
def test_a_constant_is_fitted_exactly(name, value):
    assert_allclose(rebuilt(FACTORIZATIONS[name](2), np.full((5, 5), value)), value)


@pytest.mark.filterwarnings("ignore:The diagonal of X")  # of the booleans
def test_any_memory_layout_and_type(make, tmp_path):
    np.save(tmp_path / "hops.npy", HOPS)
    expected = make(3).fit_transform(HOPS)
    strided = HOPS.repeat(2, axis=1)[:, ::2]
    mapped = np.load(tmp_path / "hops.npy", mmap_mode="r")
    for X in HOPS.astype(np.uint8), HOPS.astype(">f8"), HOPS.T, strided, mapped:
        assert_array_equal(make(3).fit_transform(X), expected)
    near = HOPS < 3
    assert_array_equal(make(3).fit_transform(near), make(3).fit_transform(near * 1.0))


def test_the_callers_data_is_neither_changed_nor_kept(make):
    X = hide(HOPS, 0.2)[0]
    X[0, 1] = X[1, 0] = np.inf
    before, model = X.copy(), make(3)
    features = model.fit_transform(X)
    model.score(X)
    assert_array_equal(X, before)
    X[:] = 0
    assert_array_equal(model.transform(before), features)


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize("nonedge", [0, np.inf])
def test_a_dense_adjacency_matrix_warns(make, weight, nonedge):
    with pytest.warns(UserWarning, match=r"adjacency.*minplus_learn\.(graph|algebra)"):
        make().fit(nx.to_numpy_array(GRAPH, weight=weight, nonedge=nonedge))


def test_distances_with_zeros_and_infinities_do_not_warn(make):
    twins = np.arange(30) % 5
    for X in D[twins][:, twins], distances(nx.caveman_graph(8, 3)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            make().fit(X)
        assert not caught


@pytest.mark.parametrize(
    "X, message",
    [
        (nx.to_scipy_sparse_array(GRAPH), "adjacency.*shortest_path_distances"),
        (np.where(HOPS == 2, -np.inf, HOPS), "-inf"),
        (np.full((3, 3), np.nan), "no finite entry"),
        (D * 1e200, "Rescale"),
        (HOPS.astype("m8[s]"), "durations"),
    ],
)
def test_bad_input(make, X, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make().fit(X)


def test_float32_rows_meet_a_model_beyond_float32(make):
    assert np.isfinite(make().fit(D * 1e60).transform(D.astype(np.float32))).all()


@pytest.mark.parametrize("solver", RECTANGULAR)
def test_the_residual_counts_known_entries_only_under_alpha_too(solver):
    given, hidden = hide(D, 0.3)
    model = RECTANGULAR[solver](3, alpha=1, n_restarts=1)
    error = np.linalg.norm((rebuilt(model, given) - D)[~hidden])
    assert_allclose([model.reconstruction_err_, *model.restart_errors_], error)


def test_a_triangle_is_mirrored_across_tiles_too():
    whole = city_blocks(300)
    for triangle in np.triu(whole + 1), np.tril(whole + 1):
        assert_array_equal(symmetrized(np.where(triangle, whole, np.nan)), whole)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_new_row_may_dwarf_the_training_rows():
    model = FACTORIZATIONS["symmetric"](1).fit([[0, 0], [0, 1e-300]])
    assert model.transform([[0, 1]]).item() == pytest.approx(0.5)
