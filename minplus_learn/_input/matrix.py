"""Reading the matrices that estimators are given, and catching common mix-ups."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from .._base.arrays import (
    finite_range,
    finite_sample,
    label_array,
    mirrored_tiles,
    row_blocks,
)
from .._base.parameters import is_real
from .._base.warnings import listed, warn
from .arrays import check_range, with_nan
from .edge_frame import TWO_KINDS
from .frames import as_frame, column_names
from .long_table import report_long_table
from .names import check_pair_names, check_same_columns
from .table import Table, read_table, with_ids_as_labels
from .wild_values import warn_of_wild_values

SHARE_THAT_HUBER_BEARS = 0.05
"""Up to this share of wild values gets no warning under a robust loss."""

_CONVERT = "pass minplus_learn.graph.shortest_path_distances({}) instead"
_SAMPLE_ROWS = 256  # enough to recognise an adjacency matrix
_MOST, _MANY_ZEROS = 0.5, 0.05  # shares of the entries; the second is off the diagonal
_FEWEST_ZEROS = 4  # in a line that holds nothing else
# Mirrored entries may differ by the roundings of a long path's sum or of a text file,
# relative to the data's range, and by a few roundings of any constant in it.
_ASYMMETRY, _PATH_ROUNDINGS, _OFFSET_ROUNDINGS = 1e-6, 1000, 8


def read_matrix(estimator: BaseEstimator, X: Any, *, reset: bool, sign: int = 1) -> Table:
    """Read an array, a frame or a `Frame`, and note or check its columns."""
    if sparse.issparse(X):
        raise TypeError(
            "X is sparse, but an absent entry could mean 0, missing or unreachable. If "
            f"it is an adjacency matrix, {_CONVERT.format('X')}, or use "
            f"NodeEmbedding(X); for users and items, {TWO_KINDS}. Otherwise pass a dense "
            "array."
        )
    if isinstance(X, nx.Graph):
        raise TypeError(f"X is a graph, not a matrix: {_CONVERT.format('X')}.")
    table = read_table(X, estimator=estimator, input_name="X")
    if reset and table.names is not None:
        estimator._columns = label_array(table.names)
    elif not reset and hasattr(estimator, "_columns"):
        check_same_columns(table.names, estimator._columns)
    named = table.values if table.frame is None else table.frame.native
    validate_data(estimator, named, reset=reset, skip_check_array=True)
    check_range(table.values, "X", sign)
    return table


def wide_table(X: Any, *, refuse_long: bool) -> Any:
    """Prepare a table of places for `read_table`: its ids become the rows' labels."""
    frame = as_frame(X)
    report_long_table(frame or X, refuse=refuse_long)
    return X if frame is None else with_ids_as_labels(frame)


def remember_pair_columns(estimator: BaseEstimator, X: Any) -> None:
    """Set the attributes by which scikit-learn describes an X of two columns."""
    estimator.n_features_in_ = 2
    if (names := column_names(X)) is not None:
        estimator._columns = label_array(names)
        if all(isinstance(name, str) for name in names):
            estimator.feature_names_in_ = np.array(names, object)


def check_pair_columns(estimator: BaseEstimator, X: Any, directed: bool) -> None:
    """Compare the names of two columns with those of the fit."""
    fitted = getattr(estimator, "_columns", getattr(estimator, "feature_names_in_", []))
    check_pair_names(column_names(X), fitted, directed)


def warn_of_wild_entries(
    table: Table, sign: int = 1, harmless_share: float = 0, advice: str = ""
) -> None:
    """Name the entries that would decide a fit on their own."""
    infinity = "inf" if sign > 0 else "-inf"
    fix = f"If it stands for no route, replace it with {infinity}; if unknown, with NaN."
    warn_of_wild_values(
        table.values, "X has", table.cell, f"{fix} {advice}", harmless_share
    )


def warn_of_misplaced_zeros(table: Table) -> None:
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
        if len(X) >= _FEWEST_ZEROS and not any(
            row[:i].any() for i, row in enumerate(lower)
        ):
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
