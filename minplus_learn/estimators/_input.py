"""Reading the matrices that estimators are given, and catching common mix-ups."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_array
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
from .._axes import check_same_columns
from .._frames import as_frame
from .._parameters import is_real
from .._warnings import listed, warn
from .._wild_values import warn_of_wild_values
from ..graph._edge_frame import TWO_KINDS
from ..graph._edges import label_array

SHARE_THAT_HUBER_BEARS = 0.05
"""Up to this share of wild values gets no warning under a robust loss."""

_CONVERT = "pass minplus_learn.graph.shortest_path_distances({}) instead"
_SAMPLE_ROWS = 256  # enough to recognise an adjacency matrix
_MOST, _MANY_ZEROS = 0.5, 0.05  # shares of the entries; the second is off the diagonal
_FEWEST_ZEROS = 4  # in a line that holds nothing else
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
            f"NodeEmbedding(X); for users and items, {TWO_KINDS}. Otherwise pass a dense "
            "array."
        )
    if isinstance(X, nx.Graph):
        raise TypeError(f"X is a graph, not a matrix: {_CONVERT.format('X')}.")
    frame = as_frame(X)
    if reset and frame is not None:
        estimator._columns = label_array(frame.names)
    elif not reset and hasattr(estimator, "_columns"):
        check_same_columns(X, estimator._columns)
    values = check_array(
        with_nan(X),
        dtype=FLOATS,
        ensure_all_finite=False,
        estimator=estimator,
        input_name="X",
    )
    named = values if frame is None else X
    validate_data(estimator, named, reset=reset, skip_check_array=True)
    check_range(values, "X", sign)
    return values


class AxisLabels(NamedTuple):
    """What messages call the rows and the columns of a matrix."""

    rows: Sequence
    columns: Sequence

    def cell(self, i: int, j: int) -> tuple:
        """Name one entry."""
        return self.rows[i], self.columns[j]


def remember_pair_columns(estimator: BaseEstimator, X: Any) -> None:
    """Set the attributes by which scikit-learn describes an X of two columns."""
    estimator.n_features_in_ = 2
    names = [] if (frame := as_frame(X)) is None else frame.names
    if names and all(isinstance(name, str) for name in names):
        estimator.feature_names_in_ = np.array(names, object)


def axis_labels(X: Any, shape: tuple[int, ...]) -> AxisLabels:
    """Return the labels of the rows and the columns of a frame, or else their numbers."""
    frame = as_frame(X)
    if frame is None or frame.shape != shape:
        return AxisLabels(range(shape[0]), range(shape[1]))
    rows = range(shape[0]) if frame.index is None else frame.index.tolist()
    return AxisLabels(rows, frame.names)


def warn_of_wild_entries(
    X: np.ndarray,
    labels: AxisLabels,
    sign: int = 1,
    harmless_share: float = 0,
    advice: str = "",
) -> None:
    """Name the entries that would decide a fit on their own."""
    infinity = "inf" if sign > 0 else "-inf"
    fix = f"If it stands for no route, replace it with {infinity}; if unknown, with NaN."
    warn_of_wild_values(X, "X has", labels.cell, f"{fix} {advice}", harmless_share)


def warn_of_misplaced_zeros(X: np.ndarray, labels: AxisLabels) -> None:
    """Warn of zeros in a square matrix that are no distances."""
    if X.shape[0] != X.shape[1]:
        return
    zero_lines = _zero_lines(X, labels.rows) or _zero_lines(X.T, labels.columns)
    sample = finite_sample(X)
    if zero_lines and np.all(sample >= 0) and np.mean(sample == 0) < _MOST:
        warn(
            f"X has only zeros for node {listed(zero_lines)}. A node at distance 0 from "
            "all others becomes the centre of every waypoint. If it is a point that a "
            "router could not place, drop it, or set its row and column to NaN."
        )
    else:
        _warn_if_adjacency(X)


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


def read_weights(sample_weight: Any, n: int) -> np.ndarray:
    """Validate the weights of n rows. None gives each a weight of 1."""
    given = 1.0 if sample_weight is None else sample_weight
    given = np.full(n, given) if is_real(given) else with_nan(given)
    weights = check_array(given, dtype=float, ensure_2d=False, input_name="sample_weight")
    if weights.shape != (n,):
        raise ValueError(f"sample_weight must have shape ({n},); got {weights.shape}.")
    if weights.min() < 0 or not 0 < weights.max() < 1e100:
        raise ValueError(
            "sample_weight must lie between 0 and 1e100, and not every weight can be "
            "zero."
        )
    return weights
