"""Reading the matrices that estimators are given, and catching common mix-ups."""

from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._base.arrays import (
    finite_range,
    label_array,
    mirrored_tiles,
)
from .arrays import check_range
from .edge_frame import TWO_KINDS
from .frames import Frame, framed
from .long_table import report_long_table
from .names import check_same_columns
from .table import Table, read_table, with_ids_as_labels
from .wild_values import warn_of_wild_values
from .zeros import (
    USE_DISTANCES,
)

SHARE_THAT_HUBER_BEARS = 0.05
"""Up to this share of wild values gets no warning under a robust loss."""

# Mirrored entries may differ by the roundings of a long path's sum or of a text file,
# relative to the data's range, and by a few roundings of any constant in it.
_ASYMMETRY, _PATH_ROUNDINGS, _OFFSET_ROUNDINGS = 1e-6, 1000, 8


def read_matrix(estimator: BaseEstimator, X: Any, *, reset: bool, sign: int = 1) -> Table:
    """Read an array, a frame or a `Frame`, and note or check its columns."""
    if sparse.issparse(X):
        raise TypeError(
            "X is sparse, but an absent entry could mean 0, missing or unreachable. If "
            f"it is an adjacency matrix, {USE_DISTANCES.format('X')}, or use "
            f"NodeEmbedding(X); for users and items, {TWO_KINDS}. Otherwise pass a dense "
            "array."
        )
    if isinstance(X, nx.Graph):
        raise TypeError(f"X is a graph, not a matrix: {USE_DISTANCES.format('X')}.")
    refuse_list_of_graphs(X)
    table = read_table(X, estimator=estimator, input_name="X")
    if reset and table.names is not None:
        estimator._columns = label_array(table.names)
    elif not reset and hasattr(estimator, "_columns"):
        check_same_columns(table.names, estimator._columns)
    named = table.values if table.frame is None else table.frame.native
    validate_data(estimator, named, reset=reset, skip_check_array=True)
    check_range(table.values, "X", sign)
    return table


def refuse_list_of_graphs(X: Any) -> None:
    """Refuse several graphs, of which NumPy would make a table of their nodes' labels."""
    is_list = isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object)
    if is_list and any(isinstance(item, nx.Graph) or sparse.issparse(item) for item in X):
        raise TypeError(
            "X is a list of graphs, but a model describes the nodes of one graph. Fit "
            "each graph on its own, or join networkx graphs into one and use "
            "NodeEmbedding(networkx.disjoint_union_all(X))."
        )


def wide_table(X: Any, *, refuse_long: bool) -> Any:
    """Prepare a table of places for `read_table`: its ids become the rows' labels."""
    X = framed(X)
    report_long_table(X, refuse=refuse_long)
    return with_ids_as_labels(X) if isinstance(X, Frame) else X


def warn_of_wild_entries(
    table: Table, sign: int = 1, harmless_share: float = 0, advice: str = ""
) -> None:
    """Name the entries that would decide a fit on their own."""
    infinity = "inf" if sign > 0 else "-inf"
    fix = f"If it stands for no route, replace it with {infinity}; if unknown, with NaN."
    warn_of_wild_values(
        table.values, "X has", table.cell, f"{fix} {advice}", harmless_share
    )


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
                "the two: X = numpy.asarray(X, float); X = numpy.where(numpy.isnan(X), "
                "X.T, X); X = (X + X.T) / 2. Use MinPlusFactorization for directed "
                "distances. To give one triangle, fill the other with NaN."
            )
        gaps = gaps or bool(np.any(np.isnan(tile) != np.isnan(mirror)))
    if gaps:
        X = X.copy()
        for tile, mirror in mirrored_tiles(X):
            tile[...] = mirror[...] = np.fmin(tile, mirror)
    return X
