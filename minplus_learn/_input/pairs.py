"""Reading two columns of labels, with a row for each pair."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

from .._base.arrays import label_array
from .._data.frames import as_frame, column_names, labels_in, without_pandas_na
from .._data.labels import is_single
from .edge_frame import refuse_missing_ids
from .names import check_pair_names


def _columns(X: Any) -> list[Any]:
    """Split a table of labels, or a list of pairs, into its two columns."""
    expected = "X must have two columns of node labels, a row for each pair"
    frame = as_frame(X)
    if frame is None and (sparse.issparse(X) or is_single(X)):
        raise TypeError(f"{expected}, and not be sparse; got {type(X).__name__}.")
    if np.ma.is_masked(X):
        raise ValueError("X has masked entries, which name no node. Drop them.")
    if frame is not None:  # each column keeps its own type
        columns: list[Any] = [labels_in(frame.column(k)) for k in range(frame.shape[1])]
    elif hasattr(X, "__array__") and np.asarray(X).ndim > 1:
        columns = list(np.asarray(X).swapaxes(0, 1))
    else:
        rows = list(X)
        if any(is_single(row) or len(row) != 2 for row in rows):
            raise ValueError(f"{expected}; got a row that is not a pair.")
        columns = [[row[0] for row in rows], [row[1] for row in rows]]
    if len(columns) != 2:
        raise ValueError(f"{expected}; got {len(columns)} column(s).")
    return columns


def read_pairs(X: Any) -> list[np.ndarray]:
    """Return the labels of the origins and of the destinations. None may be missing."""
    columns = [_flat(column) for column in _columns(X)]
    refuse_missing_ids(*(np.flatnonzero(_is_missing(column)) for column in columns))
    return columns


def _flat(column: Any) -> np.ndarray:
    if not isinstance(column, np.ndarray):
        return label_array(column)
    return column if column.ndim == 1 else label_array(list(map(tuple, column.tolist())))


def _is_missing(labels: np.ndarray) -> np.ndarray:
    labels = without_pandas_na(labels)
    is_none = np.equal(labels, np.array(None)) if labels.dtype == object else False
    return (labels != labels) | is_none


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
