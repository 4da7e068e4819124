"""One connected component: fit the distances among landmarks, and place the rest."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._parallel import Workers
from ..graph._search import search
from ..graph._structure import degrees
from ..solvers.canonical import canonical
from ..solvers.methods import factorize
from ..solvers.placement import Basis
from ..solvers.problem import make_problem
from ..solvers.restarts import Run, Settings
from .neighbour_legs import place_nodes, smooth_nodes, widest

_ALL_PAIRS = 2000
_TABLE_ENTRIES = 1 << 28
_FEWEST, _MOST = 256, 1536


@dataclass(frozen=True)
class Plan:
    """The estimator's parameters, as this package reads them."""

    settings: Settings
    n_landmarks: int | str
    n_restarts: int | str
    seed: int
    workers: Workers
    for_features: bool = False  # the lengths come from strengths, and will be smoothed

    def count_landmarks(self, n: int) -> int:
        """Choose the number of landmarks for n nodes."""
        if not isinstance(self.n_landmarks, str):
            return self.n_landmarks
        count = np.clip(_TABLE_ENTRIES // n // 64 * 64, _FEWEST, _MOST)
        return n if n <= _ALL_PAIRS else max(int(count), 4 * self.settings.rank)


class ComponentFit(NamedTuple):
    """The fit of one component."""

    features: np.ndarray
    landmarks: np.ndarray
    cap: float
    unit: float
    run: Run
    unreachable_share: float  # of the pairs of landmarks


def choose_landmarks(lengths: sparse.csr_array, count: int, plan: Plan) -> np.ndarray:
    """Take a node of the highest degree for each waypoint, and the others at random."""
    hubs = _hubs(degrees(lengths), plan.settings.rank)
    others = np.delete(np.arange(lengths.shape[0]), hubs)
    others = np.random.default_rng(plan.seed).permutation(others)
    return np.sort(np.concatenate([hubs, others[: count - len(hubs)]]))


def _hubs(degree: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(-degree, kind="stable")[:count]


def fit_component(
    lengths: sparse.csr_array, directed: bool, landmarks: np.ndarray, plan: Plan
) -> ComponentFit:
    """Fit a connected graph on some landmarks, which are in increasing order."""
    n, rank, count = lengths.shape[0], plan.settings.rank, len(landmarks)
    arriving = table(lengths, landmarks, slice(None), plan.workers)

    core = np.ascontiguousarray(widest(arriving[landmarks].T))
    problem = make_problem(core, symmetric=not directed)
    settings = replace(plan.settings, start=_hubs(degrees(lengths)[landmarks], rank))
    run, _ = factorize(
        "anneal", problem, settings, plan.n_restarts, plan.seed, plan.workers
    )
    A, B = canonical(run.best.A, run.best.B, problem.symmetric)
    balance = (B.mean(axis=0) - A.mean(axis=0)) / 2
    A, B = A + balance, B - balance

    def fill(
        out: np.ndarray,
        distances: np.ndarray,
        edges: sparse.csr_array,
        own: np.ndarray,
        fixed: np.ndarray,
    ) -> None:
        basis = Basis(fixed, own.mean(axis=0), problem.cap, problem.unit)
        place_nodes(distances, basis, plan.workers, out)
        out[landmarks] = own
        if not plan.for_features:
            smooth_nodes(distances, basis, edges, out.copy(), plan.workers, out)

    if count == n:
        features = np.hstack([A, B]) if directed else A
    else:
        features = np.empty((n, rank * (1 + directed)))
        reverse = lengths.T.tocsr() if directed else lengths
        fill(features[:, -rank:], arriving, reverse, B, A)
        del arriving
        if directed:
            leaving = table(reverse, landmarks, slice(None), plan.workers)
            fill(features[:, :rank], leaving, lengths, A, B)
    unreachable_share = float(np.mean(core == np.inf))
    return ComponentFit(
        features, landmarks, problem.cap, problem.unit, run, unreachable_share
    )


def table(
    lengths: sparse.csr_array,
    sources: np.ndarray,
    targets: np.ndarray | slice,
    workers: Workers,
) -> np.ndarray:
    """Return distances as (targets, sources), in float16 if they are small hop counts."""
    out = np.empty((len(np.arange(lengths.shape[0])[targets]), len(sources)), np.float16)
    if np.abs(lengths.data).max(initial=0) > 1e25:
        out = out.astype(float)
    for columns, found in search(lengths, sources, workers):
        block = found[targets]
        if out.dtype == np.float16 and not _small_counts(block):
            out = (
                out.astype(np.float32)
                if columns.start
                else np.empty(out.shape, np.float32)
            )
        out[:, columns] = block
    return out


def _small_counts(block: np.ndarray) -> bool:
    return block.dtype == np.float32 and not np.any((block > 2048) & (block < np.inf))
