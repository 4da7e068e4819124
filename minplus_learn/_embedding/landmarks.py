"""One connected component: fit the distances among landmarks, and place the rest."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._parallel import Workers
from ..graph._search import SOURCES, as_floats
from ..graph._structure import Graph
from ..graph._table import CompactTable, compact_table
from ..kernels.fit.loss import Loss
from ..solvers.canonical import canonical
from ..solvers.methods import factorize
from ..solvers.placement import Basis
from ..solvers.problem import ALL, make_problem
from ..solvers.restarts import Run, Settings
from .placement import move_toward_neighbours, place_nodes

_ALL_PAIRS = 2000  # up to this many nodes, placing some would save no time
_TABLE_ENTRIES = 1 << 28  # nodes times landmarks, as far as the next two allow
_FEWEST, _MOST = 256, 1536  # more landmarks no longer improve the features
# Smoothing makes up for few landmarks, but less so in a large graph or a dense one.
_EDGES_PER_LANDMARK, _LANDMARKS_PER_DEGREE = 700, 22
_LANDMARKS_PER_WAYPOINT = 4  # at least, or the legs would follow the noise


@dataclass(frozen=True)
class Plan:
    """The estimator's parameters, as this package reads them."""

    settings: Settings
    n_landmarks: int | str
    n_restarts: int | str
    seed: int
    workers: Workers
    from_strengths: bool = False  # then the features matter, not the distances

    def count_landmarks(self, n: int, n_edges: int) -> int:
        """Choose the number of landmarks for n nodes. Edges are counted both ways."""
        if not isinstance(self.n_landmarks, str):
            return self.n_landmarks
        if n <= _ALL_PAIRS and not self.from_strengths:
            return n
        count = _TABLE_ENTRIES // n
        if self.from_strengths:
            for_density = _LANDMARKS_PER_DEGREE * n_edges // n
            count = min(count, max(n_edges // _EDGES_PER_LANDMARK, for_density))
        count = int(np.clip(count // SOURCES * SOURCES, _FEWEST, _MOST))
        return max(count, _LANDMARKS_PER_WAYPOINT * self.settings.rank)


class ComponentFit(NamedTuple):
    """The fit of one component."""

    features: np.ndarray  # (n, rank), or outgoing and then incoming: (n, 2 * rank)
    landmarks: np.ndarray
    loss: Loss  # this and the next are as in `Problem`
    unit: float
    run: Run
    unreachable_share: float  # of the pairs of landmarks


def choose_landmarks(graph: Graph, count: int, plan: Plan) -> np.ndarray:
    """Draw nodes at random. For distances, first take a hub for each waypoint."""
    hubs = _hubs(graph.degrees, 0 if plan.from_strengths else plan.settings.rank)
    others = np.delete(np.arange(graph.n), hubs)
    others = np.random.default_rng(plan.seed).permutation(others)
    return np.sort(np.concatenate([hubs, others[: count - len(hubs)]]))


def _hubs(degree: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(-degree, kind="stable")[:count]


def fit_component(graph: Graph, landmarks: np.ndarray, plan: Plan) -> ComponentFit:
    """Fit a connected graph on some landmarks, which are in increasing order."""
    rank, workers = plan.settings.rank, plan.workers
    hubs = _hubs(graph.degrees[landmarks], rank)
    arriving = compact_table(graph, landmarks, ALL, workers)

    core = np.ascontiguousarray(as_floats(arriving[landmarks].T))
    problem = make_problem(core, symmetric=not graph.directed)
    is_brief = plan.from_strengths and len(landmarks) < graph.n
    settings = replace(plan.settings, start=hubs, is_brief=is_brief)
    run, _ = factorize("anneal", problem, settings, plan.n_restarts, plan.seed, workers)
    A, B = canonical(run.best.A, run.best.B, problem.symmetric)
    balance = (B.mean(axis=0) - A.mean(axis=0)) / 2  # legs there and back, alike in size
    A, B = A + balance, B - balance

    loss, unit = problem.loss.without_floor(), problem.unit

    def fill(
        out: np.ndarray,
        table: CompactTable,
        side: Graph,
        own: np.ndarray,
        fixed: np.ndarray,
    ) -> None:
        basis = Basis(fixed.astype(core.dtype), own.mean(axis=0), loss, unit)
        place_nodes(table, basis, plan.from_strengths, workers, out)
        out[landmarks] = own
        if not plan.from_strengths:  # those will be smoothed instead
            move_toward_neighbours(table, basis, side.lengths, workers, out)

    if len(landmarks) == graph.n:
        features = np.hstack([A, B]) if graph.directed else A
    else:
        features = np.empty((graph.n, rank * len(graph.sides)))
        fill(features[:, -rank:], arriving, graph.reverse, B, A)
        del arriving
        if graph.directed:
            leaving = compact_table(graph.reverse, landmarks, ALL, workers)
            fill(features[:, :rank], leaving, graph, A, B)
    unreachable_share = float(np.mean(core == np.inf))
    return ComponentFit(features, landmarks, loss, unit, run, unreachable_share)
