"""Min-plus regression: the closed form, or Algorithm 1 from many starts."""

from typing import NamedTuple

import numpy as np

from .._arrays import row_blocks
from .._parallel import Report, Workers, silent
from ..kernels.descent import descend, workspace
from ..kernels.jit import frozen
from .chebyshev import chebyshev
from .restarts import affordable

_TASK_ENTRIES = 1 << 16
_CALL_ENTRIES = 1 << 24  # a fraction of a second, after which Ctrl-C gets its turn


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
    floor: float = -np.inf,
    alpha: float = 0.0,
    report: Report = silent,
) -> Minima:
    """Fit ``A ⊗ x`` to each row of Y, from the same row of ``starts``."""
    found = Minima(np.array(starts, order="C"), np.empty(len(Y)), np.empty(len(Y), int))
    weights = np.ones(len(A)) if weights is None else weights
    data = frozen(A), frozen(Y.astype(float, copy=False)), frozen(weights)
    work = workspace(*A.shape)
    stride = max_iter if len(Y) > 1 else affordable(A.size, _CALL_ENTRIES, 4, max_iter)
    for done in range(0, max_iter, stride):
        report(1 - 0.98**done)
        allowed = min(stride, max_iter - done)
        descend(*data, cap, floor, alpha, allowed, tol, *found, work, done > 0)
        if found.steps.max() <= allowed:
            break
    return found._replace(steps=found.steps + done)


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
    """Fit ``A ⊗ X`` to Y, where each row of A has a finite entry.

    Returns X, which is +inf for a column of A that has none, and the most iterations.
    """
    X, used = np.full((A.shape[1], Y.shape[1]), np.inf), (np.inf > A).any(axis=0)
    if norm == np.inf:
        X[used] = chebyshev(Y.T, A[:, used].astype(float)).T
        return X, 1
    # Sorted and merged, rows give one result in any order, repeated or weighted.
    rows = np.ascontiguousarray(np.hstack([A[:, used], Y]))
    as_bytes = rows.view(f"V{rows[0].nbytes}").ravel()
    _, first, twin = np.unique(as_bytes, return_index=True, return_inverse=True)
    A, Y = np.split(rows[first], [used.sum()], axis=1)
    weights = np.bincount(twin, weights)
    if isinstance(n_restarts, str):
        n_restarts = affordable(A.size * A.shape[1], 1 << 21, 4, 256)
    shared = _Shared(A, Y.T, weights / weights.max(), max_iter, tol, seed)
    found = _least_squares(shared, n_restarts, workers)
    X[used] = found.X.T
    return X, int(found.steps.max())


class _Shared(NamedTuple):
    A: np.ndarray
    Y: np.ndarray
    weights: np.ndarray
    max_iter: int
    tol: float
    seed: int


def _least_squares(shared: _Shared, n_restarts: int, workers: Workers) -> Minima:
    """Fit ``A ⊗ x`` to each row of Y, and keep the best of ``n_restarts`` starts."""
    A, Y = shared.A, shared.Y
    blocks = list(row_blocks(n_restarts, A.size, _TASK_ENTRIES))
    tasks = [(target, block) for target in range(len(Y)) for block in blocks]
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
    exact = np.sort(A - y[:, None], axis=0)
    available = np.isfinite(exact).sum(axis=0)
    draws = rng.random((count, 1 + A.shape[1]))
    depth = draws[:, 1:] * (0.1 + 0.9 * draws[:, :1]) * np.minimum(1, 4 / A.shape[1])
    return -np.take_along_axis(exact, (depth * available).astype(int), axis=0)
