"""Soft steps as matrix products, against the kernel that takes each exponential."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import FACTORIZATIONS, city_blocks
from threadpoolctl import threadpool_info, threadpool_limits

from minplus_learn import NodeEmbedding
from minplus_learn._factorization import soft
from minplus_learn._factorization.problem import make_problem
from minplus_learn._factorization.soft_products import product_steps
from minplus_learn._kernels.fit.soft import plain_soft_steps

RANK, N = 48, 130


def sides(symmetric, threshold=np.inf):
    rng, X = np.random.default_rng(0), city_blocks(N)
    X[3, 9] = X[9, 3] = np.inf
    X[5, :7] = X[:7, 5] = np.nan
    problem, found = make_problem(X, symmetric=symmetric), []
    for transposed in [False] if symmetric else [False, True]:
        columns = soft.draw_columns(N, N, RANK, rng)
        factor = soft.SoftFactor(problem, RANK, columns, transposed)
        factor.load(city_blocks(N)[:, :RANK] + 9 * transposed)
        found.append(factor.side._replace(threshold=threshold))
    return found[0], found[-1]


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("threshold, alpha", [(np.inf, 0.0), (0.5, 0.3)])
def test_products_take_the_same_steps(symmetric, threshold, alpha):
    steps = soft.schedule(0.8, 0.4, np.full(3, 0.5), 0.8, 100)
    ours, plain = sides(symmetric, threshold), sides(symmetric, threshold)
    assert product_steps(ours, 2 - symmetric, steps, 5, alpha) == (3, 80)
    plain_soft_steps(plain, 2 - symmetric, steps, 5, alpha)
    for side, expected in zip(ours, plain, strict=True):
        assert_allclose(side.factor[:N], expected.factor[:N], atol=2e-3)
        assert_allclose(side.state[:8], expected.state[:8], atol=2e-3)
        assert_allclose(side.velocity[:8], expected.velocity[:8], atol=2e-3)


def test_a_step_that_would_underflow_is_left_to_the_kernel():
    both = sides(symmetric=True)
    before = both[0].factor.copy()
    assert (
        product_steps(both, 1, soft.schedule(1e-3, 1e-3, np.ones(1), 0, N), 0, 0)[0] == 0
    )
    assert_array_equal(both[0].factor, before)


def test_a_high_rank_fits_as_well_as_by_the_kernel(monkeypatch):
    model = FACTORIZATIONS["symmetric"](RANK, n_restarts=1)
    by_products = model.fit(city_blocks(N)).reconstruction_err_
    monkeypatch.setattr(soft, "LEAST_RANK", np.inf)
    assert by_products < 1.1 * model.fit(city_blocks(N)).reconstruction_err_


def test_threads_change_no_feature_and_keep_their_number():
    graph, found = nx.barabasi_albert_graph(3000, 2, seed=0), []
    for n_threads, n_jobs in (1, 1), (2, 2):
        with threadpool_limits(n_threads):
            before = threadpool_info()
            model = NodeEmbedding(
                graph, 96, lengths="walk", n_jobs=n_jobs, random_state=0
            )
            found.append(model.fit_transform())
            assert threadpool_info() == before
    assert_array_equal(*found)
