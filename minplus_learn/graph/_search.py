"""Shortest paths from many sources, a block of sources at a time."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._arrays import row_blocks
from .._parallel import Report, Workers
from ..kernels.bfs import SOURCES, hop_counts

_TASK_EDGES = 1 << 21  # Dijkstra's search cannot be interrupted, so its tasks are short
_DEEP = 128  # with more levels, searches seldom share a step and only crowd the cache


def search(
    lengths: sparse.csr_array, sources: np.ndarray, workers: Workers
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield slices of ``sources``, each with its distances as (n_nodes, n_sources).

    Hop counts come as float32, and other lengths as float64.
    """
    if np.all(lengths.data == 1):
        shared: tuple = lengths.indptr, lengths.indices
        probe = hop_counts(lengths.indptr, lengths.indices, sources[:1])
        deep = probe.max(where=probe < np.inf, initial=0) > _DEEP
        task = _one_by_one if deep else _breadth_first
        blocks = list(row_blocks(len(sources), 1, SOURCES))
    else:
        task, shared = _dijkstra, without_negatives(lengths)
        blocks = list(
            row_blocks(len(sources), lengths.nnz + lengths.shape[0], _TASK_EDGES)
        )
    tasks = (sources[block] for block in blocks)
    found = workers.map(task, shared, tasks, len(blocks), "Searching")
    return zip(blocks, found, strict=True)


def _breadth_first(shared: tuple, sources: np.ndarray, report: Report) -> np.ndarray:
    return hop_counts(shared[0], shared[1], sources)


def _one_by_one(shared: tuple, sources: np.ndarray, report: Report) -> np.ndarray:
    return np.vstack(
        [_breadth_first(shared, one, report).T for one in sources[:, None]]
    ).T


def _dijkstra(shared: tuple, sources: np.ndarray, report: Report) -> np.ndarray:
    lengths, potential = shared
    distances = dijkstra(lengths, indices=sources)
    if potential.any():
        distances += potential - potential[sources, None]
    return distances.T


def without_negatives(lengths: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """Return Johnson's lengths, none of them negative, and the potential p behind them.

    A path from u to v is longer there by ``p[u] - p[v]``. scipy's ``johnson`` would find
    p again for each block, and always take as many rounds as there are nodes.
    """
    n = lengths.shape[0]
    potential = np.zeros(n)
    if lengths.data.min(initial=0) >= 0:
        return lengths, potential
    tails, heads = np.repeat(np.arange(n), np.diff(lengths.indptr)), lengths.indices
    floor = 2 * np.minimum(lengths.data, 0).sum()  # only a cycle can go this low
    for _ in range(n + 1):
        offers = potential[tails] + lengths.data
        slack = offers - potential[heads]
        better = slack < 1e-14 * (potential[tails] + potential[heads])
        if not better.any():
            parts = np.maximum(slack, 0), heads, lengths.indptr
            return sparse.csr_array(parts, shape=lengths.shape), potential
        np.minimum.at(potential, heads[better], offers[better])
        if potential.min() < floor:
            break
    raise ValueError(
        "The graph has a negative cycle, so paths can be made ever shorter and none is "
        "shortest. Remove the cycle, or lengthen one of its edges."
    )
