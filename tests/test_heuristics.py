"""Each heuristic earns its place: the plain alternative is at least 1% worse.

That alternative is to skip the step, or to choose at random, never to choose badly.

Those for gaps, features, budgets and measured distances are tested beside their subjects.
"""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from support import FACTORIZATIONS, distances, rms, with_lengths

from minplus_learn import DistanceIndex, MinPlusRegressor, NodeEmbedding
from minplus_learn._factorization.anneal import Annealing
from minplus_learn._factorization.projection import project
from minplus_learn.datasets import make_minplus_low_rank, make_minplus_regression
from minplus_learn.graph import shortest_path_distances

LEAST_GAIN, SLIGHT_GAIN = 0.01, 0.001
SMALL_WORLD = distances(nx.connected_watts_strogatz_graph(60, 4, 0.2, seed=0))
PLANTED = make_minplus_low_rank(80, 50, 6, random_state=0)[0]
STREETS = with_lengths(nx.grid_2d_graph(40, 40))


def residual(name, X, rank, **parameters):
    def measure():
        model = FACTORIZATIONS[name](rank, n_restarts=1, **parameters)
        fits = (model.set_params(random_state=seed).fit(X) for seed in range(6))
        return np.mean([fit.reconstruction_err_ for fit in fits])

    return measure


def projection_error():
    X = make_minplus_low_rank(700, 30, 8, noise=0.3, random_state=0)[0]
    model = FACTORIZATIONS["anneal"](8, n_restarts=1).fit(X[:500])
    return rms(model.inverse_transform(model.transform(X[500:])) - X[500:])


def near_row_error():
    model = FACTORIZATIONS["symmetric"](40, n_restarts=1).fit(SMALL_WORLD)
    rows = SMALL_WORLD + np.random.default_rng(0).normal(0, 0.02, SMALL_WORLD.shape)
    return rms(model.inverse_transform(model.transform(rows)) - rows)


def fill_error():
    errors = []
    for seed in range(4):
        full = make_minplus_low_rank(100, 50, 4, random_state=seed)[0]
        hidden = np.random.default_rng(seed).random(full.shape) < 0.8
        model = FACTORIZATIONS["anneal"](8, n_restarts=1)
        estimate = model.inverse_transform(
            model.fit_transform(np.where(hidden, np.nan, full))
        )
        errors.append(rms((estimate - full)[hidden]))
    return np.mean(errors)


def noisy_fill_error():
    rng = np.random.default_rng(0)
    points = rng.random((100, 2))
    full = cdist(points, points) * rng.lognormal(0, 0.5, (100, 100))
    hidden = rng.random(full.shape) < 0.85
    model = FACTORIZATIONS["anneal"](8, n_restarts=1)
    features = model.fit_transform(np.where(hidden, np.nan, full))
    return rms((model.inverse_transform(features) - full)[hidden])


def regression_residual():
    X, y, _ = make_minplus_regression(2000, 400, noise=0.3, random_state=0)
    return MinPlusRegressor(n_restarts=1, max_iter=200).fit(X, y).residual_


def legs(graph):
    return lambda: DistanceIndex(graph, random_state=0).fit().n_legs_.mean()


def landmark_error():
    model = NodeEmbedding(nx.barabasi_albert_graph(600, 1, seed=0), 6, n_landmarks=24)
    return -np.mean([model.set_params(random_state=s).fit().score() for s in range(3)])


CASES = {
    "relocation": (
        residual("symmetric", SMALL_WORLD, 24),
        "_factorization.anneal._Annealer._count_relocations",
        lambda _: 0,
    ),
    "momentum": (
        residual("symmetric", SMALL_WORLD, 12),
        "_factorization.anneal.ANNEALING",
        Annealing(momentum=0),
    ),
    "refreezing": (
        residual("anneal", PLANTED, 6, max_iter=40, tol=1),
        "_factorization.anneal.ANNEALING",
        Annealing(refreeze_below=0),
    ),
    "settling": (
        residual("symmetric", SMALL_WORLD, 24),
        "_factorization.anneal.ANNEALING",
        Annealing(settling_steps=0),
    ),
    "leaving out far nodes": (
        residual("newton", distances(nx.grid_2d_graph(8, 8)), 48),
        "_factorization.restarts._all_but_far_apart",
        lambda problem, count, rng: rng.permutation(len(problem.X))[count:],
    ),
    "stretched centres": (
        residual("alternating", PLANTED, 6),
        "_factorization.alternating._STRETCH",
        0,
    ),
    "annealed projection": (
        projection_error,
        "_factorization.projection._annealed",
        lambda best: best.A,
    ),
    "long open legs": (
        fill_error,
        "_factorization.gaps._with_long_open_legs",
        lambda X, loss, unit, A, *_: A,
    ),
    "a floor under gaps": (
        noisy_fill_error,
        "_factorization.problem._floor",
        lambda *_: -np.inf,
    ),
    "hubs as landmarks": (
        landmark_error,
        "_embedding.landmarks.top_degrees",
        lambda degree, count: np.random.default_rng(0).permutation(len(degree))[:count],
    ),
    "several working sets": (regression_residual, "_regression.large._MOST_ROUNDS", 0),
    "contraction": (legs(STREETS), "_index.order.is_deep", lambda *_: False),
    "a greedy cover of the core": (legs(STREETS), "_index.order._CORE_NODES", 2),
}

# This gains less than `LEAST_GAIN`. Without it, stored models would give new rows other
# features.
SLIGHT_CASES = {
    "a neighbour's factors": (
        near_row_error,
        "_factorization.model.project",
        lambda X, basis, hints: project(X, basis),
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", CASES | SLIGHT_CASES)
def test_it_is_worse_without(case, monkeypatch):
    measure, name, without = (CASES | SLIGHT_CASES)[case]
    least_gain = LEAST_GAIN if case in CASES else SLIGHT_GAIN
    with_it = measure()
    monkeypatch.setattr(f"minplus_learn.{name}", without)
    assert with_it < (1 - least_gain) * measure()


def test_a_short_freezing_needs_less_momentum_on_real_roads(data, monkeypatch):
    roads = pd.read_csv(data / "jinan_roads.csv")
    stops = np.random.default_rng(0).choice(roads["source"].unique(), 800, replace=False)
    table = shortest_path_distances(roads, "metres", sources=stops, targets=stops)

    def error(**constants):
        short = Annealing(most_levels=4, **constants)
        monkeypatch.setattr("minplus_learn._factorization.anneal.ANNEALING", short)
        model = FACTORIZATIONS["symmetric"](96, n_restarts=1, tol=1)
        return model.fit(table).reconstruction_err_

    assert error() < (1 - LEAST_GAIN) * error(steps_to_shed_momentum=0)
