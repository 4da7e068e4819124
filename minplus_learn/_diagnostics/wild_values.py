"""Noticing numbers that are no measurements, such as 9999 for "no route". Internal."""

from collections.abc import Callable

import numpy as np

from .._base.arrays import finite_sample, row_blocks
from .._base.warnings import listed, warn
from .detours import Detours, Ends, ends_of_table

# A value is wild if the gap between it and the ordinary ones is this many times their
# range. Fewer than `_ENOUGH_VALUES` say less about that range, and need a wider gap.
_FAR = 5
_FAR_IF_ROUND = 1  # for the likes of 9999, 65535 and 1e6
_FAR_IF_SHORT = 10  # for a value nearer to 0 than the others, as 0 is among timestamps
_FAR_FOR_A_CLOCK = 1000  # distances are never this far from 0, for their range
_ENOUGH_VALUES = 100
_LEAST_ROUND = 999
_FEWEST_ORDINARY = 3  # distinct values; with fewer, their range says nothing
# Many distinct values beyond a gap are a second scale, such as that of distant towns.
_MOST_WILD, _MOST_WILD_SHARE = 20, 0.25
_NEGATIVE_MARKERS = -1, -9, -99, -999, -9999
_MOST_NAMED = 5
# A long distance is confirmed if no detour is shorter by more than this factor. A round
# one needs a detour of almost its own length.
_NOISE, _NOISE_IF_ROUND = 1.5, 1.05


def warn_of_wild_values(
    X: np.ndarray,
    subject: str,
    name_cell: Callable[[int, int], object],
    fix: str,
    harmless_share: float = 0,
    *,
    may_be_short: bool = False,
    ends: Ends | None = None,
) -> None:
    """Name the cells of a matrix whose finite values stand apart from all others.

    The warning begins with ``subject``, such as "X has", and ends with ``fix``. There is
    none unless more than ``harmless_share`` of the values are wild. With
    ``may_be_short``, any value nearer to 0 than the others is ordinary, as an edge of
    length 0 is. Otherwise only those of a diagonal or of a whole column are.

    ``ends`` holds the places of each cell, if the values are distances. A long distance
    is not wild if the others confirm it. A square with an empty diagonal needs no ends.
    """
    values = np.concatenate([finite_sample(X), _extremes(X)]).astype(float)
    distinct, counts = np.unique(values, return_counts=True)
    long = _unconfirmed(X, _beyond_a_gap(distinct, counts), ends)
    apart = [*long, *_below_a_gap(distinct, counts)]
    marker = _negative_marker(X, distinct)
    apart += marker
    if counts[np.isin(distinct, apart)].sum() <= harmless_share * len(values):
        return
    ordinary = np.setdiff1d(distinct, apart)
    cells = _cells(X, apart)
    found = X[tuple(cells.T)]
    is_short = (np.abs(found) < np.abs(ordinary).min()) & ~np.isin(found, marker)
    short = cells[:0] if may_be_short else _unexplained(X, cells[is_short], ordinary)
    cells = np.vstack([cells[~is_short], short])
    if len(cells) <= harmless_share * np.isfinite(X).sum():
        return
    found = X[tuple(cells.T)]
    places = []
    for value in sorted(np.unique(found).tolist(), key=abs, reverse=True)[:_MOST_NAMED]:
        names = [name_cell(*cell) for cell in cells[found == value].tolist()]
        places.append(f"{value:.10g} at {listed(names)}")
    warn(
        f"{subject} the value {'; and '.join(places)}. The other values lie between "
        f"{ordinary[0]:.6g} and {ordinary[-1]:.6g}. Each counts as a real length. "
        f"{fix.strip()}"
    )


def _extremes(X: np.ndarray) -> np.ndarray:
    """Return the finite ends of each block's range, which a sample could miss."""
    found = [np.empty(0)]
    for rows in row_blocks(*X.shape):
        ends = np.array([X[rows].min(), X[rows].max()])
        if not np.isfinite(ends).all():
            finite = X[rows][np.isfinite(X[rows])]
            ends = np.array([finite.min(initial=np.inf), finite.max(initial=-np.inf)])
        found.append(ends[np.isfinite(ends)])
    return np.concatenate(found)


