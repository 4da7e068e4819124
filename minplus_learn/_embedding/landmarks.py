"""One connected component: fit the distances among landmarks, and project the rest."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from .._base.workers import Workers
from .._factorization.canonical import canonical
from .._factorization.methods import factorize
from .._factorization.problem import ALL, make_problem
from .._factorization.projection import Basis
from .._factorization.restarts import Run, SolverParams
from .._graph.search import SOURCES, as_floats
from .._graph.structure import Graph
from .._graph.table import CompactTable, check_table_size, compact_table
from .._kernels.fit.loss import Loss
from .projection import move_toward_neighbours, project_nodes


@dataclass(frozen=True)
class _AutoLandmarks:
    """The limits on the count of landmarks for ``n_landmarks="auto"``."""

    all_up_to: int = 2000  # nodes; projecting some of so few would save no time
    table_entries: int = 1 << 28  # nodes times landmarks, as far as the next two allow
    fewest: int = 256
    most: int = 1536  # more no longer improve the features
    # Smoothing makes up for few landmarks, but less so in a large graph or a dense one.
    edges_per_landmark: int = 700
    per_mean_degree: int = 22
    nodes_per_landmark: int = 6  # at least; the cost of the core is quadratic
    per_waypoint: int = 4  # at least, or the legs would follow the noise
    # With smoothing, this many are enough, or else so many for each waypoint.
    enough_if_smoothed: int = 512
    per_smoothed_waypoint: int = 2


_AUTO = _AutoLandmarks()

# From this rank on, legs that will be smoothed gain nothing from cold or exact steps.
_SOFT_RANK = 96
# They cool for longer where projecting the nodes takes most of the time anyway.
_FEWEST_LEVELS, _MOST_LEVELS, _NODES_PER_LEVEL = 4, 10, 6  # the last, for each landmark


@dataclass(frozen=True)
class EmbeddingParams:
    """The estimator's parameters, as this package reads them."""

    solver: SolverParams
    n_landmarks: int | str
    n_restarts: int | str
    seed: int
    workers: Workers
    from_strengths: bool = False  # then the features matter, not the distances

    @property
    def n_hubs(self) -> int:
        """Count the landmarks that are taken for their degree, and not at random."""
        return 0 if self.from_strengths else self.solver.rank

    def check_rank(self, n: int) -> None:
        """Refuse more waypoints than nodes."""
        if self.solver.rank > n:
            raise ValueError(
                f"rank={self.solver.rank} is too large for a graph of {n} nodes. "
                f"Choose a rank of at most {n}."
            )

    def count_landmarks(self, n: int, n_edges: int) -> int:
        """Choose the number of landmarks for n nodes. Edges are counted both ways."""
        if not isinstance(self.n_landmarks, str):
            return self.n_landmarks
        if n <= _AUTO.all_up_to and not self.from_strengths:
            return n
        count = _AUTO.table_entries // n
        if self.from_strengths:
            for_density = _AUTO.per_mean_degree * n_edges // n
            useful = max(n_edges // _AUTO.edges_per_landmark, for_density)
            count = min(count, useful, n // _AUTO.nodes_per_landmark)
        count = int(np.clip(count // SOURCES * SOURCES, _AUTO.fewest, _AUTO.most))
        least = _AUTO.per_waypoint * self.solver.rank
        if self.from_strengths:
            fewer = _AUTO.per_smoothed_waypoint * self.solver.rank
            least = min(least, max(_AUTO.enough_if_smoothed, fewer))
        return max(count, least)

    def by_component(
        self, sizes: list[int], shares: list[int], n_edges: int
    ) -> list[Self]:
        """Return the parameters of each major component, with its rank and landmarks.

        Each gets a landmark for each of its waypoints, and its share of the others.
        """
        rank, n = self.solver.rank, sum(sizes)
        n_spare = min(self.count_landmarks(n, n_edges), n) - rank
        counts = [
            share + n_spare * (size - share) // max(1, n - rank)
            for size, share in zip(sizes, shares, strict=True)
        ]
        advice = "Lower n_landmarks: a few thousand suffice."
        check_table_size(counts[0], counts[0], advice)
        return [
            replace(self, solver=replace(self.solver, rank=share), n_landmarks=count)
            for share, count in zip(shares, counts, strict=True)
        ]


class Core(NamedTuple):
    """The fit of the distances among one component's landmarks."""

    A: np.ndarray  # (n_landmarks, rank): their legs to the waypoints
    B: np.ndarray  # and from them
    loss: Loss  # as in `Problem`
    unit: float  # likewise
    run: Run
    unreachable_share: float  # of the pairs

    def basis(self, outgoing: bool, dtype: Any = np.float32) -> Basis:
        """Return what other nodes need for their legs to the waypoints, or from them."""
        own, fixed = (self.A, self.B) if outgoing else (self.B, self.A)
        return Basis(fixed.astype(dtype), own.mean(axis=0), self.loss, self.unit)


class ComponentFit(NamedTuple):
    """The fit of one component."""

    features: np.ndarray  # (n, rank), or outgoing and then incoming: (n, 2 * rank)
    landmarks: np.ndarray
    core: Core


def choose_landmarks(graph: Graph, params: EmbeddingParams) -> np.ndarray:
    """Draw nodes at random. For distances, first take a hub for each waypoint."""
    hubs = top_degrees(graph.degrees, params.n_hubs)
    others = np.delete(np.arange(graph.n), hubs)
    others = np.random.default_rng(params.seed).permutation(others)
    n_others = int(params.n_landmarks) - len(hubs)
    return np.sort(np.concatenate([hubs, others[:n_others]]))


def top_degrees(degree: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of the nodes of highest degree."""
    return np.argsort(-degree, kind="stable")[:count]


def fit_core(
    distances: np.ndarray,
    directed: bool,
    degrees: np.ndarray,
    n: int,
    params: EmbeddingParams,
) -> Core:
    """Factorize the distances among the landmarks of a component of n nodes."""
    problem = make_problem(distances, symmetric=not directed, cap=_cap(distances))
    is_brief = params.from_strengths and len(distances) < n
    hubs = top_degrees(degrees, params.solver.rank)
    solver = replace(params.solver, start=hubs, is_brief=is_brief)
    if is_brief and solver.rank >= _SOFT_RANK:
        levels = _FEWEST_LEVELS + n // (_NODES_PER_LEVEL * len(distances))
        solver = replace(solver, only_levels=min(levels, _MOST_LEVELS))
    run, _ = factorize(
        "anneal", problem, solver, params.n_restarts, params.seed, params.workers
    )
    A, B = canonical(
        run.best.A, run.best.B, problem.symmetric, lower=not solver.only_levels
    )
    balance = (B.mean(axis=0) - A.mean(axis=0)) / 2  # legs there and back, alike in size
    loss, unreachable = problem.loss.without_floor(), float(np.mean(distances == np.inf))
    return Core(A + balance, B - balance, loss, problem.unit, run, unreachable)


def _cap(distances: np.ndarray) -> float | None:
    """Return the least estimate that suits a pair with no path: the median distance.

    Waypoints would be spent on keeping such pairs as far apart as the farthest.
    """
    has_path = distances < np.inf
    if has_path.all():
        return None
    np.fill_diagonal(has_path, False)
    return float(np.median(distances[has_path])) if has_path.any() else None


def fit_component(
    graph: Graph, landmarks: np.ndarray, params: EmbeddingParams
) -> ComponentFit:
    """Fit a connected graph on some landmarks, which are in increasing order."""
    rank, workers = params.solver.rank, params.workers
    arriving = compact_table(graph, landmarks, ALL, workers)
    among = np.ascontiguousarray(as_floats(arriving[landmarks].T))
    core = fit_core(among, graph.directed, graph.degrees[landmarks], graph.n, params)
    if len(landmarks) == graph.n:
        features = np.hstack([core.A, core.B]) if graph.directed else core.A
        return ComponentFit(features, landmarks, core)

    def fill(out: np.ndarray, table: CompactTable, outgoing: bool) -> None:
        basis = core.basis(outgoing, among.dtype)
        project_nodes(table, basis, params.from_strengths, workers, out)
        out[landmarks] = core.A if outgoing else core.B
        if not params.from_strengths:  # legs from strengths are smoothed instead
            edges = (graph if outgoing else graph.reverse).lengths
            means = partial(_neighbours_means, edges, out.astype(among.dtype))
            move_toward_neighbours(table, basis, means, workers, out)

    features = np.empty((graph.n, rank * len(graph.sides)))
    fill(features[:, -rank:], arriving, outgoing=False)
    del arriving
    if graph.directed:
        leaving = compact_table(graph.reverse, landmarks, ALL, workers)
        fill(features[:, :rank], leaving, outgoing=True)
    return ComponentFit(features, landmarks, core)


def _neighbours_means(
    edges: sparse.csr_array, legs: np.ndarray, rows: slice
) -> np.ndarray:
    """Return the mean legs of some nodes' neighbours, or their own if they have none."""
    links = edges[rows]
    links.data = np.ones(links.nnz, legs.dtype)
    counts = np.diff(links.indptr)[:, None]
    return np.where(counts > 0, links @ legs / np.maximum(counts, 1), legs[rows])
