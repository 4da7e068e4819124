"""Choosing the rank of a factorization on held-out entries."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import count_known, row_blocks
from .._base.workers import Report, Workers
from .._estimators.rank_search import RankSearch, Trial, search_rank, too_small_to_search
from .._kernels.product.dense import multiply
from .describe import squared_errors
from .huber import factorize_robustly
from .methods import factorize
from .problem import Point, Problem, evaluate, make_problem
from .restarts import SolverParams

_PARTS, _FOLDS = 8, 3  # each fold holds out one part of the entries
_FEWEST_ENTRIES = 2 * _PARTS
_MOST_LINES = 512  # rows, and columns, of a table without gaps
_RUNS = 2  # one grows the last fit, and one starts afresh


class Fitting(NamedTuple):
    """How the estimator fits, at any rank."""

    method: str
    settings: SolverParams
    is_robust: bool
    seed: int


class _Fold(NamedTuple):
    """A problem, and the entries that it lacks."""

    problem: Problem
    rows: np.ndarray
    columns: np.ndarray
    truth: np.ndarray


def choose_rank(problem: Problem, fitting: Fitting, workers: Workers) -> RankSearch:
    """Search on a sample of the table that does not depend on the order of its lines."""
    X = _canonical_sample(problem)
    is_known = ~np.isnan(X)
    cells = np.argwhere(np.triu(is_known, 1) if problem.symmetric else is_known)
    if len(cells) < _FEWEST_ENTRIES:
        items = "known pairs" if problem.symmetric else "known entries"
        return too_small_to_search(items, _FEWEST_ENTRIES)
    cells = np.random.default_rng(fitting.seed).permutation(cells)
    folds = [_fold(problem, X, *cells[part::_PARTS].T) for part in range(_FOLDS)]
    norm = 1 if fitting.is_robust else 2
    return search_rank(_try_rank, (folds, fitting), _FOLDS, min(X.shape), workers, norm)


def _canonical_sample(problem: Problem) -> np.ndarray:
    """Sort the rows and the columns by their values, and keep evenly spaced ones."""
    X, cap = problem.X, problem.loss.cap
    most = _MOST_LINES * X.size / count_known(X)[0].sum()
    of_rows = _signatures(X, cap, np.zeros(X.shape[1]))
    of_columns = of_rows if problem.symmetric else _signatures(X.T, cap, np.zeros(len(X)))
    # A second round tells apart lines that hold the same values in other places.
    rows = np.lexsort((_signatures(X, cap, of_columns), of_rows))
    columns = rows
    if not problem.symmetric:
        columns = np.lexsort((_signatures(X.T, cap, of_rows), of_columns))
    rows, columns = (own[:: math.ceil(len(own) / most)] for own in (rows, columns))
    if problem.symmetric:
        rows = columns = _with_ties_broken(X, rows, of_rows[rows])
    return X[np.ix_(rows, columns)]


def _with_ties_broken(X: np.ndarray, nodes: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Order nodes that look alike, as in a grid, by their distances to earlier ones."""
    for position in range(len(nodes)):
        is_first = np.diff(keys, prepend=-1) != 0
        if is_first.all():
            break
        distances = np.nan_to_num(X[nodes[position], nodes], nan=np.inf)
        distances[: position + 1] = -np.inf  # those stay where they are
        order = np.lexsort((distances, keys))
        nodes, distances = nodes[order], distances[order]
        is_first[1:] |= distances[1:] != distances[:-1]
        keys = is_first.cumsum()
    return nodes


def _signatures(X: np.ndarray, cap: float, offsets: np.ndarray) -> np.ndarray:
    """Measure each row. Sorting first makes even the rounding independent of order."""
    sizes = []
    for rows in row_blocks(*X.shape):
        depths = np.nan_to_num(cap - np.minimum(X[rows], cap, dtype=float)) + offsets
        sizes.append(np.linalg.norm(np.sort(np.ascontiguousarray(depths)), axis=1))
    return np.concatenate(sizes) / X.shape[1] ** 0.5


def _fold(whole: Problem, X: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> _Fold:
    visible = X.copy()
    visible[rows, columns] = np.nan
    if whole.symmetric:
        visible[columns, rows] = np.nan
    if not np.isfinite(visible).any():  # all that is left is unreachable
        visible = whole.loss.capped(visible)
    problem = make_problem(visible, symmetric=whole.symmetric, alpha=whole.alpha)
    return _Fold(problem, rows, columns, X[rows, columns].astype(float))


def _try_rank(
    shared: tuple[list[_Fold], Fitting],
    fold: int,
    rank: int,
    last: Point | None,
    report: Report,
) -> Trial:
    folds, (method, settings, is_robust, seed) = shared
    problem, rows, columns, truth = folds[fold]
    warm = None if last is None or method == "actual" else _grown(problem, last, rank)
    settings = replace(settings, rank=rank, warm=warm)
    search = settings, 1 if warm is None else _RUNS, seed + fold, Workers(1)
    if is_robust:
        _, run, _ = factorize_robustly(method, problem, *search)
    else:
        run, _ = factorize(method, problem, *search)

    estimates = (run.best.A[rows] + run.best.B[columns]).min(axis=1)
    squares = squared_errors(truth, estimates, problem.loss.cap)
    losses = np.sqrt(squares) if is_robust else squares
    return Trial(run.best, losses, -(float(squares.mean()) ** 0.5))


def _grown(problem: Problem, point: Point, rank: int) -> Point:
    """Add waypoints, each at the column whose estimates are most often too long."""
    A, B = point.A, point.B
    X = problem.loss.capped(problem.X)
    for _ in range(A.shape[1], rank):
        estimates = multiply(A, B.T)
        filled = np.where(np.isnan(X), estimates, X)
        excess = np.maximum(estimates - filled, 0)
        j = int(np.square(excess).sum(axis=0).argmax())
        i = j if problem.symmetric else int(excess[:, j].argmax())
        A = np.column_stack([A, filled[:, j] - filled[i, j] / 2])
        B = A if problem.symmetric else np.column_stack([B, filled[i] - filled[i, j] / 2])
    return evaluate(problem, A, B)
