"""Passes over a block of edges, whose two ends lie in different tables."""

import numpy as np

from ..compiling.intrinsics import prefetch
from ..compiling.jit import kernel, uint32, uint64

_LOOKAHEAD = 16  # edges; about the rows that memory can deliver at once


@kernel
def relax(
    tails: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    row_of: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    """Lower each tail's row of ``out`` to its head's row of ``rows`` plus the length.

    ``row_of`` says which row is a head's, or is -1 if it has none. No sum may overflow.
    """
    width, last = out.shape[1], len(heads) - 1
    for edge in range(len(heads)):
        prefetch(
            rows, max(row_of[uint32(heads[min(edge + _LOOKAHEAD, last)])], 0) * width
        )
        row = row_of[uint32(heads[edge])]
        if row >= 0:
            u, v, length = uint32(tails[edge]), uint32(row), lengths[edge]
            for k in range(uint64(width)):
                out[u, k] = min(out[u, k], out.dtype.type(rows[v, k] + length))


@kernel
def add_rows(
    tails: np.ndarray,
    heads: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each head's row, times the edge's weight, to its tail's row of ``out``."""
    width, last = out.shape[1], len(heads) - 1
    for edge in range(len(heads)):
        prefetch(rows, heads[min(edge + _LOOKAHEAD, last)] * width)
        u, v, weight = uint32(tails[edge]), uint32(heads[edge]), weights[edge]
        for k in range(uint64(width)):
            out[u, k] += weight * rows[v, k]


@kernel
def shared_weights(
    tails: np.ndarray, heads: np.ndarray, own: tuple, theirs: tuple, out: np.ndarray
) -> None:
    """Sum, over the common neighbours of each edge's ends, the lesser of two weights.

    ``own`` and ``theirs`` list the neighbours of the tails and of the heads, in sorted
    CSR form. Unlike `neighbours.shared_strengths`, this needs no scratch for all nodes.
    """
    for edge in range(len(heads)):
        short, u, long, v = own, tails[edge], theirs, heads[edge]
        if short[0][u + 1] - short[0][u] > long[0][v + 1] - long[0][v]:
            short, u, long, v = long, v, short, u
        low, stop, total = long[0][v], long[0][v + 1], 0.0
        for slot in range(short[0][u], short[0][u + 1]):
            neighbour, high = short[1][slot], stop
            while low < high:  # a binary search, which keeps hubs cheap
                middle = (low + high) // 2
                low, high = (
                    (middle + 1, high) if long[1][middle] < neighbour else (low, middle)
                )
            if low < stop and long[1][low] == neighbour:
                total += min(short[2][slot], long[2][low])
        out[edge] = total
