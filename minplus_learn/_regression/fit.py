"""Min-plus regression: the closed form, or a local search from many starts."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import row_blocks
from .._base.parameters import affordable
from .._base.warnings import warn
from .._base.workers import Report, Workers
from .absolute import least_absolute
from .chebyshev import chebyshev
from .large import large_minimum
from .local_minima import Minima, local_minima
from .observations import FEW_REPEATS, as_repeats, count_observations, distinct_rows
from .routes import Routes, automatic_alpha, count_cheap, pruned
from .targets import complete_blocks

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


class _Shared(NamedTuple):
    """What every task needs."""

    A: np.ndarray  # (n, d)
    Y: np.ndarray  # (n_targets, n)
    weights: np.ndarray
    n_observations: float
    params: RegressionParams

    def routes(self, target: int) -> Routes:
        """Return one target's regression."""
        return Routes(self.A, self.Y[target], self.weights, self.params.norm)

    def price(self, target: int, x: np.ndarray) -> float:
        """Return the loss that a route must save, if it is to be kept."""
        alpha = self.params.alpha
        if isinstance(alpha, str):
            alpha = automatic_alpha(self.n_observations, len(x), self.params.norm)
        return alpha * self.routes(target).loss(x) / self.n_observations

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
        The targets. NaN leaves a row out for that target, which needs some other row.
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
    X = np.full((A.shape[1], Y.shape[1]), np.inf)
    steps, n_owed_to_weights = 1, 0
    for rows, targets in complete_blocks(Y):
        routes, known = A[rows], Y[rows][:, targets]
        used = (np.inf > routes).any(axis=0)
        routes = routes if used.all() else routes[:, used]
        if params.norm == np.inf:
            solutions = chebyshev(known.T, routes.astype(float, copy=False))
        else:
            problem = _merged_problem(routes, known, weights[rows], params)
            found = _search(problem, workers)
            solutions, steps = found.X, max(steps, int(found.steps.max()))
            n_owed_to_weights += _count_owed_to_weights(problem, solutions, len(known))
        X[np.flatnonzero(used)[:, None], targets] = solutions.T
    if n_owed_to_weights:
        warn(
            "The weights are large whole numbers, which count as repeats, and alpha "
            f"keeps {n_owed_to_weights} route(s) for that reason alone. If the weights "
            "only compare the rows, pass sample_weight / numpy.mean(sample_weight)."
        )
    return X, steps


def _merged_problem(
    A: np.ndarray, Y: np.ndarray, weights: np.ndarray, params: RegressionParams
) -> _Shared:
    rows, groups = distinct_rows(A, Y, _LARGE_ENTRIES)
    n_observations = count_observations(as_repeats(weights), groups)
    A = A[rows].astype(float, copy=False)
    return _Shared(A, Y[rows].T, np.bincount(groups, weights), n_observations, params)


def _search(problem: _Shared, workers: Workers) -> Minima:
    """Find the best minimum for each target, and drop the routes that it can spare."""
    params = problem.params
    n_restarts = _count_restarts(problem.A, params.n_restarts)
    found = _best_of_restarts(problem, n_restarts, workers)
    if params.alpha:
        tasks = enumerate(found.X)
        found.X[:] = list(workers.map(_prune, problem, tasks, len(found.X), "Pruning"))
    elif params.norm == 1:
        for target, x in enumerate(found.X):
            x[:] = problem.routes(target).with_idle_lowered(x)
    return found


def _count_owed_to_weights(problem: _Shared, X: np.ndarray, n_rows: int) -> int:
    """Count the routes that would go if large weights did not count as repeats."""
    if not problem.params.alpha or problem.n_observations <= FEW_REPEATS * n_rows:
        return 0
    relative = problem._replace(n_observations=n_rows)
    return sum(
        count_cheap(relative.routes(target), x, relative.price(target, x))
        for target, x in enumerate(X)
    )


def _count_restarts(A: np.ndarray, n_restarts: int | str) -> int:
    if not isinstance(n_restarts, str):
        return n_restarts
    if A.size >= _LARGE_ENTRIES:
        return affordable(A.size, _LARGE_WORK, 1, _MOST_LARGE)
    return affordable(A.size * A.shape[1], _SMALL_WORK, _FEWEST_SMALL, _MOST_SMALL)


def _best_of_restarts(problem: _Shared, n_restarts: int, workers: Workers) -> Minima:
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
    problem: _Shared, task: tuple[int, slice], report: Report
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


def _prune(problem: _Shared, task: tuple[int, np.ndarray], report: Report) -> np.ndarray:
    target, x = task

    def refit(x: np.ndarray) -> np.ndarray:
        x, is_kept = x.copy(), np.isfinite(x)
        fewer = problem._replace(A=problem.A[:, is_kept])
        x[is_kept] = fewer.minima(target, x[None, is_kept], report).X[0]
        return x

    return pruned(problem.routes(target), x, problem.price(target, x), refit)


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
