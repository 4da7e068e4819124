"""Turning an array or a frame into a `Table` of floats."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn.utils import check_array

from .._base.arrays import FLOATS
from .._data.frames import Frame, as_frame
from .._data.matrix import Matrix
from .arrays import rounded_zero, with_nan
from .edges import is_number
from .names import is_numbered


@dataclass(frozen=True)
class Table(Matrix):
    """A matrix of floats, with NaN where missing, and what is known of its labels."""

    frame: Frame | None = None  # without any column of ids
    has_row_labels: bool = False  # which do more than count from 0
    has_column_labels: bool = False

    @property
    def names(self) -> list | None:
        """The names of a frame's columns, with all their levels."""
        return None if self.frame is None else self.frame.names

    @cached_property
    def zero(self) -> float:
        """The size below which an entry is a 0 that has met rounding."""
        return rounded_zero(self.values)


def read_table(X: Any, **checks: Any) -> Table:
    """Read an array or a `Frame`. ``checks`` go to scikit-learn's ``check_array``."""
    frame = as_frame(X)
    given = with_nan(X if frame is None else frame)
    try:
        values = check_array(given, dtype=FLOATS, ensure_all_finite=False, **checks)
    except ValueError:
        if frame is not None:
            _refuse_text(frame)
        raise
    return _labelled(values, frame)


def _labelled(values: np.ndarray, frame: Frame | None) -> Table:
    """Give a frame's values its labels, less the levels that say nothing."""
    if frame is None:
        return Table(values, range(values.shape[0]), range(values.shape[1]))
    rows = list(range(len(values))) if frame.row_labels is None else frame.row_labels
    n_levels = min(_count_levels(rows), _count_levels(frame.names))
    rows, columns = (fewer_levels(own, n_levels) for own in (rows, frame.names))
    has_row_labels = frame.has_named_rows or not is_numbered(rows)
    has_column_labels = frame.has_named_header or not is_numbered(columns)
    labelling = frame, has_row_labels, has_column_labels
    return Table(values, rows, columns, *labelling, to_pandas=frame.in_pandas())


def _count_levels(labels: list) -> int:
    return min((len(x) if isinstance(x, tuple) else 1 for x in labels), default=1)


def fewer_levels(labels: list, wanted: int) -> list:
    """Drop the levels that are one word throughout, as ``unstack`` leaves them."""
    if _count_levels(labels) <= wanted:
        return labels
    levels = list(zip(*labels, strict=False))
    constant = [level for level in levels if len(set(level)) == 1]
    for level in constant[: len(levels) - wanted]:
        levels.remove(level)
    return list(levels[0] if len(levels) == 1 else zip(*levels, strict=True))


def _refuse_text(frame: Frame) -> None:
    for k, name in enumerate(frame.names):
        if texts := words_among(frame.column(k)):
            raise ValueError(
                f"Column {name!r} holds text, such as {texts[0]!r}. If those are the "
                f"labels of the rows, drop it, or in pandas use X.set_index({name!r}). "
                "If they mark gaps, replace them with NaN."
            ) from None


def words_among(column: nw.Series) -> list[str]:
    """List the entries that are text, but no number."""
    texts = [] if column.dtype.is_numeric() else column.to_list()
    return [text for text in texts if isinstance(text, str) and not is_number(text)]