def _beyond_a_gap(distinct: np.ndarray, counts: np.ndarray) -> list[float]:
    """Return the few of some increasing values that lie above the first wide gap."""
    n_wild = np.clip(int(_MOST_WILD_SHARE * len(distinct)), 2, _MOST_WILD)
    for cut in range(max(_FEWEST_ORDINARY, len(distinct) - n_wild), len(distinct)):
        low, high, value = distinct[0], distinct[cut - 1], distinct[cut]
        widths: float = _FAR_IF_ROUND if _is_round(abs(value)) else _FAR
        if abs(value) <= abs(low):
            is_rare = counts[cut:].sum() <= _MOST_WILD_SHARE * counts.sum()
            widths = _FAR_IF_SHORT if is_rare else np.inf
        widths *= max(1, _ENOUGH_VALUES / counts[:cut].sum())
        if value - high > widths * (high - low):
            return distinct[cut:].tolist()
    return []


def _below_a_gap(distinct: np.ndarray, counts: np.ndarray) -> list[float]:
    return [-value for value in _beyond_a_gap(-distinct[::-1], counts[::-1])]


def _unconfirmed(X: np.ndarray, long: list[float], ends: Ends | None) -> list[float]:
    """Leave out the long distances that others bear out, as those between two cities do.

    Equal values do not confirm each other, since a placeholder is repeated too.
    """
    if ends is None and len(X) == X.shape[1] and not np.nan_to_num(X.diagonal()).any():
        ends = ends_of_table(X)
    round_ones = [value for value in long if _is_round(value)]
    if ends is None or long == round_ones or long[0] <= 0:
        return long
    detours = Detours(X, ends, long[0])

    def is_confirmed(value: float) -> bool:
        ratios = detours.ratios(value, ignored=round_ones)
        if value in round_ones:
            return 1 / _NOISE_IF_ROUND < ratios.min() <= ratios.max() < _NOISE_IF_ROUND
        return 1 / _NOISE < ratios.min() <= ratios.max() < np.inf

    return [value for value in long if not is_confirmed(value)]


def _negative_marker(X: np.ndarray, distinct: np.ndarray) -> list[float]:
    """Return a number such as -1, if it is the only negative one, at any scale."""
    if np.sum(distinct < 0) != 1 or distinct[0] not in _NEGATIVE_MARKERS:
        return []
    rows, columns = _cells(X, [distinct[0]]).T
    only_on_diagonal = len(X) == X.shape[1] and np.array_equal(rows, columns)
    return [] if only_on_diagonal or distinct[-1] <= 0 else [distinct[0]]


def _unexplained(X: np.ndarray, cells: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
    """Leave out the short cells that are a whole column or the distances to oneself."""
    n_short = np.bincount(cells[:, 1], minlength=X.shape[1])
    has_own_offset = n_short == np.isfinite(X).sum(axis=0)
    cells = cells[~has_own_offset[cells[:, 1]]]
    is_diagonal = cells[:, 0] == cells[:, 1]
    if 1 < is_diagonal.sum() == np.isfinite(X.diagonal()).sum():
        return cells[~is_diagonal]
    return cells[:0] if _is_shuffled_diagonal(X, cells, ordinary) else cells


def _is_shuffled_diagonal(X: np.ndarray, cells: np.ndarray, ordinary: np.ndarray) -> bool:
    """Tell whether cells are a table's diagonal, as some rows or columns keep it."""
    n, m = X.shape
    in_row = np.bincount(cells[:, 0], minlength=n)
    in_column = np.bincount(cells[:, 1], minlength=m)
    if max(in_row.max(), in_column.max()) > 1:
        return False
    if in_row.all():
        return True
    # A log may have gaps in every row, or one bad cell in each of its few columns.
    if np.abs(ordinary).min() > _FAR_FOR_A_CLOCK * np.ptp(ordinary):
        return False
    if n <= m:
        return bool(np.all(in_row | np.isnan(X).any(axis=1)))
    return bool(m > 1 and in_column.all())


def _cells(X: np.ndarray, values: list[float]) -> np.ndarray:
    blocks = row_blocks(*X.shape)
    return np.vstack(
        [np.argwhere(np.isin(X[b], values)) + np.array([b.start, 0]) for b in blocks]
    )


def _is_round(size: float) -> bool:
    if size < _LEAST_ROUND:
        return False
    powers = (base ** round(np.log(size) / np.log(base)) for base in (2.0, 10.0))
    return any(0 <= power - size <= 1 for power in powers)
