"""Warnings about a matrix that has too few known entries, in a line or as a whole."""

from collections.abc import Sequence

import numpy as np

from .._base.arrays import count_known
from .._base.warnings import listed, warn

# Below this many known entries for each leg, a fit without a penalty follows the noise.
_ENTRIES_PER_LEG = 3
_SPARSE_SHARE = 0.5  # a matrix with more of its entries known is not called thin


def warn_if_thin(
    X: np.ndarray,
    rank: int,
    row_labels: Sequence,
    column_labels: Sequence | None,
    remedy: str | None,
) -> None:
    """Name the lines whose legs are guesses, and warn if all entries are too few.

    ``column_labels`` is None for a symmetric matrix, and ``remedy`` None for a fit that
    a penalty already restrains.
    """
    if not np.isnan(X.min()):
        return
    in_row, in_column = count_known(X)
    n_known, n_legs = in_row.sum(), rank * sum(X.shape)
    too_few = n_known < min(_ENTRIES_PER_LEG * n_legs, _SPARSE_SHARE * X.size)
    if too_few and remedy and rank > 1:
        warn(  # with no figure of this fit, so that a search shows it only once
            f"Only a little of X is known, which is fewer than {_ENTRIES_PER_LEG} "
            "entries for each number that a fit of this rank has to learn. That is too "
            f"few to fill the gaps well. {remedy}"
        )
    _warn_unless_connected(X, in_row, row_labels, symmetric=column_labels is None)
    # A line is thin if it cannot hold every leg, while others can.
    fewest = 1 if too_few else rank
    if column_labels is None:
        _name_thin_lines("node", in_row, min(fewest, len(X) // 2), row_labels)
    else:
        _name_thin_lines("row", in_row, min(fewest, X.shape[1] // 2), row_labels)
        _name_thin_lines("column", in_column, min(fewest, len(X) // 2), column_labels)


def _warn_unless_connected(
    X: np.ndarray, in_row: np.ndarray, labels: Sequence, symmetric: bool
) -> None:
    """Name the rows that no chain of known entries ties to the best-known row."""
    known = ~np.isnan(X)
    reached, used_columns = np.zeros(X.shape[0], bool), np.zeros(X.shape[1], bool)
    new_rows = np.arange(len(X)) == in_row.argmax()
    # Each round reaches a row that no earlier one did.
    while new_rows.any():
        reached |= new_rows
        columns = known[new_rows].any(axis=0) & ~used_columns
        used_columns |= columns
        new_rows = known[:, columns].any(axis=1)
        if symmetric:  # a column is the node of the same row
            new_rows |= columns
        new_rows &= ~reached
    apart = np.flatnonzero(~reached & (in_row > 0)).tolist()
    if apart:
        warn(
            "The known entries of X do not connect: no chain of them ties "
            f"{'node' if symmetric else 'row'} {listed([labels[i] for i in apart])} to "
            "the others, so the estimates between the groups are guesses. Measure some "
            "pairs between the groups, or fit each on its own."
        )


def warn_of_blank_rows(X: np.ndarray, labels: Sequence) -> None:
    """Name the rows to be projected of which nothing is known."""
    if np.isnan(X.min()):
        _name_thin_lines("row", count_known(X)[0], 1, labels)


def _name_thin_lines(
    kind: str, counts: np.ndarray, fewest: int, labels: Sequence
) -> None:
    thin = np.flatnonzero(counts < max(1, fewest))
    if len(thin):
        names = np.fromiter(labels, object, len(counts))[thin].tolist()
        amount = "too few known entries" if counts[thin].any() else "no usable entry"
        warn(
            f"X has {amount} for {kind} {listed(names)}, so the estimates there are "
            f"guesses. Measure more of each such {kind}, or drop it."
        )
