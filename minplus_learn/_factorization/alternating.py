"""Algorithm 2: alternate Algorithm 1 over the columns and the rows."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.cluster.vq import vq
from sklearn.cluster import kmeans_plusplus

from .._base.arrays import row_blocks
from .._base.workers import Report
from .._regression.local_minima import local_minima
from .problem import ALL, Problem, clipped, evaluate
from .restarts import Run, SolverParams, right_factor

_INNER_ITERATIONS = 100  # of Algorithm 1; the next half-step moves its target anyway
_LLOYD_ITERATIONS = 10  # the centres are only a start
_STRETCH = 1.0  # what a centre of very many columns gains, as a share of its size
_CALL_ENTRIES = 1 << 20  # of routes, between which Ctrl-C gets its turn
_PROGRESS_LEFT = 0.9  # after each iteration, since their number is not known


def alternating(
    problem: Problem,
    settings: SolverParams,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Algorithm 2: alternating min-plus factorization.

    The arguments are those of every `restarts.Solver`. For X of shape (n, m), A has
    shape (n, rank), and B, the transpose of the paper's, has shape (m, rank).
    """
    # Line 1: A is the k-means centres of the columns.
    A = _centres(problem, settings.rank, rng)
    # Line 2: B is the best fit to it in the infinity norm.
    B = right_factor(problem, A)
    if restart == 0 and settings.warm is not None:
        A, B = settings.warm.A, settings.warm.B
    run = Run(evaluate(problem, A, B))
    # Each round adds to the curve, whatever its loss.
    while len(run.curve) < settings.max_iter and not run.converged:
        progress = partial(report, 1 - _PROGRESS_LEFT ** len(run.curve))
        # Line 4: Algorithm 1 fits each column of X.
        B = _refit(problem, problem.X.T, B, A, settings.tol, progress)
        # Line 5: and then each row, against the new B, so that the loss never rises.
        A = _refit(problem, problem.X, A, B, settings.tol, progress)
        # Line 6: stop once that gains less than the tolerance.
        run.record(evaluate(problem, A, B), problem, settings.tol)
        run.converged = run.stalled > 0 or run.best.cost == 0
    return run


def _refit(
    problem: Problem,
    Y: np.ndarray,
    moving: np.ndarray,
    fixed: np.ndarray,
    tol: float,
    progress: Callable[[], None],
) -> np.ndarray:
    """Fit each row of Y against ``fixed``, from the same row of ``moving``.

    Algorithm 1 minimises squares. On clipped residuals, that lowers Huber's loss too.
    """
    refitted, threshold = np.empty_like(moving), problem.loss.threshold
    for rows in row_blocks(len(Y), fixed.size, _CALL_ENTRIES):
        progress()
        refitted[rows] = local_minima(
            fixed,
            clipped(Y[rows], moving[rows], fixed, threshold, threshold),
            moving[rows],
            _INNER_ITERATIONS,
            tol,
            loss=problem.loss,
            alpha=problem.alpha,
        ).X
    return refitted


def _centres(problem: Problem, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Cluster the columns by Lloyd's method. An empty cluster keeps its centre.

    Columns are compared without their offsets, which B absorbs. A mean of several is
    flatter than the waypoint behind them, so it is stretched, up to twofold.

    scikit-learn's KMeans sums in an order that depends on its threads, and warns about
    repeated columns.
    """
    columns = problem.centred(ALL, ALL).T
    centres, _ = kmeans_plusplus(
        columns, rank, random_state=rng.integers(np.iinfo(np.int32).max + 1)
    )
    for _ in range(_LLOYD_ITERATIONS):
        labels, _ = vq(columns, centres, check_finite=False)
        for k in np.unique(labels):
            centres[k] = columns[labels == k].mean(axis=0)
    sizes = np.maximum(np.bincount(labels, minlength=rank), 1)
    stretch = 1 + _STRETCH * (1 - 1 / sizes)
    A = centres.T * stretch * problem.unit + problem.row_offset[:, None]
    return np.ascontiguousarray(A)
