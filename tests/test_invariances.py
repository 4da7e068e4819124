"""Changes to the input that should not matter, tried on every estimator.

Each gives the same result or one as good, with no warning, and leaves global state as it
was. Only a needless column may get a message instead.

To add an estimator, write a function that fits it on data seen through a `Change`, and
returns its estimates in the original order and unit. Then list it in `CASES`.
"""

import random
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from threading import Barrier

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from support import distances, product, quiet
from threadpoolctl import ThreadpoolController
from workflow_cases import simulated, workflow

import minplus_learn as ml

# A result is as good if its error grows by less than this factor, plus this share of the
# truth's spread.
AS_GOOD = 1.2
MARGIN = 0.005
ROUNDING = 1e-5  # as a share of the truth's spread, since some models hold float32
NEEDLESS = "remark"
NUMBERED = 5  # among labels of mixed types, so many are numbers and the rest are text
HELD_OUT = 300  # pairs; with fewer, a DistanceRegressor's settings are left to chance


@pytest.fixture(autouse=True)
def quick_validation(monkeypatch):
    monkeypatch.setattr("minplus_learn._completion.splits._ENOUGH_HELD_OUT", HELD_OUT)


@dataclass(frozen=True)
class Change:
    """Another way to present the same data. The default changes nothing."""

    shuffles: bool = False
    renames: bool = False
    mixes: bool = False
    unit: float = 1.0
    repeats: int = 1
    weight_scale: float = 1.0
    weight_jitter: float = 0.0
    adds_column: bool = False

    def rows(self, n):
        """Say which of n rows are given, and in what order."""
        rows = np.tile(np.arange(n), self.repeats)
        return np.random.default_rng(1).permutation(rows) if self.shuffles else rows

    def labels(self, numbers):
        """Name some numbered things. Only new names sort in another order."""
        if self.mixes:
            return [i if i < NUMBERED else f"a{i:03}" for i in numbers]
        name = "z{}".format if self.renames else "a{:03}".format
        return [name(999 - i if self.renames else i) for i in numbers]

    def weights(self, n):
        """Weigh the given rows, of which there were n at first."""
        jitter = np.random.default_rng(2).uniform(-1, 1, n * self.repeats)
        return self.weight_scale * (1 + self.weight_jitter * jitter)

    def frame(self, table, needless="checked"):
        """Give the rows of a frame, with a needless column if one is wanted."""
        table = table.assign(**{NEEDLESS: needless}) if self.adds_column else table
        return table.iloc[self.rows(len(table))]


CHANGES = {
    "order": [Change(shuffles=True), Change(shuffles=True, mixes=True)],
    "labels": [Change(renames=True)],
    "unit": [Change(unit=1 / 3600), Change(unit=1000)],
    "repeats": [Change(repeats=3)],
    "scale": [Change(weight_scale=1e-3), Change(weight_scale=1000)],
    "jitter": [Change(weight_jitter=0.01)],
    "column": [Change(adds_column=True)],
}


@dataclass(frozen=True)
class Case:
    """An estimator on some data, and the names of the changes that apply to it."""

    estimator: type
    run: Callable  # takes a Change, and returns a list of (estimates, truth)
    same: str = ""
    as_good: str = ""


def places(n):
    """Return random points of a square, and the distances among them."""
    points = np.random.default_rng(0).uniform(0, 20, (n, 2))
    return points, np.linalg.norm(points - points[:, None], axis=2)


def low_rank_table(change, **params):
    rng = np.random.default_rng(0)
    truth = product(rng.uniform(1, 9, (60, 3)), rng.uniform(1, 9, (3, 20)))
    X = truth + rng.normal(0, 0.2, truth.shape)
    X[rng.random(X.shape) < 0.1] = np.nan
    labels = change.labels(range(80))
    table = pd.DataFrame(change.unit * X, labels[:60], labels[60:])
    model = ml.MinPlusFactorization(3, random_state=0, **params)
    model.fit(change.frame(table))
    rebuilt = model.inverse_transform(model.transform(table))
    return [(rebuilt / change.unit, truth)]


def square_table(change):
    _, truth = places(30)
    labels = change.labels(range(30))
    table = change.frame(pd.DataFrame(change.unit * truth, labels, labels))
    table = table[[*table.index, *table.columns.difference(labels)]]
    # scikit-learn refuses a header of mixed types, so those come as a graph.
    given = nx.from_pandas_adjacency(table) if change.mixes else table
    model = ml.SymmetricMinPlusFactorization(4, random_state=0).fit(given)
    legs = pd.DataFrame(model.embedding_, list(given)).loc[labels].to_numpy()
    return [(product(legs, legs.T) / change.unit, truth)]


