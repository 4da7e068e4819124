"""Min-plus regression: the closed form, or a local search from many starts."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import row_blocks
from .._base.parameters import affordable
from .._base.workers import Report, Workers
from .absolute import least_absolute
from .chebyshev import chebyshev
from .large import large_minimum
from .local_minima import Minima, local_minima
from .routes import Routes, automatic_alpha, pruned

_LARGE_ENTRIES = 1 << 15  # from here on, a working set is quicker and ends lower
_TASK_ENTRIES = 1 << 16  # starts on small problems are batched, to spare the overhead
# What "auto" restarts share: entries times routes if small, and entries if large.
_SMALL_WORK, _FEWEST_SMALL, _MOST_SMALL = 1 << 21, 4, 256
_LARGE_WORK, _MOST_LARGE = 1 << 22, 8
# A random start fits a row that lies this far down a route's order, at most.
_SHALLOWEST, _DEEPEST_TIMES_ROUTES = 0.1, 4


class RegressionParams(NamedTuple):
    """The parameters of `MinPlusRegressor`, validated."""

    norm: float
    alpha: float | str
    n_restarts: int | str
    max_iter: int
    tol: float
    seed: int


class _Problem(NamedTuple):
    """What every task needs."""

    A: np.ndarray  # (n, d)
    Y: np.ndarray  # (n_targets, n)
    weights: np.ndarray
    params: RegressionParams

    def minima(self, target: int, starts: np.ndarray, report: Report) -> Minima:
        """Move from each start to a local minimum."""
        A, y, weights = self.A, self.Y[target], self.weights / self.weights.max()
        stopping = self.params.max_iter, self.params.tol
        if self.params.norm == 1:
            return least_absolute(A, y, weights, starts, *stopping, report)
        if A.size >= _LARGE_ENTRIES:
            runs = [large_minimum(A, y, weights, x, *stopping, report) for x in starts]
            return Minima(*map(np.concatenate, zip(*runs, strict=True)))
        targets = np.broadcast_to(y, (len(starts), len(y)))
        return local_minima(A, targets, starts, *stopping, weights=weights, report=report)


def regress(
    A: np.ndarray,
    Y: np.ndarray,
    weights: np.ndarray,
    params: RegressionParams,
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
    params : RegressionParams
        The loss and the search.
    workers : Workers
        They share out targets and starts.

    Returns
    -------
    X : ndarray of shape (d, n_targets)
        It is +inf for a column of A that has no finite entry, and for a dropped route.
    steps : int
        The most iterations of any target's best run.
    """
    n_targets = Y.shape[1]
    X = np.full((A.shape[1], n_targets), np.inf)
    used = (np.inf > A).any(axis=0)
    A = A if used.all() else A[:, used]
    if params.norm == np.inf:
        X[used] = chebyshev(Y.T, A.astype(float, copy=False)).T
        return X, 1
    A, Y, weights = _distinct_rows(A, Y, weights)
    problem = _Problem(A, Y.T, weights, params)
    found = _best_of_restarts(problem, _count_restarts(A, params.n_restarts), workers)
    if params.alpha:
        tasks = enumerate(found.X)
        found.X[:] = list(workers.map(_prune, problem, tasks, n_targets, "Pruning"))
    elif params.norm == 1:
        for x, y in zip(found.X, problem.Y, strict=True):
            x[:] = Routes(A, y, weights, params.norm).with_idle_lowered(x)
    X[used] = found.X.T
    return X, int(found.steps.max())


def _count_restarts(A: np.ndarray, n_restarts: int | str) -> int:
    if not isinstance(n_restarts, str):
        return n_restarts
    if A.size >= _LARGE_ENTRIES:
        return affordable(A.size, _LARGE_WORK, 1, _MOST_LARGE)
    return affordable(A.size * A.shape[1], _SMALL_WORK, _FEWEST_SMALL, _MOST_SMALL)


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


def _best_of_restarts(problem: _Problem, n_restarts: int, workers: Workers) -> Minima:
    """Fit ``A ⊗ x`` to each row of Y, and keep the best of ``n_restarts`` starts."""
    n_targets = len(problem.Y)
    blocks = list(row_blocks(n_restarts, problem.A.size, _TASK_ENTRIES))
    tasks = [(target, block) for target in range(n_targets) for block in blocks]
    results = workers.map(_best_of_block, problem, tasks, len(tasks), "Fitting")
    X, losses, steps = map(np.array, zip(*results, strict=True))
    best_block = losses.reshape(n_targets, len(blocks)).argmin(axis=1)
    best = np.arange(n_targets) * len(blocks) + best_block
    return Minima(X[best], losses[best], steps[best])


def _best_of_block(
    problem: _Problem, task: tuple[int, slice], report: Report
) -> tuple[np.ndarray, float, int]:
    target, restarts = task
    A, y, count = problem.A, problem.Y[target], restarts.stop - restarts.start
    starts = np.empty((count, A.shape[1]))
    if restarts.stop > 1:
        rng = np.random.default_rng([problem.params.seed, restarts.start])
        starts = _random_starts(A, y, count, rng)
    if restarts.start == 0:
        starts[0] = chebyshev(y[None], A)
    found = problem.minima(target, starts, report)
    best = found.losses.argmin()
    return found.X[best], found.losses[best], found.steps[best]


def _prune(problem: _Problem, task: tuple[int, np.ndarray], report: Report) -> np.ndarray:
    target, x = task
    norm, alpha = problem.params.norm, problem.params.alpha
    if isinstance(alpha, str):
        alpha = automatic_alpha(problem.weights.sum(), len(x), norm)

    def refit(x: np.ndarray) -> np.ndarray:
        x, is_kept = x.copy(), np.isfinite(x)
        fewer = problem._replace(A=problem.A[:, is_kept])
        x[is_kept] = fewer.minima(target, x[None, is_kept], report).X[0]
        return x

    routes = Routes(problem.A, problem.Y[target], problem.weights, norm)
    return pruned(routes, x, alpha, refit)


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
