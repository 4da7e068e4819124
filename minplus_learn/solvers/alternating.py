"""Algorithm 2: alternate Algorithm 1 over the columns and the rows."""

import numpy as np
from scipy.cluster.vq import vq
from sklearn.cluster import kmeans_plusplus

from .._arrays import row_blocks
from .._parallel import Report
from .local_minima import local_minima
from .problem import ALL, Problem, evaluate
from .restarts import Run, Settings
from .starts import right_factor

_INNER_ITERATIONS = 100
_LLOYD_ITERATIONS = 10


def alternating(
    problem: Problem,
    settings: Settings,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Run Algorithm 2 from k-means centres of the columns."""
    A = _centres(problem, settings.rank, rng)
    B = right_factor(problem, A)
    run = Run(evaluate(problem, A, B))

    def refit(Y: np.ndarray, moving: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        parts = []
        for rows in row_blocks(len(Y), fixed.size, 1 << 20):
            report(1 - 0.9 ** len(run.curve))
            found = local_minima(
                fixed,
                Y[rows],
                moving[rows],
                _INNER_ITERATIONS,
                settings.tol,
                cap=problem.cap,
                floor=problem.floor,
                alpha=problem.alpha,
            )
            parts.append(found.X)
        return np.vstack(parts)

    while len(run.curve) < settings.max_iter and not run.converged:
        B = refit(problem.X.T, B, A)
        A = refit(problem.X, A, B)
        run.record(evaluate(problem, A, B), problem, settings.tol)
        run.converged = run.stalled > 0 or run.best.cost == 0
    return run


def _centres(problem: Problem, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Cluster the columns by Lloyd's method. An empty cluster keeps its centre.

    Columns are compared without their offsets, which B absorbs. A mean of several is
    flatter than the component behind them, so it is stretched, up to twofold.

    scikit-learn's KMeans sums in an order that depends on its threads, and warns about
    repeated columns.
    """
    columns = problem.centred(ALL, ALL).T
    centres, _ = kmeans_plusplus(columns, rank, random_state=rng.integers(1 << 31))
    for _ in range(_LLOYD_ITERATIONS):
        labels, _ = vq(columns, centres, check_finite=False)
        for k in np.unique(labels):
            centres[k] = columns[labels == k].mean(axis=0)
    stretch = 2 - 1 / np.maximum(np.bincount(labels, minlength=rank), 1)
    A = centres.T * stretch * problem.unit + problem.row_offset[:, None]
    return np.ascontiguousarray(A)