def production_line(change, **params):
    """Three routes decide the end, and the fourth column plays no part."""
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 10, (150, 4))
    truth = product(X, np.array([[1], [2], [3], [np.inf]])).ravel()
    y = truth + rng.normal(0, 0.2, len(X))
    table = pd.DataFrame(change.unit * X, columns=change.labels(range(4)))
    unrelated = change.unit * rng.uniform(0, 10, len(X))
    table = change.frame(table, needless=unrelated)
    model = ml.MinPlusRegressor(random_state=0, **params)
    model.fit(table, change.unit * y[table.index], change.weights(len(X)))
    once = table[~table.index.duplicated()].sort_index()
    return [(model.predict(once) / change.unit, truth)]


def noisy_log(change, located=False):
    """Some pairs are measured twice, some once, and the rest not at all."""
    rng = np.random.default_rng(0)
    points, truth = places(40)
    pairs = rng.permutation(np.argwhere(truth > 0))
    twice, once, never = np.split(pairs, [300, 900])
    measured = np.concatenate([twice, twice, once])
    y = truth[*measured.T] * rng.lognormal(0, 0.15, len(measured))

    def named(pairs):
        origins, destinations = map(change.labels, pairs.T)
        return pd.DataFrame({"origin": origins, "destination": destinations})

    log, locations = named(measured), None
    if located:
        locations = pd.DataFrame(points, change.labels(range(40)), ["x", "y"])
        zones = np.arange(40) % 7 * 100
        locations = change.frame(locations, needless=zones)
        locations = locations.rename(columns={NEEDLESS: "zone_id"})
    else:
        log = change.frame(log)
    model = ml.DistanceRegressor(
        8, temperature=0.2, locations=locations, n_restarts=1, random_state=0
    )
    model.fit(log, change.unit * y[log.index], change.weights(len(y)))
    return [
        (model.predict(named(group)) / change.unit, truth[*group.T])
        for group in (twice, once, never)
    ]


@cache
def roads():
    """Return the edges between near places, and all distances along them."""
    _, direct = places(60)
    graph = nx.from_numpy_array(np.where(direct < 6, direct, 0))
    return nx.to_pandas_edgelist(graph), distances(graph)


def road_map(change):
    """Return a frame of edges, its nodes, and the true distances among them."""
    edges, truth = roads()
    edges = edges.assign(
        source=change.labels(edges.source),
        target=change.labels(edges.target),
        weight=change.unit * edges.weight,
    )
    lanes = 1 + np.arange(len(edges)) % 3
    return change.frame(edges, needless=lanes), change.labels(range(60)), truth


def embedded_roads(change):
    edges, nodes, truth = road_map(change)
    model = ml.NodeEmbedding(edges, 6, random_state=0).fit()
    return [(model.pairwise_distances(nodes) / change.unit, truth)]


def embedded_friends(change):
    """Weights are strengths. Members of one club should be closer than the others."""
    graph = nx.karate_club_graph()
    edges = nx.to_pandas_edgelist(graph)
    edges = change.frame(edges)
    edges = edges.assign(weight=edges.weight * change.weights(graph.size()))
    model = ml.NodeEmbedding(edges, 4, lengths="walk", random_state=0).fit()
    found = model.pairwise_distances(range(34))
    clubs = np.array([club for _, club in graph.nodes(data="club")])
    apart = 1.0 * (clubs != clubs[:, None])
    return [(found / found.max(), apart)]


def paired_roads(change):
    edges, nodes, truth = road_map(change)
    u, v = np.triu_indices(len(nodes), 1)
    nodes = np.array(nodes, object)
    pairs = pd.DataFrame({"u": nodes[u], "v": nodes[v]})
    model = ml.PairFeatures(ml.NodeEmbedding(edges, 6, random_state=0))
    return [(model.fit_transform(pairs)[:, 0] / change.unit, truth[u, v])]


def indexed_roads(change, max_legs=None):
    edges, nodes, truth = road_map(change)
    model = ml.DistanceIndex(edges, max_legs, random_state=0).fit()
    return [(model.pairwise_distances(nodes) / change.unit, truth)]


def workflow_runs(change):
    """A step's slack is compared with that under the true graph."""
    graph = workflow(10)
    log = simulated(graph, 50)
    truth = ml.CriticalPathAnalysis(dependencies=graph).fit(log).critical_path(log)
    log[["start", "end"]] *= change.unit
    log["step"] = change.labels(log["step"])
    model = ml.CriticalPathAnalysis().fit(change.frame(log))
    return [(model.critical_path(log)["slack"] / change.unit, truth["slack"])]


