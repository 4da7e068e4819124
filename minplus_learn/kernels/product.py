"""The min-plus matrix product, one register tile at a time."""

import numpy as np

from .jit import frozen, helper, kernel
from .simd import (
    STRIP_BYTES,
    aligned_zeros,
    full_like,
    plus,
    if_less,
    load_strip,
    minimum,
    spread,
    store,
)

# Six accumulators hide the latency of `minimum` and still fit the registers.
_TILE = (0, 1, 2, 3, 4, 5)
_CACHE_BYTES = 1 << 18


class RightFactor:
    """A matrix B, laid out once for any number of products A ⊗ B."""

    def __init__(self, B: np.ndarray) -> None:
        self.width = B.shape[1]
        self.strips = _to_strips(B)

    def multiply(
        self,
        A: np.ndarray,
        out: np.ndarray | None = None,
        argmin: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return A ⊗ B in B's float type, and fill ``argmin`` with the first minima."""
        dtype = self.strips.dtype
        if out is None:
            out = np.empty((len(A), self.width), dtype)
        at = None if argmin is None else np.empty_like(out)
        tile = np.empty((len(_TILE), self.strips.shape[2]), dtype)
        _product(frozen(A.astype(dtype, copy=False)), self.strips, out, at, tile, 1.0)
        if argmin is not None:
            argmin[...] = at
        return out


def multiply(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return A ⊗ B in B's float type. Neither may hold NaN or minus infinity."""
    return RightFactor(B).multiply(A)


def _to_strips(B: np.ndarray) -> np.ndarray:
    """Cut a right factor into contiguous strips of columns, padded with zeros."""
    inner, width = B.shape
    lanes = STRIP_BYTES // B.itemsize
    whole, rest = divmod(width, lanes)
    strips = aligned_zeros((whole + (rest > 0), inner, lanes), B.dtype)
    strips[:whole] = B[:, : whole * lanes].reshape(inner, whole, lanes).swapaxes(0, 1)
    strips[whole:, :, :rest] = B[:, whole * lanes :]
    return strips


@helper
def _tile_rows(i: int, n: int) -> tuple[int, ...]:
    """Rows of the tile at ``i``. Past the end, the last row is computed again."""
    last = n - 1
    return (
        i,
        i + 1 if i + 1 < n else last,
        i + 2 if i + 2 < n else last,
        i + 3 if i + 3 < n else last,
        i + 4 if i + 4 < n else last,
        i + 5 if i + 5 < n else last,
    )


@kernel
def _product(
    A: np.ndarray,
    strips: np.ndarray,
    out: np.ndarray,
    argmin: np.ndarray | None,
    tile: np.ndarray,
    one: float,
) -> None:
    """Write A ⊗ B to ``out``, and the first index of each minimum to ``argmin``.

    ``argmin`` has the float type of ``out``. ``tile`` is scratch of shape (6, lanes).
    """
    n, width = out.shape
    n_strips, inner, lanes = strips.shape
    block = 6 * (1 + _CACHE_BYTES // (6 * (inner + 8 * lanes) * A.itemsize) // 2)
    for top in range(0, n, block):
        for s in range(n_strips):
            j = s * lanes
            for i in range(top, top + block if top + block < n else n, 6):
                rows = _tile_rows(i, n)
                low = full_like(load_strip(tile, (_TILE, 0)), np.inf)
                at = full_like(low, 0)
                for k in range(inner):
                    route = plus(spread(A, (rows, k)), load_strip(strips, (s, k, 0)), one)
                    if argmin is not None:
                        at = if_less(route, low, k, at)
                    low = minimum(route, low)
                if j + lanes <= width:
                    store(out, (rows, j), low)
                    if argmin is not None:
                        store(argmin, (rows, j), at)
                else:
                    store(tile, (_TILE, 0), low)
                    _copy_edge(tile, out, rows, j)
                    if argmin is not None:
                        store(tile, (_TILE, 0), at)
                        _copy_edge(tile, argmin, rows, j)


@helper
def _copy_edge(tile: np.ndarray, out: np.ndarray, rows: tuple[int, ...], j: int) -> None:
    for r in range(6):
        for lane in range(out.shape[1] - j):
            out[rows[r], j + lane] = tile[r, lane]
