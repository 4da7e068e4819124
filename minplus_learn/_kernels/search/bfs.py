"""Breadth-first search from 64 sources at once, one bit of a word for each."""

import numpy as np

from ..compiling.intrinsics import prefetch, trailing_zeros
from ..compiling.jit import kernel, read_only, uint32, uint64

SOURCES = 64

_SEEN, _ARRIVING = 0, 1
_LOOKAHEAD = 8  # nodes; about what memory can deliver at once


def hop_counts(
    indptr: np.ndarray, indices: np.ndarray, sources: np.ndarray, dtype: type = np.uint8
) -> np.ndarray:
    """Return the hops from up to 64 sources, as (n_nodes, n_sources).

    They come in the unsigned ``dtype``, whose greatest value means unreachable, or in
    uint32 if it is too small.
    """
    n, unreachable = len(indptr) - 1, np.iinfo(dtype).max
    hops: np.ndarray = np.full((n, len(sources)), unreachable, dtype)
    words, queues = np.zeros((n, 2), np.uint64), np.empty((2, n + 1), np.int32)
    bits = 1 << np.arange(len(sources), dtype=np.uint64)
    np.bitwise_or.at(words[:, _ARRIVING], sources, bits)
    first = np.unique(sources)
    queues[0, : len(first)] = first
    scratch = words, np.empty(n, np.uint64), queues
    if _search(
        read_only(indptr), read_only(indices), *scratch, len(first), unreachable, hops
    ):
        return hops
    return hop_counts(indptr, indices, sources, np.uint32)


@kernel
def _search(
    indptr: np.ndarray,
    indices: np.ndarray,
    words: np.ndarray,
    fronts: np.ndarray,
    queues: np.ndarray,
    size: int,
    most_levels: int,
    hops: np.ndarray,
) -> bool:
    """``words[v]`` holds the sources that have seen v, and those arriving next.

    Returns whether the search ended within ``most_levels``.
    """
    for level in range(most_levels):
        now, later = queues[level % 2], queues[1 - level % 2]
        for at in range(size):
            v = now[at]
            front = fronts[at] = words[v, _ARRIVING]
            words[v, _SEEN] |= front
            words[v, _ARRIVING] = 0
            while front:  # each round clears a bit
                hops[v, trailing_zeros(front)] = level
                front &= front - uint64(1)
        n_reached = 0
        for at in range(size):
            prefetch(indices, indptr[now[min(at + _LOOKAHEAD, size - 1)]])
            for edge in range(indptr[now[at]], indptr[now[at] + 1]):
                v = uint32(indices[edge])
                new = fronts[at] & ~words[v, _SEEN]
                # No branch, so that the CPU can wait for many nodes at once.
                later[n_reached] = v
                n_reached += (new != 0) & (words[v, _ARRIVING] == 0)
                words[v, _ARRIVING] |= new
        size = n_reached
        if size == 0:
            return True
    return False
