"""Guessing which rows and columns of a table are the same place.

Rows can pair with columns by label or by position. Labels decide, unless the values speak
more for the positions, since a place is at distance 0 from itself. An index or a header
that merely counts from 0 may be no labels, so it decides only if the values agree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.arrays import mirrored_tiles
from ..._base.warnings import listed, warn
from ..._diagnostics.long_tables import ALIGN
from ..names import as_text, meaning
from ..table import Table

_UNLIKELY = 0.01  # a pattern of gaps that chance gives less often is no chance
_HINT = 0.5  # the support from symmetry or gaps, against 1 for each zero
_NEARLY_ALL = 0.9
_FEWEST_FOR_A_PATTERN = 4  # lines, or pairs of entries


class Pairing(NamedTuple):
    """How the columns of a table pair with its rows."""

    row_of_column: np.ndarray  # (n_columns,): -1 for a place that has no row
    warning: str | None = None


def match_places(table: Table) -> Pairing:
    """Find the row that is the same place as each column."""
    (n, m), evidence = table.values.shape, _Evidence(table)
    _refuse_several_tables(table)
    by_position = np.where(np.arange(m) < n, np.arange(m), -1)
    by_label = _rows_by_label(table.rows, table.columns)
    has_labels = table.has_row_labels and table.has_column_labels
    if has_labels and np.array_equal(by_label, by_position):
        return Pairing(by_position)

    for_position, for_label = evidence.for_diagonal(), evidence.for_cells(by_label)
    is_shared = bool(np.any(by_label >= 0))
    is_shuffle = n == m and np.all(by_label >= 0) and np.any(by_label != by_position)
    if has_labels:
        if n == m and for_position > max(for_label, 0):
            return Pairing(by_position, _labels_disagree(table))
        if is_shared:
            return Pairing(by_label)
    elif is_shuffle and for_label >= for_position:
        return Pairing(by_label)
    elif for_position >= max(for_label, 0) and (n == m or for_position > _HINT):
        return Pairing(by_position)
    elif is_shared and for_label >= 0 and np.any(by_label != by_position):
        return Pairing(by_label, None if for_label else _count_as_labels(table))
    warning = _LOOKS_LIKE_ONE_SET if evidence.suggests_one_set() else None
    return Pairing(np.full(m, -1), warning)


def check_square_axes(table: Table) -> None:
    """Refuse a table unless row i can be the same place as column i."""
    if table.frame is None or not table.frame.names:
        return
    row_of_column, warning = match_places(table)
    if np.all(row_of_column < 0):  # nothing tells them apart
        return
    n, m = table.values.shape
    if np.array_equal(row_of_column, np.arange(m)):
        if warning:
            warn(warning)
    elif n == m and np.all(row_of_column >= 0):
        raise ValueError(
            "The columns of the frame are in another order than its rows. Reorder them "
            f"to match, with pandas: {_spelt_alike(table)}X = X[X.index]"
        )
    else:
        raise ValueError(
            "The rows and the columns of the frame name different nodes, as after "
            f"pivoting a list that has each pair once: {_unmatched(table, row_of_column)}"
            " on one axis only. Align them first, with pandas: "
            f"{_spelt_alike(table)}{ALIGN}"
        )


def _in_pandas(table: Table) -> str:
    """Return the code that makes X a pandas frame with the labels of the table."""
    code = table.to_pandas
    if table.frame is not None and list(table.columns) != table.frame.names:
        is_constant = [
            len(set(level)) == 1 for level in zip(*table.frame.names, strict=False)
        ]
        code += f"X = X.droplevel({np.flatnonzero(is_constant).tolist()}, axis=1); "
    return code


def _spelt_alike(table: Table) -> str:
    """Like `_in_pandas`, with one type on both axes: a file's header is always text."""
    code = _in_pandas(table)
    has_text_rows = isinstance(table.rows[0], str)
    has_text_columns = isinstance(table.columns[0], str)
    if has_text_rows == has_text_columns:
        return code
    text, other = ("index", "columns") if has_text_rows else ("columns", "index")
    labels = table.rows if has_text_rows else table.columns
    if any(isinstance(meaning(label), str) for label in labels):  # some are words
        return f"{code}X = X.rename({other}=str); "
    return f"{code}X = X.set_axis(X.{text}.astype(X.{other}.dtype), axis={text!r}); "


def _refuse_several_tables(table: Table) -> None:
    """Refuse an axis that repeats the other's places under a further level."""
    axes = table.rows, table.columns
    for axis in 1, 0:
        stacked, other = axes[axis], axes[1 - axis]
        is_stacked = all(isinstance(label, tuple) for label in stacked)
        if not is_stacked or any(isinstance(label, tuple) for label in other):
            continue
        places = set(map(meaning, other))
        levels = zip(*map(meaning, stacked), strict=False)
        n_places = [len(places.intersection(level)) for level in levels]
        if table.has_row_labels and any(n_places):
            further = [k for k in range(len(n_places)) if k != np.argmax(n_places)]
            key = tuple(stacked[0][k] for k in further)
            raise ValueError(
                f"One axis of the table has labels such as {stacked[0]!r}, which hold "
                "the places of the other under a further level. Select one table of "
                f"distances, as in X.xs({key!r}, axis={axis}, level={further})."
            )


