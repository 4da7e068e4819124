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
        later_row = row_of[uint32(heads[min(edge + _LOOKAHEAD, last)])]
        prefetch(rows, max(later_row, 0) * width)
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
    own_indptr, their_indptr = own[0], theirs[0]
    for edge in range(len(heads)):
        short, u, long, v = own, tails[edge], theirs, heads[edge]
        if own_indptr[u + 1] - own_indptr[u] > their_indptr[v + 1] - their_indptr[v]:
            short, u, long, v = long, v, short, u
        short_indptr, short_neighbours, short_weights = short
        long_indptr, long_neighbours, long_weights = long
        low, stop, total = long_indptr[v], long_indptr[v + 1], 0.0
        for slot in range(short_indptr[u], short_indptr[u + 1]):
            neighbour, high = short_neighbours[slot], stop
            while low < high:  # a binary search, which keeps hubs cheap
                middle = (low + high) // 2
                is_before = long_neighbours[middle] < neighbour
                low, high = (middle + 1, high) if is_before else (low, middle)
            if low < stop and long_neighbours[low] == neighbour:
                total += min(short_weights[slot], long_weights[low])
        out[edge] = total
