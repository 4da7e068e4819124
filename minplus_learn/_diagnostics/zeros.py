"""Warnings about zeros in a square matrix that are no distances."""

from collections.abc import Sequence

import numpy as np

from .._base.arrays import finite_sample, row_blocks
from .._base.warnings import listed, warn
from .._data.matrix import Matrix
from .not_graphs import USE_DISTANCES

_SAMPLE_ROWS = 256  # enough to recognise an adjacency matrix
_MOST, _MANY_ZEROS = 0.5, 0.05  # shares of the entries; the second is off the diagonal
_FEWEST_ZEROS = 4  # in a line that holds nothing else


def warn_of_misplaced_zeros(table: Matrix) -> None:
    """Warn of zeros in a square matrix that are no distances."""
    X = table.values
    if X.shape[0] != X.shape[1]:
        return
    zero_lines = _zero_lines(X, table.rows) or _zero_lines(X.T, table.columns)
    sample = finite_sample(X)
    if _has_triangle_of_zeros(X):
        warn(
            "One triangle of X is all zeros, as numpy.triu leaves it, and each counts as "
            "a distance of 0. If those pairs were not measured, write NaN there."
        )
    elif zero_lines and np.all(sample >= 0) and np.mean(sample == 0) < _MOST:
        warn(
            f"X has only zeros for node {listed(zero_lines)}. A node at distance 0 from "
            "all others becomes the centre of every waypoint. If it is a point that a "
            "router could not place, drop it, or set its row and column to NaN."
        )
    else:
        _warn_if_adjacency(X)


def _has_triangle_of_zeros(X: np.ndarray) -> bool:
    """Tell whether one side of the diagonal is all 0, and the other mostly positive."""
    for lower in X, X.T:
        has_entry = any(row[:i].any() for i, row in enumerate(lower))
        if len(X) >= _FEWEST_ZEROS and not has_entry:
            n_positive = sum(np.sum(row[i:] > 0) for i, row in enumerate(lower))
            return bool(n_positive > _MOST * X.size / 2)
    return False


def _zero_lines(X: np.ndarray, names: Sequence) -> list:
    suspects = np.flatnonzero(np.fmax.reduce(X, axis=1) == 0).tolist()
    return [names[i] for i in suspects if np.sum(X[i] == 0) >= _FEWEST_ZEROS]


def _warn_if_adjacency(X: np.ndarray) -> None:
    """Warn about a square matrix that lists edges, with 0 or infinity for no edge.

    Among distances, being at distance 0 is transitive, and so is being reachable.
    """
    n, diagonal = len(X), X.diagonal()
    if n < 3:
        return
    if np.mean((diagonal == 0) | np.isinf(diagonal)) < _MOST:
        return
    sample = np.arange(0, n, 1 + n // _SAMPLE_ROWS)
    rows = X[sample]
    rows[np.arange(len(sample)), sample] = 0
    zero, unreachable = rows == 0, rows == np.inf
    if zero.mean() > 1 / n + _MANY_ZEROS and not np.any(rows < 0):
        binary = np.all(zero | (rows == 1)) and not zero.all()
        suspect = binary or np.any(_steps(zero, X, 0, 0) & (rows > 0))
        call = USE_DISTANCES.format("scipy.sparse.csr_array(X)")
    else:
        suspect = unreachable.mean() > _MOST and np.any(
            _steps(rows < np.inf, X, -np.inf, np.finfo(X.dtype).max) & unreachable
        )
        call = "pass minplus_learn.algebra.kleene_star(X) instead"
    if suspect:
        warn(f"X looks like an adjacency matrix, not distances. If it is one, {call}.")


def _steps(reached: np.ndarray, X: np.ndarray, low: float, high: float) -> np.ndarray:
    """Take one more step from each set of nodes, along the entries of X in a range."""
    step = np.zeros(reached.shape, np.float32)
    for rows in row_blocks(*X.shape):
        edges = (low <= X[rows]) & (X[rows] <= high)
        step += reached[:, rows] @ edges.astype(np.float32)
    return step > 0