def _rows_by_label(rows: Sequence, columns: Sequence) -> np.ndarray:
    """Compare by meaning, unless that would merge labels such as "01" and "1"."""
    spelt = [as_text(rows), as_text(columns)]
    meant = [list(map(meaning, rows)), list(map(meaning, columns))]
    merges = any(len(set(a)) < len(set(b)) for a, b in zip(meant, spelt, strict=True))
    row_keys, column_keys = spelt if merges else meant
    row_of_key = {key: i for i, key in enumerate(row_keys)}
    return np.array([row_of_key.get(key, -1) for key in column_keys], int)


class _Evidence:
    """What the values of a table say of its places."""

    def __init__(self, table: Table) -> None:
        self.values, self.zero = table.values, table.zero

    def for_cells(self, row_of_column: np.ndarray) -> float:
        """Score cells as those of a place and itself: zeros for, all else against."""
        columns = np.flatnonzero(row_of_column >= 0)
        own = self.values[row_of_column[columns], columns]
        known = own[~np.isnan(own)]
        if len(known):
            return float(np.where(np.abs(known) <= self.zero, 1, -1).sum())
        chance = np.isnan(self.values).mean() ** len(own) if len(own) else 1
        return _HINT if chance < _UNLIKELY else 0

    def for_diagonal(self) -> float:
        """Like `for_cells`. A symmetric table may have any diagonal."""
        support = self.for_cells(np.arange(min(self.values.shape)))
        return _HINT if support < _HINT and self._is_symmetric() else support

    def _is_symmetric(self) -> bool:
        if self.values.shape[0] != self.values.shape[1]:
            return False
        n_mirrored = -np.sum(~np.isnan(self.values.diagonal()))
        for tile, mirror in mirrored_tiles(self.values):
            is_known = ~np.isnan(tile) & ~np.isnan(mirror)
            if not np.allclose(tile[is_known], mirror[is_known], rtol=0, atol=self.zero):
                return False
            n_mirrored += is_known.sum()
        return bool(n_mirrored >= min(_FEWEST_FOR_A_PATTERN, max(len(self.values), 2)))

    def suggests_one_set(self) -> bool:
        """Look for zeros in most lines, a lone triangle, or a least diagonal."""
        values, (n, m) = self.values, self.values.shape
        if min(n, m) < _FEWEST_FOR_A_PATTERN:
            return False
        is_zero, is_known = np.abs(values) <= self.zero, ~np.isnan(values)
        if min(is_zero.any(axis=0).sum(), is_zero.any(axis=1).sum()) > min(n, m) / 2:
            return True
        if n != m:
            return False
        fewer, more = sorted([np.triu(is_known, 1).sum(), np.tril(is_known, -1).sum()])
        if fewer == 0 and more >= n:
            return True
        is_telling = is_known.diagonal() & (is_known.sum(axis=1) > 1)
        is_least = values.diagonal() <= np.fmin.reduce(values, axis=1)
        return is_telling.sum() > n / 2 and is_least[is_telling].mean() >= _NEARLY_ALL


def _unmatched(table: Table, row_of_column: np.ndarray) -> str:
    rows = np.setdiff1d(np.arange(len(table.rows)), row_of_column)
    columns = np.flatnonzero(row_of_column < 0).tolist()
    return listed([table.rows[i] for i in rows] + [table.columns[j] for j in columns])


def _labels_disagree(table: Table) -> str:
    pairs = zip(table.rows, table.columns, strict=True)
    differing = [(a, b) for a, b in pairs if meaning(a) != meaning(b)]
    row, column = (differing or [(table.rows[0], table.columns[0])])[0]
    return (
        "The values show that row i and column i are one place, and are read so, but "
        f"their labels disagree: row {row!r} stands against column {column!r}. Give both "
        f"axes the same labels, with pandas: {_in_pandas(table)}"
        "X = X.set_axis(X.index, axis=1)"
    )


def _count_as_labels(table: Table) -> str:
    axis = int(table.has_row_labels)
    return (
        "One axis of the table only counts from 0, and is read as labels that match "
        "those of the other. If those numbers are not its labels, set the right ones, "
        f"with pandas: {_in_pandas(table)}X = X.set_axis(labels, axis={axis})"
    )


_LOOKS_LIKE_ONE_SET = (
    "The rows and the columns of the table look like the same places, but neither labels "
    "nor a diagonal of zeros say which are which, so they are read as unrelated. Pass a "
    "frame with the same labels on both axes, as in pandas.DataFrame(values, ids, ids)."
)
