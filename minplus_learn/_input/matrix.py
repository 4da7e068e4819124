"""Reading the matrices that estimators and functions are given."""

from collections.abc import Collection
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._base.arrays import LARGEST, count_known, label_array
from .._data.matrix import Matrix
from .._diagnostics.long_tables import refuse_log, refuse_long_table
from .._diagnostics.not_graphs import TWO_KINDS, USE_DISTANCES
from .arrays import check_range, semiring_array
from .guesses.id_column import with_ids_as_labels
from .guesses.places import check_square_axes
from .kinds import Given, Kind, identify
from .names import check_same_columns
from .table import Table, read_table

_NARROW = 16  # columns; a wider frame is too costly to copy as objects on a mere chance
_REFUSALS = {
    Kind.SPARSE: (
        "X is sparse, but an absent entry could mean 0, missing or unreachable. If it is "
        f"an adjacency matrix, {USE_DISTANCES.format('X')}, or use NodeEmbedding(X); for "
        f"users and items, {TWO_KINDS}. Otherwise pass a dense array."
    ),
    Kind.NETWORKX: f"X is a graph, not a matrix: {USE_DISTANCES.format('X')}.",
    Kind.GRAPHS: (  # NumPy would make a table of their nodes' labels
        "X is a list of graphs, but a model describes the nodes of one graph. Fit each "
        "graph on its own, or join networkx graphs into one and use "
        "NodeEmbedding(networkx.disjoint_union_all(X))."
    ),
}


def read_matrix(estimator: BaseEstimator, X: Any, *, reset: bool, sign: int = 1) -> Table:
    """Read lengths, and note their columns or compare them with the fit's."""
    table = _read_columns(estimator, identify(X), reset)
    check_range(table.values, "X", sign)
    return table


def read_features(estimator: BaseEstimator, X: Any, *, reset: bool) -> Table:
    """Like `read_matrix`, for ordinary features. An absent entry of sparse data is 0."""
    given = identify(X)
    if given.kind is Kind.SPARSE:
        given = Given(Kind.OTHER, given.data.toarray())
    table = _read_columns(estimator, given, reset)
    values = table.values
    if (
        not -LARGEST[values.dtype]
        <= values.min()
        <= values.max()
        <= LARGEST[values.dtype]
    ):
        if not (is_finite := np.isfinite(values)).all():
            row, column = np.argwhere(~is_finite)[0].tolist()
            fault = "NaN" if np.isnan(values[row, column]) else "infinity"
            raise ValueError(
                f"Input X contains {fault} at {table.cell(row, column)}, and a regressor "
                "with a rank needs finite features. Write NaN for an unknown value, and "
                "put an imputer such as sklearn.impute.SimpleImputer before the "
                "regressor in a Pipeline."
            )
        check_range(values, "X")
    return table


def _read_columns(estimator: BaseEstimator, given: Given, reset: bool) -> Table:
    kind, data = given
    if kind in _REFUSALS:
        raise TypeError(_REFUSALS[kind])
    table = read_table(data, estimator=estimator, input_name="X")
    if reset and table.names is not None:
        estimator._columns = label_array(table.names)
    elif not reset and hasattr(estimator, "_columns"):
        check_same_columns(table.names, estimator._columns)
    named = table.values if table.frame is None else table.frame.native
    validate_data(estimator, named, reset=reset, skip_check_array=True)
    return table


def read_routes(estimator: BaseEstimator, X: Any, sign: int) -> Table:
    """Read the X of a fit in which each column is a route."""
    given = identify(X)
    if given.kind is Kind.FRAME and not given.data.is_numeric():
        refuse_log(_unconverted(given))
    return read_matrix(estimator, given, reset=True, sign=sign)


def wide_table(X: Any) -> Given:
    """Make a table's column of ids the labels of its rows. Refuse pairs of text ids."""
    given = whole = identify(X)
    if given.kind is Kind.FRAME:
        given = given._replace(data=with_ids_as_labels(given.data))
    # The column taken for ids may be one end of the pairs.
    is_narrow = whole.kind is Kind.FRAME and whole.data.shape[1] <= _NARROW
    if _holds_text(whole if is_narrow else given):
        refuse_long_table(_unconverted(whole))
    return given


def read_new_rows(estimator: BaseEstimator, X: Any, sign: int) -> Table:
    """Read rows with the columns of a `wide_table`, and perhaps a column of ids."""
    given = identify(X)
    if given.kind is Kind.FRAME and given.data.shape[1] > estimator.n_features_in_:
        fitted: Collection = getattr(estimator, "_columns", ())
        given = given._replace(data=with_ids_as_labels(given.data, fitted))
    return read_matrix(estimator, given, reset=False, sign=sign)


def _holds_text(given: Given) -> bool:
    """Tell whether a table holds text or dates. Other objects may well be numbers."""
    kind, X = given
    if kind is Kind.FRAME:
        return X.has_temporal_column() or X.has_text()
    is_mixed = isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OU"
    return is_mixed and any(isinstance(value, str) for value in X.flat)


def _unconverted(given: Given) -> Matrix:
    kind, X = given
    if kind is not Kind.FRAME:
        return Matrix(np.asarray(X), range(X.shape[0]), range(X.shape[1]))
    columns = [X.column(k).to_numpy().astype(object) for k in range(X.shape[1])]
    values = np.column_stack(columns)
    return Matrix(values, range(X.shape[0]), X.names, to_pandas=X.in_pandas())


def square_array(A: Any, name: str) -> np.ndarray:
    """Like `semiring_array`, for a square matrix."""
    kind, A = identify(A)
    if kind is Kind.FRAME:
        frame = with_ids_as_labels(A)
        table = read_table(frame, ensure_min_samples=0, ensure_min_features=0)
        check_square_axes(table)
        A = table.values
    values = semiring_array(A, name)
    if values.shape[0] != values.shape[1]:
        raise ValueError(f"{name} must be square; got shape {values.shape}.")
    return values


def without_lone_entries(X: np.ndarray) -> np.ndarray:
    """Drop each entry that is the only one known in its row and its column, in a copy.

    Such as the zero of a node that is otherwise unknown: it ties that node to nothing,
    but would put it at the centre of a waypoint.
    """
    if not np.isnan(X.min()):
        return X
    in_row, in_column = count_known(X)
    lone = np.ix_(in_row == 1, in_column == 1)
    if np.isnan(X[lone]).all():
        return X
    X_without = X.copy()
    X_without[lone] = np.nan
    return X_without if np.isfinite(X_without).any() else X
