"""Min-plus regression: the closed form, or Algorithm 1 from many starts."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import row_blocks
from .._base.parameters import affordable
from .._base.workers import Report, Workers
from .chebyshev import chebyshev
from .large import large_minimum
from .local_minima import Minima, local_minima

_LARGE_ENTRIES = 1 << 15  # from here on, a working set is quicker and ends lower
_TASK_ENTRIES = 1 << 16  # starts on small problems are batched, to spare the overhead
# What "auto" restarts share: entries times routes if small, and entries if large.
_SMALL_WORK, _FEWEST_SMALL, _MOST_SMALL = 1 << 21, 4, 256
_LARGE_WORK, _MOST_LARGE = 1 << 22, 8
# A random start fits a row that lies this far down a route's order, at most.
_SHALLOWEST, _DEEPEST_TIMES_ROUTES = 0.1, 4


class _Shared(NamedTuple):
    """What every start needs."""

    A: np.ndarray  # (n, d)
    Y: np.ndarray  # (n_targets, n)
    weights: np.ndarray
    max_iter: int
    tol: float
    seed: int


def regress(
    A: np.ndarray,
    Y: np.ndarray,
    weights: np.ndarray,
    norm: float,
    n_restarts: int | str,
    max_iter: int,
    tol: float,
    seed: int,
    workers: Workers,
) -> tuple[np.ndarray, int]:
    """Fit ``A ⊗ X`` to Y.

    Parameters
    ----------
    A : ndarray of shape (n, d)
        The routes. Each row needs a finite one.
    Y : ndarray of shape (n, n_targets)
        The finite targets.
    weights : ndarray of shape (n,)
        The positive weights of the rows.
    norm, n_restarts, max_iter, tol
        As for `MinPlusRegressor`.
    seed : int
        Of the starts.
    workers : Workers
        They share out targets and starts.

    Returns
    -------
    X : ndarray of shape (d, n_targets)
        It is +inf for a column of A that has no finite entry.
    steps : int
        The most iterations of any target's best run.
    """
    X = np.full((A.shape[1], Y.shape[1]), np.inf)
    used = (np.inf > A).any(axis=0)
    A = A if used.all() else A[:, used]
    if norm == np.inf:
        X[used] = chebyshev(Y.T, A.astype(float, copy=False)).T
        return X, 1
    A, Y, weights = _distinct_rows(A, Y, weights)
    if isinstance(n_restarts, str) and A.size >= _LARGE_ENTRIES:
        n_restarts = affordable(A.size, _LARGE_WORK, 1, _MOST_LARGE)
    elif isinstance(n_restarts, str):
        work = A.size * A.shape[1]
        n_restarts = affordable(work, _SMALL_WORK, _FEWEST_SMALL, _MOST_SMALL)
    shared = _Shared(A, Y.T, weights / weights.max(), max_iter, tol, seed)
    found = _least_squares(shared, n_restarts, workers)
    X[used] = found.X.T
    return X, int(found.steps.max())


def _distinct_rows(
    A: np.ndarray, Y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort and merge rows, so that neither their order nor repeats change the result."""
    order = np.argsort(Y[:, 0])
    if A.size >= _LARGE_ENTRIES and np.all(np.diff(Y[order, 0]) > 0):
        return A[order].astype(float, copy=False), Y[order], weights[order]
    rows = np.ascontiguousarray(np.hstack([A, Y]))
    as_bytes = rows.view(f"V{rows[0].nbytes}").ravel()
    _, first, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
    A, Y = A[first].astype(float, copy=False), Y[first]
    weights = np.bincount(inverse, weights)
    if A.size >= _LARGE_ENTRIES:
        order = np.argsort(Y[:, 0], kind="stable")
        return A[order], Y[order], weights[order]
    return A, Y, weights


def _least_squares(shared: _Shared, n_restarts: int, workers: Workers) -> Minima:
    """Fit ``A ⊗ x`` to each row of Y, and keep the best of ``n_restarts`` starts."""
    n_targets = len(shared.Y)
    blocks = list(row_blocks(n_restarts, shared.A.size, _TASK_ENTRIES))
    tasks = [(target, block) for target in range(n_targets) for block in blocks]
    results = workers.map(_best_of_block, shared, tasks, len(tasks), "Fitting")
    X, losses, steps = map(np.array, zip(*results, strict=True))
    best_block = losses.reshape(n_targets, len(blocks)).argmin(axis=1)
    best = np.arange(n_targets) * len(blocks) + best_block
    return Minima(X[best], losses[best], steps[best])


def _best_of_block(
    shared: _Shared, task: tuple[int, slice], report: Report
) -> tuple[np.ndarray, float, int]:
    A, Y, weights, max_iter, tol, seed = shared
    target, restarts = task
    y, count = Y[target], restarts.stop - restarts.start
    starts = np.empty((count, A.shape[1]))
    if restarts.stop > 1:
        starts = _random_starts(
            A, y, count, np.random.default_rng([seed, restarts.start])
        )
    if restarts.start == 0:
        starts[0] = chebyshev(y[None], A)
    if A.size >= _LARGE_ENTRIES:
        runs = [large_minimum(A, y, weights, x, max_iter, tol, report) for x in starts]
        found = Minima(*map(np.concatenate, zip(*runs, strict=True)))
    else:
        targets = np.broadcast_to(y, (count, len(y)))
        found = local_minima(
            A, targets, starts, max_iter, tol, weights=weights, report=report
        )
    best = found.losses.argmin()
    return found.X[best], found.losses[best], found.steps[best]


def _random_starts(
    A: np.ndarray, y: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Give each coordinate a value that fits some row exactly, favouring high values.

    Exact data needs the highest one; noise pushes the optimum further down the order.
    """
    d = A.shape[1]
    highest_first = -np.sort(A - y[:, None], axis=0)
    n_available = np.isfinite(highest_first).sum(axis=0)
    draws = rng.random((count, 1 + d))
    start_depth = _SHALLOWEST + (1 - _SHALLOWEST) * draws[:, :1]
    depth = draws[:, 1:] * start_depth * min(1, _DEEPEST_TIMES_ROUTES / d)
    return np.take_along_axis(highest_first, (depth * n_available).astype(int), axis=0)
