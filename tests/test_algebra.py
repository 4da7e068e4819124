import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from support import distances, matrices, product, sizes, with_lengths

from minplus_learn import algebra
from minplus_learn._kernels.product.thin import thin_product
from minplus_learn.algebra import (
    cycle_mean,
    identity,
    is_idempotent,
    kleene_star,
    matmul,
    matrix_power,
)
from minplus_learn.graph import bipartite_graph, precedence_graph, tripartite_graph

squares = sizes.flatmap(lambda n: matrices(n, n, low=-2))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "n, k, m", [(1, 1, 1), (5, 3, 7), (6, 9, 32), (13, 1, 33), (97, 61, 65), (2, 300, 1)]
)
def test_product_and_first_argmin_match_brute_force(n, k, m, dtype):
    rng = np.random.default_rng(0)
    A, B = (rng.choice([*range(9), np.inf], s).astype(dtype) for s in [(n, k), (k, m)])
    C, argmin = matmul(A, B, return_argmin=True)
    assert_array_equal(C, product(A, B), strict=True)
    assert_array_equal(matmul(A, B), C, strict=True)
    assert_array_equal(argmin, (A[:, :, None] + B).argmin(axis=1))


def test_product_is_the_same_on_threads():
    A = np.random.default_rng(0).random((800, 800))
    C = matmul(A, A.T, n_jobs=2)
    assert_array_equal(C, matmul(A, A.T))
    assert_array_equal(C[::199], product(A[::199], A.T))


def test_vectors_and_empty_factors():
    assert matmul([1, 2], [5, 3]) == 5
    assert_array_equal(matmul([[1, 2], [0, 9]], [5, 3]), [5, 5])
    assert_array_equal(matmul([1, 2], [[5, 0], [3, 9]]), [5, 1])
    assert_array_equal(matmul(np.empty((1, 0)), np.empty((0, 2))), [[np.inf, np.inf]])
    assert matmul(np.empty((0, 2)), np.ones((2, 3))).shape == (0, 3)


@given(st.data(), sizes, sizes, sizes)
def test_semiring_laws(data, n, k, m):
    A, B, C, D = (data.draw(matrices(*s)) for s in [(n, k), (k, m), (k, m), (m, n)])
    assert_array_equal(matmul(matmul(A, B), D), matmul(A, matmul(B, D)))
    assert_array_equal(matmul(A, np.minimum(B, C)), np.fmin(matmul(A, B), matmul(A, C)))
    assert_array_equal(matmul(A, B).T, matmul(B.T, A.T))
    assert_array_equal(matmul(identity(n), matmul(A, identity(k))), A)
    assert np.all(matmul(A, np.full((k, m), np.inf)) == np.inf)


@given(squares, st.integers(0, 6))
def test_powers_are_the_lightest_walks_of_that_many_edges(A, length):
    graph, unrolled = precedence_graph(A), nx.DiGraph()
    unrolled.add_nodes_from((i, v) for i in range(length + 1) for v in graph)
    for i in range(length):
        for u, v, weight in graph.edges(data="weight"):
            unrolled.add_edge((i, u), (i + 1, v), weight=weight)
    assert_array_equal(matrix_power(A, length), distances(unrolled)[: len(A), -len(A) :])


@given(squares)
def test_star_is_the_shortest_paths_unless_a_cycle_is_negative(A):
    graph = precedence_graph(A)
    if nx.negative_edge_cycle(graph):
        with pytest.raises(ValueError, match="negative cycle"):
            kleene_star(A)
    else:
        assert_array_equal(kleene_star(A), distances(graph))
        assert is_idempotent(kleene_star(A))


@given(squares)
def test_idempotence_matches_its_definition(A):
    assert is_idempotent(A) == np.array_equal(product(A, A), A)


def test_rounding_breaks_neither_idempotence_nor_a_cycle_of_length_zero():
    assert is_idempotent(distances(with_lengths(nx.cycle_graph(80))))
    heights = np.random.default_rng(0).random(40)
    A = heights[:, None] - heights
    assert_allclose(kleene_star(A), A, atol=1e-13)


@given(st.data(), sizes, sizes, sizes)
def test_products_are_paths_through_the_middle_layer(data, n, k, m):
    A, B = data.draw(matrices(n, k)), data.draw(matrices(k, m))
    assert_array_equal(matmul(A, B), distances(tripartite_graph(A, B))[:n, -m:])
    graph, gram = bipartite_graph(A), matmul(A, A.T)
    for i, j in np.ndindex(n, n):
        u, v = graph["x", i], graph["x", j]
        walks = [u[w]["weight"] + v[w]["weight"] for w in u if w in v]
        assert gram[i, j] == min(walks, default=np.inf)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: matmul([[np.nan]], [[1]]), "A contains NaN"),
        (lambda: matmul([[1]], [[-np.inf]]), "B contains -inf"),
        (lambda: matmul([[1, 2]], [[1, 2]]), "as many columns"),
        (lambda: matmul(sparse.csr_array([[1]]), [[1]]), "dense"),
        (lambda: matmul([[1e308]], [[1e308]]), "Rescale"),
        (lambda: matrix_power([[1]], -1), "at least 0"),
        (lambda: kleene_star([[1, 2]]), "square"),
        (lambda: identity(2, int), "float64 or float32"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "shape", [(1, 301, 259), (23, 67, 1001), (1003, 71, 1), (901, 77, 4)]
)
def test_thin_products_are_right_and_refuse_bad_entries(shape, dtype):
    rng, (n, k, m) = np.random.default_rng(0), shape
    A, B = rng.normal(size=(n, k)).astype(dtype), rng.normal(size=(k, m)).astype(dtype)
    A[A > 1], B[B > 1] = np.inf, np.inf
    np.testing.assert_array_equal(thin_product(A, B), product(A, B))
    np.testing.assert_array_equal(algebra.matmul(A, B), product(A, B))
    for X in A, B:
        for bad in np.nan, -np.inf, 1e36 if dtype is np.float32 else 1e101:
            X[-1, -1] = bad
            with pytest.raises(ValueError, match=r"NaN|-inf|too large"):
                algebra.matmul(A, B)
        X[-1, -1] = 0


@given(sizes.flatmap(lambda n: matrices(n, n)), st.sampled_from([1, 0.1]))
def test_cycle_mean_is_the_least_over_all_cycles(A, unit):
    def mean_of(cycle):
        return unit * A[cycle, np.roll(cycle, -1)].mean()

    means = [mean_of(cycle) for cycle in nx.simple_cycles(precedence_graph(A))]
    mean, cycle = cycle_mean(unit * A)
    assert mean == pytest.approx(min(means, default=np.inf))
    assert len(set(cycle)) == len(cycle)
    assert mean_of(cycle) == pytest.approx(mean) if means else not len(cycle)


def test_cycle_mean_finds_a_long_cycle_beside_short_ones():
    A = np.where(np.roll(np.eye(50), 1, axis=1), 1.0, 1.5)
    A[7, 8], A[20, 20] = -4, 0.95
    assert cycle_mean(np.where(A == 1.5, np.inf, A))[0] == pytest.approx(0.9)
