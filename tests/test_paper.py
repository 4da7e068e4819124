"""The paper's worked examples, and residuals recomputed from its methods."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import SYMMETRIC, distances, product

from minplus_learn import MinPlusRegressor, SymmetricMinPlusFactorization
from minplus_learn._factorization.newton import newton_jacobi
from minplus_learn._factorization.problem import evaluate, make_problem
from minplus_learn._factorization.restarts import Run, SolverParams

PRINTED_F = np.array(
    [
        [0.4722, 0.9722, 0.2222, 5.4444, 9.0278, 8.0278],
        [7.7778, 8.9778, 6.7778, 0.8889, 1.0222, 0.4222],
    ]
).T


@pytest.fixture
def six_nodes():
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        [(1, 2, 2), (1, 3, 1), (2, 3, 2), (3, 4, 5), (4, 5, 3), (4, 6, 2), (5, 6, 2)]
    )
    return graph


def relative_residual(graph, rank, **parameters):
    D = distances(graph, None)
    model = SymmetricMinPlusFactorization(rank, weight=None, **parameters).fit(graph)
    F = model.embedding_
    return np.linalg.norm(D - product(F, F.T)) / np.linalg.norm(D)


def test_algorithm_3_leads_from_the_papers_waypoints_to_its_factor(six_nodes):
    D = distances(six_nodes)
    problem = make_problem(D, symmetric=True)
    assert evaluate(problem, PRINTED_F, PRINTED_F).error == pytest.approx(4.568, abs=1e-4)
    run = Run(evaluate(problem, D[:, 2:4], D[:, 2:4]))
    assert run.best.error == pytest.approx(9.5917, abs=1e-4)
    newton_jacobi(
        problem, SolverParams(2, 5, lambda _: 0.5, 100, 0), run, 100, lambda _: None
    )
    assert run.best.error == pytest.approx(4.5680, abs=1e-4)
    F = run.best.A
    assert_allclose(product(F, F.T), product(PRINTED_F, PRINTED_F.T), atol=1e-3)


@pytest.mark.parametrize("name", ["symmetric", "newton"])
def test_six_nodes_virtual(six_nodes, name):
    model = SYMMETRIC[name](2).fit(six_nodes)
    assert model.reconstruction_err_ == pytest.approx(4.5680, abs=2e-4)


def test_six_nodes_actual(six_nodes):
    model = SYMMETRIC["actual"](2).fit(six_nodes)
    assert set(model.waypoints_) == {3, 6}
    assert model.reconstruction_err_ == pytest.approx(7.4833, abs=1e-4)


def test_regression_example():
    X, y = [[0, 0], [1, 0], [0, 1]], [0, 1, 1]
    model = MinPlusRegressor(np.inf).fit(X, y)
    assert [*model.coef_, model.residual_] == [0.5, 0.5, 0.5]
    for n_restarts in 1, "auto":  # the first start lies on a tie surface
        model = MinPlusRegressor(n_restarts=n_restarts, random_state=0).fit(X, y)
        assert_allclose([*sorted(model.coef_), model.residual_], [0.5, 1, 0.5**0.5])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "rank, limit",
    [
        (1, 0.3468),
        (2, 0.1819),
        (3, 0.162),
        (5, 0.1275),
        (10, 0.094),
        (20, 0.058),
        (62, 0),
    ],
)
def test_dolphins(dolphins, rank, limit, seed):
    assert relative_residual(dolphins, rank, random_state=seed) <= limit


@pytest.mark.parametrize("rank, annealed", [(5, 0.1976), (10, 0.1415), (20, 0.0995)])
def test_football(data, rank, annealed):
    graph = nx.read_gml(data / "football.gml")
    assert relative_residual(graph, rank, random_state=0) <= 1.015 * annealed


@pytest.mark.parametrize(
    "rank, value", [(1, 0.3467), (2, 0.1818), (3, 0.1614), (5, 0.1306)]
)
def test_newton_solver_repeats_the_protocol(dolphins, rank, value):
    protocol = {"solver": "newton", "n_restarts": 100, "random_state": 0}
    assert relative_residual(dolphins, rank, **protocol) == pytest.approx(value, rel=0.02)


def test_two_waypoints_find_the_dolphins_two_groups(dolphins):
    labels = SYMMETRIC["symmetric"](2).fit(dolphins).labels_
    _, groups = np.unique(
        [g for _, g in dolphins.nodes(data="group")], return_inverse=True
    )
    assert max(np.sum(labels == groups), np.sum(labels != groups)) == 60
