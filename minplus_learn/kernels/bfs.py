"""Breadth-first search from 64 sources at once, one bit of a word for each."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from .jit import kernel

SOURCES = 64


def hop_counts(
    indptr: np.ndarray, indices: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """Return the float32 hops from up to 64 sources, as (n_nodes, n_sources)."""
    n = len(indptr) - 1
    hops = np.full((n, len(sources)), np.inf, np.float32)
    words, queues = np.zeros((n, 2), np.uint64), np.empty((2, n), np.int32)
    np.bitwise_or.at(words[:, 1], sources, 1 << np.arange(len(sources), dtype=np.uint64))
    first = np.unique(sources)
    queues[0, : len(first)] = first
    _search(indptr, indices, words, np.empty(n, np.uint64), queues, len(first), hops)
    return hops


@kernel
def _search(
    indptr: np.ndarray,
    indices: np.ndarray,
    words: np.ndarray,
    fronts: np.ndarray,
    queues: np.ndarray,
    size: int,
    hops: np.ndarray,
) -> None:
    """``words[v]`` holds the sources that have reached v, and those arriving next."""
    level = 0
    while size:
        now, later = queues[level & 1], queues[~level & 1]
        for at in range(size):
            v = now[at]
            front = fronts[at] = words[v, 1]
            words[v, 0] |= front
            words[v, 1] = 0
            while front:
                hops[v, trailing_zeros(front)] = level
                front &= front - np.uint64(1)
        reached = 0
        for at in range(size):
            for edge in range(indptr[now[at]], indptr[now[at] + 1]):
                v = indices[edge]
                new = fronts[at] & ~words[v, 0]
                if new:
                    if words[v, 1] == 0:
                        later[reached] = v
                        reached += 1
                    words[v, 1] |= new
        size, level = reached, level + 1
