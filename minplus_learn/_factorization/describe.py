"""What each waypoint does for the entries of a table."""

import numpy as np

from .._base.arrays import CACHED_ENTRIES, row_blocks
from .._kernels.fit.loss import Loss
from .problem import Piece

_MOST_ENTRIES = 1 << 22


def described_rows(X: np.ndarray) -> slice:
    """Choose all rows, or evenly spaced ones of a large table."""
    return slice(None, None, 1 + X.size // _MOST_ENTRIES)


def deciding_waypoints(X: np.ndarray, A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return the waypoint on the shortest route of each entry, or -1 if it is missing."""
    routes = Piece(Loss(np.inf).on(X), A.astype(float), B.astype(float)).routes
    return np.where(np.isnan(X), -1, routes.astype(np.int32))


def importances(
    X: np.ndarray, A: np.ndarray, B: np.ndarray, cap: float, deciding: np.ndarray
) -> np.ndarray:
    """Return how much the root mean square error would rise without each waypoint."""
    rank, squares = A.shape[1], 0.0
    added = np.zeros(rank)
    for rows in row_blocks(len(X), B.size, CACHED_ENTRIES):
        i, j = np.nonzero(deciding[rows] >= 0)
        truth, best = X[rows][i, j], deciding[rows][i, j]
        lengths = np.add(A[rows][i], B[j], dtype=float)
        with_all = squared_errors(truth, lengths.min(axis=1), cap)
        lengths[np.arange(len(best)), best] = np.inf
        without = squared_errors(truth, lengths.min(axis=1), cap)
        squares += with_all.sum()
        added += np.bincount(best, without - with_all, rank)
    count = np.count_nonzero(deciding >= 0)
    return np.sqrt(np.maximum(squares + added, 0) / count) - np.sqrt(squares / count)


def squared_errors(truth: np.ndarray, estimates: np.ndarray, cap: float) -> np.ndarray:
    """An infinite entry asks only for an estimate of at least the cap."""
    is_bound = truth == np.inf
    errors = estimates - np.where(is_bound, cap, truth)
    return np.where(is_bound, np.minimum(errors, 0), errors) ** 2
