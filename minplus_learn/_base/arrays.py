"""Reading users' arrays, and walking large ones in blocks. Internal."""

from collections.abc import Collection, Hashable, Iterator
from itertools import combinations_with_replacement

import numpy as np

FLOATS = (np.float64, np.float32)
BLOCK_ENTRIES = 1 << 18  # enough to hide Python's overhead, with small temporaries
CACHED_ENTRIES = 1 << 17  # a block that stays in the CPU's cache between two passes
_TILE_SIDE = 256  # a tile and its mirror stay there too

# Beyond these, sums of entries overflow float32, or sums of their squares float64.
LARGEST = {np.dtype(np.float32): 1e35, np.dtype(np.float64): 1e100}


def row_blocks(n_rows: int, width: int, entries: int = BLOCK_ENTRIES) -> Iterator[slice]:
    """Cut rows into slices that hold about ``entries`` entries each."""
    height = max(1, entries // max(1, width))
    for top in range(0, n_rows, height):
        yield slice(top, min(top + height, n_rows))


def mirrored_tiles(X: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Cover a square matrix with pairs of views: a tile, and its mirror transposed."""
    bands = list(row_blocks(len(X), 1, _TILE_SIDE))
    for rows, columns in combinations_with_replacement(bands, 2):
        yield X[rows, columns], X[columns, rows].T


def finite_range(X: np.ndarray) -> tuple[float, float]:
    """Return the least and greatest finite entries, and refuse a matrix with none."""
    low, high = np.inf, -np.inf
    for rows in row_blocks(*X.shape):
        finite = X[rows][np.isfinite(X[rows])]
        low, high = finite.min(initial=low), finite.max(initial=high)
    if low > high:
        raise ValueError("X has no finite entry, so there is nothing to fit.")
    return float(low), float(high)


def finite_sample(X: np.ndarray) -> np.ndarray:
    """Return the finite entries of evenly spaced rows: at most about a block's worth."""
    rows = X[:: 1 + X.size // BLOCK_ENTRIES]
    return rows[np.isfinite(rows)]


def widened(X: np.ndarray, *fitted: np.ndarray | float) -> np.ndarray:
    """Return X, as float64 if a model holds numbers too large for float32."""
    sizes = (np.max(np.abs(a), where=np.isfinite(a), initial=0) for a in fitted)
    return X.astype(float) if float(max(sizes)) > LARGEST[X.dtype] else X


def label_array(labels: Collection[Hashable]) -> np.ndarray:
    """Hold labels in a flat array, without unpacking tuples or unifying types."""
    return np.fromiter(labels, object, len(labels))


def count_known(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Count the entries that are not NaN, in each row and in each column."""
    in_row, in_column = np.zeros(X.shape[0], int), np.zeros(X.shape[1], int)
    for rows in row_blocks(*X.shape):
        known = ~np.isnan(X[rows])
        in_row[rows] = known.sum(axis=1)
        in_column += known.sum(axis=0)
    return in_row, in_column
