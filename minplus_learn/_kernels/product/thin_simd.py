"""The vector version of thin products.

The last vector of a row overlaps the one before it, which a minimum does not mind.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from ..compiling.jit import inlined, kernel, read_only
from ..compiling.simd import (
    accumulate,
    broadcast,
    full_like,
    if_less,
    lane_sum,
    least_of,
    load,
    minimum,
    plus,
    store,
)
from ..compiling.vectors import VECTOR_BYTES
from .thin import MOST_COLUMNS

_PACK = (0, 1, 2, 3, 4, 5, 6, 7)  # rows of the large factor that are read together
# Times this, the square of an entry that is too large to compute with overflows.
_MAGNIFIER = {np.dtype(np.float32): 1.0, np.dtype(np.float64): 1e55}


def thin_product(A: np.ndarray, B: np.ndarray) -> np.ndarray | None:
    """Do what `thin.plain_thin_product` describes."""
    out, magnifier = np.full((len(A), B.shape[1]), np.inf, A.dtype), _MAGNIFIER[A.dtype]
    if B.shape[1] <= MOST_COLUMNS:
        small, scratch = B, np.empty((len(_PACK), VECTOR_BYTES // A.itemsize), A.dtype)
        squares = _few_columns(read_only(A), read_only(B.T), out, magnifier, scratch)
    else:
        small, squares = A, _few_rows(read_only(A), read_only(B), out, magnifier, 1.0)
    with np.errstate(over="ignore"):
        squares += np.square(small[small != np.inf] * magnifier).sum()
    return out if squares < np.inf else None


@inlined
def _with_squares(total: Any, entries: Any, magnifier: float) -> Any:
    """Add the squares of all entries but +inf, so that any other trouble shows."""
    sizes = if_less(entries, np.inf, entries, minimum(0, entries)) * magnifier
    return accumulate(total, sizes * sizes)


@inlined
def _rows_from(top: int, n: int) -> Any:
    """Past the end, the last row is done again."""
    rows = _PACK
    for r in range(len(_PACK)):
        rows = tuple_setitem(rows, r, min(top + r, n - 1))
    return rows


@kernel
def _few_rows(
    A: np.ndarray, B: np.ndarray, out: np.ndarray, magnifier: float, one: float
) -> float:
    inner, width = B.shape
    lanes, squares = VECTOR_BYTES // B.itemsize, full_like(load(B, (0, 0)), 0)
    for top in range(0, inner, len(_PACK)):
        rows = _rows_from(top, inner)
        for start in range(0, width, lanes):
            j = min(start, width - lanes)
            entries = load(B, (rows, j))
            squares = _with_squares(squares, entries, magnifier)
            for i in range(len(A)):
                routes = plus(broadcast(A, (i, rows)), entries, one)
                store(out, (i, j), least_of(load(out, (i, j)), routes))
    return lane_sum(squares)


@kernel
def _few_columns(
    A: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
    magnifier: float,
    scratch: np.ndarray,
) -> float:
    n, inner = A.shape
    lanes, squares = scratch.shape[1], full_like(load(A, (0, 0)), 0)
    for top in range(0, n, len(_PACK)):
        rows = _rows_from(top, n)
        for j in range(len(columns)):
            least = full_like(load(scratch, (_PACK, 0)), np.inf)
            for start in range(0, inner, lanes):
                k = min(start, inner - lanes)
                entries = load(A, (rows, k))
                squares = _with_squares(squares, entries, magnifier)
                least = minimum(entries + load(columns, (j, k)), least)
            store(scratch, (_PACK, 0), least)
            for r in range(len(_PACK)):
                for lane in range(lanes):
                    out[rows[r], j] = min(out[rows[r], j], scratch[r, lane])
    return lane_sum(squares)
