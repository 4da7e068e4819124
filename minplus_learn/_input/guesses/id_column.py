"""Guessing whether a first or last column holds the ids of the rows, or data.

The shape of a table proves nothing: the distances to one more place, such as a depot, can
stand beside a square just as ids can. A column is ids only if its name or the header says
so. Where there is reason to doubt, it stays data and the user is told.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ..._base.warnings import warn
from ..._data.frames import Frame, is_missing
from ..._data.words import is_name_of_ids
from ..edges import is_number
from ..names import as_text, is_numbered, meaning
from ..table import fewer_levels, words_among

_MOST = 0.5
_NEARLY_ALL = 0.9
_DETOUR = 1.25  # by this factor a noisy distance may exceed a way round


def with_ids_as_labels(frame: Frame, fitted: Collection | None = None) -> Frame:
    """Take a first or last column of ids as the rows' labels, as polars must hold them.

    ``fitted`` is given for a frame that is wider than that of a fit, and holds the names
    of the fit's columns. Those stay data, and the model has no use for any other.
    """
    if min(frame.shape) < 2:
        return frame
    seen = [] if fitted is None else as_text(fitted)
    candidates = [
        _Candidate(frame, position)
        for position in (0, len(frame.names) - 1)
        if as_text([frame.names[position]])[0] not in seen
        and _could_be_ids(frame.names[position], frame.column(position))
    ]
    for candidate in candidates:
        is_text = len(words_among(candidate.column)) == len(candidate.column)
        if is_text or candidate.is_ids():
            return candidate.rest
    for candidate in candidates:
        name = candidate.name
        fix = f"If it labels the rows, drop it, or in pandas use X.set_index({name!r})."
        if fitted is not None and candidate.fits_as_ids():
            warn(f"The fit did not have the column {name!r}, so it is left out. {fix}")
            return candidate.rest
        if candidate.is_doubtful():
            warn(f"Column {name!r} looks like ids, but is read as data. {fix}")
    return frame


def _could_be_ids(name: Any, column: nw.Series) -> bool:
    """Ids are distinct, whole if they are numbers, and not headed by one."""
    if is_number(name) or is_missing(column).any():
        return False
    if column.dtype.is_float() and not all(x.is_integer() for x in column.to_list()):
        return False
    return len(set(map(str, column.to_list()))) == len(column)


class _Candidate:
    """A column that could label the rows, beside the rest of its frame."""

    def __init__(self, frame: Frame, position: int) -> None:
        self.name, self.column = frame.names[position], frame.column(position)
        self.rest = frame.indexed_by(position)
        header = fewer_levels(self.rest.names, 1)
        self._position_of = {meaning(label): k for k, label in enumerate(header)}
        self._named_columns = self._columns_named_by(self.column.to_list())

    def is_ids(self) -> bool:
        """Tell whether the column labels the rows beyond reasonable doubt."""
        if self.is_named_as_ids():
            is_spare = self._rows_have_labels() and self._fronts_a_square()
            return self.fits_as_ids() and not (is_spare and self._is_like_distances())
        if self._rows_have_labels() or not self._are_most(self._named_columns):
            return False
        if np.array_equal(self._named_columns, np.arange(self.rest.shape[1])):
            return True
        names_all = np.sum(self._named_columns >= 0) == min(self.rest.shape)
        support = self._support_of_zeros()
        return support > 0 or (support == 0 and bool(names_all))

    def is_doubtful(self) -> bool:
        """Tell whether a column that is read as data may well be meant as ids."""
        if self.is_named_as_ids():
            return True
        if self._rows_have_labels():
            return False
        if self._are_most(self._named_columns):
            return True
        return self._fronts_a_square() and not self._is_like_distances()

    def fits_as_ids(self) -> bool:
        """Tell whether the column names the others, or leaves a table of distances."""
        return self._are_most(self._named_columns) or self._fronts_a_square()

    def is_named_as_ids(self) -> bool:
        """Go by the name, unless most columns have such a one, as id_1 and id_2 do."""
        if self.name == getattr(self.rest.index, "name", None) and self.name is not None:
            return True
        n_alike = sum(map(is_name_of_ids, self.rest.names))
        return is_name_of_ids(self.name) and n_alike <= _MOST * len(self.rest.names)

    @cached_property
    def _values(self) -> np.ndarray:
        if not self.rest.is_numeric():
            return np.full(self.rest.shape, np.nan)
        return np.asarray(self.rest.values(), float)

    def _columns_named_by(self, labels: list) -> np.ndarray:
        """Find the column that each label names, or -1."""
        return np.array([self._position_of.get(meaning(label), -1) for label in labels])

    def _are_most(self, columns: np.ndarray) -> bool:
        return bool(np.sum(columns >= 0) > max(1, _MOST * min(self.rest.shape)))

    def _rows_have_labels(self) -> bool:
        """Tell whether an index names the columns already."""
        labels = [] if self.rest.index is None else self.rest.index.tolist()
        return not is_numbered(labels) and self._are_most(self._columns_named_by(labels))

    def _support_of_zeros(self) -> int:
        """Score the cells that would hold a place and itself: zeros for, else against."""
        rows = np.flatnonzero(self._named_columns >= 0)
        own = self._values[rows, self._named_columns[rows]]
        return int(np.where(own[~np.isnan(own)] == 0, 1, -1).sum())

    def _fronts_a_square(self) -> bool:
        n, m = self.rest.shape
        if n != m or 0 in self.column.to_list()[1:]:
            return False
        return bool(np.all(self._values.diagonal() == 0))

    def _is_like_distances(self) -> bool:
        """Distances to one place are unsorted, and make triangles with the square."""
        if not self.column.dtype.is_numeric():
            return False
        legs = np.array(self.column.to_list(), float)
        if np.all(np.diff(legs) > 0):
            return False
        i, j = np.nonzero(np.isfinite(self._values))
        between = self._values[i, j]
        is_triangle = legs[i] <= _DETOUR * (between + legs[j])
        is_triangle &= between <= _DETOUR * (legs[i] + legs[j])
        return bool(is_triangle.mean() >= _NEARLY_ALL)
