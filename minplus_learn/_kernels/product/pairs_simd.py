"""The vector versions of the products at pairs of rows."""

import numpy as np

from ..compiling.jit import kernel, read_only, uint32
from ..compiling.simd import lane_sum, load, store
from ..compiling.vectors import LANES


def pair_dots(table: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Do what `pairs.plain_pair_dots` does."""
    out = np.empty(len(u), np.float32)
    _dots(read_only(table), read_only(u), read_only(v), out)
    return out


@kernel
def _dots(table: np.ndarray, u: np.ndarray, v: np.ndarray, out: np.ndarray) -> None:
    for p in range(len(out)):
        i, j = uint32(u[p]), uint32(v[p])
        total = load(table, (i, 0)) * load(table, (j, 0))
        for k in range(LANES, table.shape[1], LANES):
            total = total + load(table, (i, k)) * load(table, (j, k))
        out[p] = lane_sum(total)


@kernel
def add_partners(
    table: np.ndarray, u: np.ndarray, v: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Do what `pairs.plain_add_partners` does."""
    for p in range(len(weights)):
        i, j, weight = uint32(u[p]), uint32(v[p]), weights[p]
        for k in range(0, table.shape[1], LANES):
            store(out, (i, k), load(out, (i, k)) + load(table, (j, k)) * weight)
            store(out, (j, k), load(out, (j, k)) + load(table, (i, k)) * weight)
