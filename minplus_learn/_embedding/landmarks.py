"""One connected component: fit the distances among landmarks, and place the rest."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._parallel import Workers
from ..graph._search import search
from ..solvers.canonical import canonical
from ..solvers.methods import factorize
from ..solvers.placement import Basis
from ..solvers.problem import Problem, describe
from ..solvers.search import Run, Settings
from .components import degrees
from .placing import place_nodes, smooth_nodes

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
    withhold: bool = False  # hide the pairs of `withheld` from the fit

    def count_landmarks(self, n: int) -> int:
        """Choose the number of landmarks for n nodes."""
        if not isinstance(self.n_landmarks, str):
            return self.n_landmarks
        count = np.clip(_TABLE_ENTRIES // n // 64 * 64, _FEWEST, _MOST)
        return n if n <= _ALL_PAIRS else max(int(count), 4 * self.settings.rank)


class Part(NamedTuple):
    """The fit of one component."""

    features: np.ndarray
    landmarks: np.ndarray
    cap: float
    unit: float
    run: Run


def withheld(n: int) -> np.ndarray:
    """Mark a fixed tenth of the pairs of n landmarks, in both directions."""
    codes = (np.random.RandomState(0).permutation(n) % 10).astype(np.int8)
    return (codes[:, None] + codes) % 10 == 1


def embed_component(
    lengths: sparse.csr_array, directed: bool, count: int, plan: Plan
) -> Part:
    """Fit a connected graph on ``count`` landmarks."""
    n, rank = lengths.shape[0], plan.settings.rank
    hubs = np.argsort(-degrees(lengths), kind="stable")[:rank]
    others = np.random.default_rng(plan.seed).permutation(np.delete(np.arange(n), hubs))
    landmarks = np.sort(np.r_[hubs, others[: count - rank]])
    arriving = table(lengths, landmarks, slice(None), plan.workers)

    core = arriving[landmarks].T.astype(np.float32, order="C")
    problem, run = _fit_core(core, directed, landmarks.searchsorted(hubs), plan)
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
    return Part(features, landmarks, problem.cap, problem.unit, run)


def _fit_core(
    core: np.ndarray, directed: bool, hubs: np.ndarray, plan: Plan
) -> tuple[Problem, Run]:
    if plan.withhold:
        core[withheld(len(core))] = np.nan
    problem = describe(core, symmetric=not directed)
    settings = replace(plan.settings, start=hubs)
    run, _ = factorize(
        "anneal", problem, settings, plan.n_restarts, plan.seed, plan.workers
    )
    return problem, run


def table(
    lengths: sparse.csr_array,
    sources: np.ndarray,
    targets: np.ndarray | slice,
    workers: Workers,
) -> np.ndarray:
    """Return distances as (targets, sources), in float16 if they are small hop counts."""
    out = np.empty((len(np.arange(lengths.shape[0])[targets]), len(sources)), np.float16)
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
