"""The min-plus matrix product, one register tile at a time."""

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from .jit import frozen, helper, kernel
from .simd import (
    STRIP_BYTES,
    aligned_zeros,
    full_like,
    if_less,
    load_strip,
    minimum,
    plus,
    spread,
    store,
)

# Six accumulators hide the latency of `minimum` and still fit the registers.
# An argmin takes half of them.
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
        tile = _TILE if argmin is None else _TILE[:3]
        edge = np.empty((len(tile), self.strips.shape[2]), dtype)
        _product(
            frozen(A.astype(dtype, copy=False)), self.strips, out, at, tile, edge, 1.0
        )
        if argmin is not None:
            argmin[...] = at
        return out


def multiply(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return A ⊗ B in B's float type. Neither may hold NaN or minus infinity."""
    return RightFactor(B).multiply(A)


@kernel
def least_sum(legs: np.ndarray, u: int, v: int, rank: int) -> float:
    """Return one entry of a product: row u's first ``rank`` legs by row v's last."""
    least = np.inf
    for k in range(rank):
        least = min(least, legs[u, k] + legs[v, legs.shape[1] - rank + k])
    return least


def _to_strips(B: np.ndarray) -> np.ndarray:
    """Cut a right factor into contiguous strips of columns, padded with zeros."""
    inner, width = B.shape
    lanes = STRIP_BYTES // B.itemsize
    whole, rest = divmod(width, lanes)
    strips = aligned_zeros((whole + (rest > 0), inner, lanes), B.dtype)
    strips[:whole] = B[:, : whole * lanes].reshape(inner, whole, lanes).swapaxes(0, 1)
    strips[whole:, :, :rest] = B[:, whole * lanes :]
    return strips


@kernel
def _product(
    A: np.ndarray,
    strips: np.ndarray,
    out: np.ndarray,
    argmin: np.ndarray | None,
    tile: tuple[int, ...],
    edge: np.ndarray,
    one: float,
) -> None:
    """Write A ⊗ B to ``out``, and the first index of each minimum to ``argmin``.

    ``argmin`` has the float type of ``out``. ``edge`` is scratch for one tile.
    """
    n, width = out.shape
    n_strips, inner, lanes = strips.shape
    block = 6 * (1 + _CACHE_BYTES // (6 * (inner + 8 * lanes) * A.itemsize) // 2)
    for top in range(0, n, block):
        for s in range(n_strips):
            j = s * lanes
            for i in range(top, top + block if top + block < n else n, len(tile)):
                rows = tile
                for r in range(len(tile)):  # past the end, the last row is done again
                    rows = tuple_setitem(rows, r, i + r if i + r < n else n - 1)
                low = full_like(load_strip(edge, (tile, 0)), np.inf)
                at = full_like(low, 0)
                index = full_like(load_strip(edge, (0, 0)), 0)
                for k in range(inner):
                    route = plus(spread(A, (rows, k)), load_strip(strips, (s, k, 0)), one)
                    if argmin is not None:
                        at, index = if_less(route, low, index, at), index + 1
                    low = minimum(route, low)
                if j + lanes <= width:
                    store(out, (rows, j), low)
                    if argmin is not None:
                        store(argmin, (rows, j), at)
                else:
                    store(edge, (tile, 0), low)
                    _copy_edge(edge, out, rows, j)
                    if argmin is not None:
                        store(edge, (tile, 0), at)
                        _copy_edge(edge, argmin, rows, j)


@helper
def _copy_edge(edge: np.ndarray, out: np.ndarray, rows: tuple[int, ...], j: int) -> None:
    for r in range(len(rows)):
        for lane in range(out.shape[1] - j):
            out[rows[r], j + lane] = edge[r, lane]
