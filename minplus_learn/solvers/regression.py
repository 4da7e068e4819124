"""Least-squares min-plus regression: Algorithm 1 from many starts."""

from typing import NamedTuple

import numpy as np

from .._arrays import row_blocks
from .._parallel import Report, Workers
from ..kernels.descent import descend, workspace
from ..kernels.jit import frozen
from .chebyshev import chebyshev

_TASK_ENTRIES = 1 << 16


class Minima(NamedTuple):
    """Where Algorithm 1 ended, for each of several regressions."""

    X: np.ndarray
    losses: np.ndarray
    steps: np.ndarray  # one more than `max_iter` where the iterations ran out


def local_minima(
    A: np.ndarray,
    Y: np.ndarray,
    starts: np.ndarray,
    max_iter: int,
    tol: float,
    *,
    weights: np.ndarray | None = None,
    cap: float = np.inf,
    alpha: float = 0.0,
) -> Minima:
    """Fit ``A ⊗ x`` to each row of Y, from the same row of ``starts``."""
    found = Minima(np.array(starts, order="C"), np.empty(len(Y)), np.empty(len(Y), int))
    weights = np.ones(len(A)) if weights is None else weights
    data = frozen(A), frozen(Y.astype(float, copy=False)), frozen(weights)
    descend(*data, cap, alpha, max_iter, tol, *found, workspace(*A.shape))
    return found


class _Shared(NamedTuple):
    A: np.ndarray
    Y: np.ndarray
    weights: np.ndarray
    max_iter: int
    tol: float
    seed: int


def least_squares(
    A: np.ndarray,
    Y: np.ndarray,
    weights: np.ndarray,
    n_restarts: int,
    max_iter: int,
    tol: float,
    seed: int,
    workers: Workers,
) -> Minima:
    """Fit ``A ⊗ x`` to each row of Y, and keep the best of ``n_restarts`` starts.

    Each row and column of A needs a finite entry. A target's result does not depend on
    the other targets.
    """
    blocks = list(row_blocks(n_restarts, A.size, _TASK_ENTRIES))
    tasks = [(target, block) for target in range(len(Y)) for block in blocks]
    shared = _Shared(A, Y, weights, max_iter, tol, seed)
    results = workers.map(_best_of_block, shared, tasks, len(tasks), "Fitting")
    X, losses, steps = map(np.array, zip(*results, strict=True))
    best = losses.reshape(len(Y), -1).argmin(axis=1) + np.arange(len(Y)) * len(blocks)
    return Minima(X[best], losses[best], steps[best])


def _best_of_block(
    shared: _Shared, task: tuple[int, slice], report: Report
) -> tuple[np.ndarray, float, int]:
    A, Y, weights, max_iter, tol, seed = shared
    y, restarts = Y[task[0]], task[1]
    count = restarts.stop - restarts.start
    starts = _random_starts(A, y, count, np.random.default_rng([seed, restarts.start]))
    if restarts.start == 0:
        starts[0] = chebyshev(y[None], A)
    targets = np.broadcast_to(y, (count, len(y)))
    found = local_minima(A, targets, starts, max_iter, tol, weights=weights)
    best = found.losses.argmin()
    return found.X[best], found.losses[best], found.steps[best]


def _random_starts(
    A: np.ndarray, y: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Give each coordinate a value that fits some row exactly, favouring high values.

    Exact data needs the highest one; noise pushes the optimum further down the order.
    """
    exact = np.sort(A - y[:, None], axis=0)
    available = np.isfinite(exact).sum(axis=0)
    draws = rng.random((count, 1 + A.shape[1]))
    depth = draws[:, 1:] * (0.1 + 0.9 * draws[:, :1]) * np.minimum(1, 4 / A.shape[1])
    return -np.take_along_axis(exact, (depth * available).astype(int), axis=0)
