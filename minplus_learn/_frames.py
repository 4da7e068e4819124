"""Checks on the labels of data frames, which would be lost in an array. Internal.

Labels are compared as text, which is how files spell a header.
"""

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ._warnings import listed

_END_NAME = re.compile(
    r"(^|[_ ])(from|to|source|target|origin|destination|id)($|[_ ])", re.I
)
_ALIGN = "labels = X.index.union(X.columns); X = X.reindex(index=labels, columns=labels)"

PIVOT_ADVICE = (
    "If it is a long table of pairs, make a matrix of it first: X = X.pivot(index={0!r}, "
    "columns={1!r}, values={2!r}); " + _ALIGN + ". Pairs that are not listed become NaN, "
    "for unknown; if they lie beyond a cut-off, use X.fillna(numpy.inf)."
)


def _as_text(labels: Iterable[Hashable]) -> list[str]:
    return [str(label) for label in labels]


def _has_row_labels(X: Any) -> bool:
    return hasattr(X, "columns") and hasattr(X, "index")


def check_same_order(X: Any, expected: Iterable[Hashable], what: str) -> None:
    """Refuse a frame whose columns are the expected labels in another order."""
    if not hasattr(X, "columns"):
        return
    found, wanted = _as_text(X.columns), _as_text(expected)
    if found != wanted and sorted(found) == sorted(wanted):
        raise ValueError(
            f"The columns of the frame are in another order than {what}. Reorder them to "
            "match, as in X[labels]."
        )


def check_same_columns(X: Any, fitted: np.ndarray) -> None:
    """Refuse a frame whose columns are not those of the fit.

    scikit-learn does so only for names that are strings. Columns numbered from 0 are
    taken by position, unless they are the fitted ones shuffled.
    """
    check_same_order(X, fitted, "in the fit")
    if not hasattr(X, "columns") or all(isinstance(name, str) for name in X.columns):
        return
    found, wanted = _as_text(X.columns), _as_text(fitted)
    positions = _as_text(range(len(found)))
    if found != wanted and len(found) == len(wanted) and positions not in (found, wanted):
        known = set(wanted)
        strangers = [name for name in X.columns if str(name) not in known]
        raise ValueError(
            f"X has columns that the fit did not have: {listed(strangers)}. Select the "
            "fitted ones, as in X.reindex(columns=labels)."
        )


def check_axes_agree(X: Any) -> None:
    """Refuse a frame of pairs whose rows and columns name different nodes.

    Labels may differ for harmless reasons, such as a default index. So a frame passes if
    none is on both axes, or if its values show that row i and column i are one node.
    """
    if not _has_row_labels(X):
        return
    check_same_order(X, X.index, "its index")
    rows, columns = _as_text(X.index), _as_text(X.columns)
    if rows == columns or not set(rows) & set(columns):
        return
    if len(rows) == len(columns) and _looks_aligned(X):
        return
    only_once = sorted(set(rows) ^ set(columns))
    raise ValueError(
        "The rows and the columns of the frame name different nodes, as after pivoting a "
        f"list that has each pair once: {listed(only_once)} on one axis only. Align them "
        f"first: {_ALIGN}"
    )


def _looks_aligned(X: Any) -> bool:
    values = X.to_numpy(dtype=float, na_value=np.nan)
    if np.all(values.diagonal() == 0):
        return True
    numbered = _as_text(X.index) == _as_text(range(len(values)))
    if numbered and X.index.name is None and not np.isnan(values).any():
        return True
    return np.array_equal(values, values.T, equal_nan=True) and len(values) > 1


def looks_like_pairs(X: Any) -> bool:
    """Recognise a frame with a row for each pair: two ids and a value."""
    if not hasattr(X, "columns") or len(X.columns) != 3 or len(X) < 4:
        return False
    if not all(isinstance(name, str) for name in X.columns):
        return False
    first, second = (np.asarray(X[name]) for name in X.columns[:2])
    if first.ndim != 1 or not (_holds_ids(first) and _holds_ids(second)):
        return False
    if all(_END_NAME.search(name) for name in X.columns[:2]):
        return True
    tails, heads = first.tolist(), second.tolist()
    repeated_ids = len(set(tails)) <= len(tails) // 2 + 1 and set(tails) & set(heads)
    return bool(repeated_ids) and len(set(zip(tails, heads, strict=True))) == len(tails)


def _holds_ids(column: np.ndarray) -> bool:
    return column.dtype.kind in "iuUT" or isinstance(column[0], str)
