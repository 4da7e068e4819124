"""Reading the matrices that estimators are given, and catching common mix-ups."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._arrays import (
    FLOATS,
    check_range,
    finite_range,
    finite_sample,
    mirrored_tiles,
    row_blocks,
    with_nan,
)
from .._frames import PIVOT_ADVICE, check_same_columns, looks_like_pairs
from .._sentinels import warn_if_sentinel
from .._warnings import warn
from ..graph._edges import label_array

_CONVERT = "pass minplus_learn.graph.shortest_path_distances({}) instead"
_SAMPLE_ROWS = 256  # enough to recognise an adjacency matrix
_MOST, _MANY_ZEROS = 0.5, 0.05  # shares of the entries; the second is off the diagonal
# Mirrored entries may differ by the roundings of a long path's sum or of a text file,
# relative to the data's range, and by a few roundings of any constant in it.
_ASYMMETRY, _PATH_ROUNDINGS, _OFFSET_ROUNDINGS = 1e-6, 1000, 8


def read_matrix(
    estimator: BaseEstimator, X: Any, *, reset: bool, sign: int = 1
) -> np.ndarray:
    """Return X as floats, with NaN where missing. It may be the caller's own memory."""
    if sparse.issparse(X):
        raise TypeError(
            "X is sparse, but an absent entry could mean 0, missing or unreachable. If "
            f"it is an adjacency matrix, {_CONVERT.format('X')}, or use "
            "NodeEmbedding(X). Otherwise pass a dense array."
        )
    if isinstance(X, nx.Graph):
        raise TypeError(f"X is a graph, not a matrix: {_CONVERT.format('X')}.")
    if reset and hasattr(X, "columns"):
        estimator._columns = label_array(X.columns)
    elif not reset and hasattr(estimator, "_columns"):
        check_same_columns(X, estimator._columns)
    X = validate_data(
        estimator, with_nan(X), reset=reset, dtype=FLOATS, ensure_all_finite=False
    )
    check_range(X, "X", sign)
    return X


def axis_labels(X: Any, shape: tuple[int, ...]) -> tuple[Sequence, Sequence]:
    """Return the labels of the rows and the columns of a frame, or else their numbers."""
    if not hasattr(X, "columns"):
        return range(shape[0]), range(shape[1])
    return getattr(X, "index", range(shape[0])), X.columns


def report_long_table(X: Any, *, refuse: bool) -> None:
    """Point out a list of pairs that was given in place of their matrix."""
    if looks_like_pairs(X):
        advice = PIVOT_ADVICE.format(*X.columns)
        message = f"The first two columns of X look like ids, not lengths. {advice}"
        if refuse or isinstance(np.asarray(X[X.columns[0]])[0], str):
            raise ValueError(message)
        warn(message)


def warn_if_no_route_number(X: np.ndarray, sign: int = 1) -> None:
    """Warn about a number that stands in for the semiring's infinity."""
    infinity = "inf" if sign > 0 else "-inf"
    warn_if_sentinel(finite_sample(X), "X has", f"replace it with {infinity}")


def warn_if_adjacency(X: np.ndarray) -> None:
    """Warn about a square matrix that lists edges, with 0 or infinity for no edge.

    Among distances, being at distance 0 is transitive, and so is being reachable.
    """
    n, diagonal = len(X), X.diagonal()
    if X.shape != (n, n) or n < 3:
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
        call = _CONVERT.format("scipy.sparse.csr_array(X)")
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


def symmetrized(X: np.ndarray) -> np.ndarray:
    """Check symmetry up to rounding. Fill gaps from their mirrors, in a copy if any."""
    low, high = finite_range(X)
    eps = float(np.finfo(X.dtype).eps)
    allowed = max(_ASYMMETRY, _PATH_ROUNDINGS * eps) * (high - low)
    allowed += _OFFSET_ROUNDINGS * eps * max(abs(low), abs(high))
    gaps = False
    for tile, mirror in mirrored_tiles(X):
        apart = (tile > mirror + allowed) | (mirror > tile + allowed)
        if apart.any():
            raise ValueError(
                f"X is not symmetric: one entry is {tile[apart][0]} and its mirror is "
                f"{mirror[apart][0]}. If the difference is rounding or noise, average "
                "the two: (X + X.T) / 2. Use MinPlusFactorization for directed "
                "distances. To give one triangle, fill the other with NaN."
            )
        gaps = gaps or bool(np.any(np.isnan(tile) != np.isnan(mirror)))
    if gaps:
        X = X.copy()
        for tile, mirror in mirrored_tiles(X):
            tile[...] = mirror[...] = np.fmin(tile, mirror)
    return X
