"""Slow, plain references, and the inputs that several test files share."""

import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from minplus_learn import MinPlusFactorization, SymmetricMinPlusFactorization

ROOT = Path(__file__).parent.parent
TWO_WORKERS = {
    "n_workers": 2,
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",  # any free port, since tests run side by side
}

RECTANGULAR = {
    solver: partial(MinPlusFactorization, solver=solver, random_state=0)
    for solver in ("anneal", "alternating")
}
SYMMETRIC = {
    "symmetric": partial(SymmetricMinPlusFactorization, random_state=0),
    "newton": partial(SymmetricMinPlusFactorization, solver="newton", random_state=0),
    "actual": partial(SymmetricMinPlusFactorization, waypoints="actual", random_state=0),
}
FACTORIZATIONS = RECTANGULAR | SYMMETRIC

sizes = st.integers(1, 7)
seeds = st.integers(0, 2**32 - 1)


def matrices(*shape, low=-9):
    """Whole numbers, whose sums are exact, and infinity."""
    entries = st.integers(low, 9).map(float) | st.just(np.inf)
    return arrays(float, shape, elements=entries, fill=st.nothing())


def product(A, B):
    return (A[:, :, None] + B).min(axis=1, initial=np.inf)


def distances(graph, weight="weight"):
    return nx.floyd_warshall_numpy(graph, weight=weight)


def city_blocks(n, seed=0):
    """Distances among random points of a square, with 2 for getting in and out."""
    points = np.random.default_rng(seed).uniform(0, 20, (n, 2))
    return abs(points - points[:, None]).sum(axis=2) + 2 * (1 - np.eye(n))


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def with_lengths(graph, seed=0):
    rng = np.random.default_rng(seed)
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = rng.uniform(1, 5)
    return graph


@contextmanager
def quiet():
    """Fail on any warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def python(*arguments, cwd=ROOT, **environment):
    """Run another interpreter, and return what it printed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        text=True,
        timeout=500,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def spokes():
    """Few hops across, but the shortest paths run along a shuffled chain."""
    graph = with_lengths(nx.path_graph(np.random.default_rng(0).permutation(2000)))
    graph.add_weighted_edges_from(("hub", v, 1e5) for v in range(2000))
    return nx.from_scipy_sparse_array(
        nx.to_scipy_sparse_array(graph, [*range(2000), "hub"])
    )


arbitrary_targets = pytest.mark.filterwarnings("ignore:The fit predicts .* worse than")
"""Marks a test whose y is not made of the routes in its X, as the regressor then says."""
