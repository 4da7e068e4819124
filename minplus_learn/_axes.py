"""Checks on the labels of a frame's rows and columns, which an array loses. Internal.

Labels are compared as text, which is how files spell a header, and 1.0 is spelt as 1.
"""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ._frames import Frame, as_frame
from ._warnings import listed

ALIGN = "labels = X.index.union(X.columns); X = X.reindex(index=labels, columns=labels)"
"""The code that gives a frame the same labels on both axes."""


def as_text(labels: Iterable[Any]) -> list[str]:
    """Spell labels for comparison."""
    return [str(int(label) if _is_whole_float(label) else label) for label in labels]


def _is_whole_float(label: Hashable) -> bool:
    return isinstance(label, float | np.floating) and label.is_integer()


def check_same_order(X: Any, expected: Iterable[Hashable], what: str) -> None:
    """Refuse a frame whose columns are the expected labels in another order."""
    if (frame := as_frame(X)) is None:
        return
    found, wanted = as_text(frame.names), as_text(expected)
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
    frame = as_frame(X)
    if frame is None or all(isinstance(name, str) for name in frame.names):
        return
    found, wanted = as_text(frame.names), as_text(fitted)
    positions = as_text(range(len(found)))
    if found != wanted and len(found) == len(wanted) and positions not in (found, wanted):
        is_known = np.isin(found, wanted)
        strangers = [frame.names[k] for k in np.flatnonzero(~is_known)]
        raise ValueError(
            f"X has columns that the fit did not have: {listed(strangers)}. Select the "
            "fitted ones, as in X.reindex(columns=labels)."
        )


def check_axes_agree(X: Any) -> None:
    """Refuse a frame of pairs whose rows and columns name different nodes.

    Labels may differ for harmless reasons, such as a default index. So a frame passes if
    none is on both axes, or if its values show that row i and column i are one node.
    """
    frame = as_frame(X)
    if frame is None or frame.index is None:
        return
    check_same_order(X, frame.index, "its index")
    rows, columns = as_text(frame.index), as_text(frame.names)
    if rows == columns or not set(rows) & set(columns):
        return
    if len(rows) == len(columns) and _looks_aligned(frame):
        return
    only_once = sorted(set(rows) ^ set(columns))
    raise ValueError(
        "The rows and the columns of the frame name different nodes, as after pivoting a "
        f"list that has each pair once: {listed(only_once)} on one axis only. Align them "
        f"first: {ALIGN}"
    )


def _looks_aligned(frame: Frame) -> bool:
    values = frame.values().astype(float)
    if np.all(values.diagonal() == 0):
        return True
    numbered = as_text(frame.index) == as_text(range(len(values)))
    if numbered and frame.index.name is None and not np.isnan(values).any():
        return True
    return np.array_equal(values, values.T, equal_nan=True) and len(values) > 1