CASES = {
    "critical path": Case(
        ml.CriticalPathAnalysis, workflow_runs, "order labels unit column"
    ),
    "factorization": Case(
        ml.MinPlusFactorization, low_rank_table, "labels", "order unit repeats column"
    ),
    "robust factorization": Case(
        ml.MinPlusFactorization,
        partial(low_rank_table, loss="huber", alpha=0.05),
        as_good="order unit repeats",
    ),
    "symmetric": Case(
        ml.SymmetricMinPlusFactorization, square_table, "labels", "order unit column"
    ),
    "regressor": Case(
        ml.MinPlusRegressor,
        production_line,
        same="labels unit scale",
        as_good="order repeats jitter column",
    ),
    "pruned regressor": Case(
        ml.MinPlusRegressor,
        partial(production_line, norm=1, alpha="auto"),
        same="labels",
        as_good="order unit repeats scale jitter column",
    ),
    "regressor with a rank": Case(
        ml.MinPlusRegressor,
        partial(production_line, rank=3),
        same="order labels unit repeats scale",
        as_good="jitter column",
    ),
    "noisy log": Case(
        ml.DistanceRegressor,
        noisy_log,
        same="order",
        as_good="labels unit repeats scale jitter column",
    ),
    "located log": Case(
        ml.DistanceRegressor, partial(noisy_log, located=True), "order", "labels column"
    ),
    "embedding": Case(
        ml.NodeEmbedding, embedded_roads, "order repeats column", "labels unit"
    ),
    "embedding of strengths": Case(
        ml.NodeEmbedding, embedded_friends, "order column", "repeats scale jitter"
    ),
    "pair features": Case(
        ml.PairFeatures, paired_roads, "order repeats column", "labels unit"
    ),
    "exact index": Case(
        ml.DistanceIndex, indexed_roads, "order labels unit repeats column"
    ),
    "index on a budget": Case(
        ml.DistanceIndex,
        partial(indexed_roads, max_legs=6),
        same="order repeats column",
        as_good="labels unit",
    ),
}
CHECKS = [
    pytest.param(name, kind, change, id=f"{name}-{kind}-{number}")
    for name, case in CASES.items()
    for kind in f"{case.same} {case.as_good}".split()
    for number, change in enumerate(CHANGES[kind])
]


@cache
def unchanged(name):
    with quiet():
        return CASES[name].run(Change())


@cache
def blas():
    return ThreadpoolController().select(user_api="blas")


def global_state():
    _, key, *position = np.random.get_state()  # noqa: NPY002
    return {
        "BLAS threads": [pool["num_threads"] for pool in blas().info()],
        "NumPy's seed": (key.tobytes(), position),
        "Python's seed": random.getstate(),
        "NumPy's errors": np.geterr(),
        "warning filters": list(warnings.filters),
        "scikit-learn's configuration": sklearn.get_config(),
    }


@contextmanager
def keeping_global_state():
    """Fail on a warning or a lasting change. A limit of one would hide a lost limit."""
    with blas().limit(limits=2), quiet():
        for library in blas().lib_controllers:
            # Newer releases of threadpoolctl would ignore the other threads' limits.
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread()
        before = global_state()
        try:
            yield
        finally:
            assert global_state() == before


def error(found, truth):
    return abs(found - truth).mean() / truth.std()


@pytest.mark.parametrize("name, kind, change", CHECKS)
def test_a_change_that_should_not_matter(name, kind, change):
    case, expected = CASES[name], unchanged(name)
    try:
        with keeping_global_state():
            results = case.run(change)
    except (ValueError, TypeError, UserWarning) as message:
        if kind != "column" or kind in case.same:
            raise
        assert any(word in str(message) for word in ("column", NEEDLESS, "zone_id"))
        return
    for (found, truth), (usual, _) in zip(results, expected, strict=True):
        if kind in case.same:
            assert_allclose(found, usual, rtol=0, atol=ROUNDING * truth.std())
        assert error(found, truth) <= AS_GOOD * error(usual, truth) + MARGIN


@pytest.mark.parametrize("name", CASES)
def test_fits_in_two_threads_give_the_result_of_one(name):
    expected, together = unchanged(name), Barrier(2)

    def run():
        together.wait()
        return CASES[name].run(Change())

    with keeping_global_state(), ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(run), pool.submit(run)]
        both = [future.result() for future in futures]
    for results in both:
        for (found, _), (usual, _) in zip(results, expected, strict=True):
            assert_array_equal(found, usual)


@pytest.mark.parametrize("name", CASES)
def test_each_case_beats_a_constant(name):
    """Otherwise any result would be as good."""
    for found, truth in unchanged(name):
        assert error(found, truth) < 0.9 * error(np.median(truth), truth)


def test_every_public_estimator_has_a_case():
    public = [getattr(ml, name) for name in ml.__all__]
    classes = [each for each in public if isinstance(each, type)]
    estimators = {each for each in classes if issubclass(each, BaseEstimator)}
    assert estimators == {case.estimator for case in CASES.values()}
