"""The vector version of the min-plus product, one register tile at a time."""

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from ..compiling.jit import helper, kernel
from ..compiling.simd import (
    broadcast,
    full_like,
    if_less,
    load_strip,
    minimum,
    plus,
    store,
)

# Six accumulators hide the latency of `minimum` and still fit the registers.
# An argmin takes half of them.
_TILE = (0, 1, 2, 3, 4, 5)
_CACHE_BYTES = 1 << 18
_OPEN_STRIPS = 8


def product(
    A: np.ndarray, strips: np.ndarray, out: np.ndarray, argmin: np.ndarray | None
) -> None:
    """Do what `dense.plain_product` does."""
    tile = _TILE if argmin is None else _TILE[: len(_TILE) // 2]
    edge = np.empty((len(tile), strips.shape[2]), out.dtype)
    _product(A, strips, out, argmin, tile, edge, 1.0)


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
    # A block of rows of A, and of the open strips of `out`, fills half the cache.
    tile_bytes = len(_TILE) * (inner + _OPEN_STRIPS * lanes) * A.itemsize
    block = len(_TILE) * (1 + _CACHE_BYTES // tile_bytes // 2)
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
                    route = plus(
                        broadcast(A, (rows, k)), load_strip(strips, (s, k, 0)), one
                    )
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
