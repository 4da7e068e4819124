"""Shortest paths from a block of sources at once, as sparse min-plus products.

Each node has a row of `ROW_VECTORS` vectors, which holds its distance from each source.
Relaxing an edge is then a few vector operations, however many sources it improves.
"""

import numpy as np

from .jit import kernel
from .simd import VECTOR_BYTES, aligned_zeros, any_less, load, minimum, prefetch, store

ROW_VECTORS = (0, 1, 2, 3)
_LOOKAHEAD = 12  # edges; about the rows that memory can deliver at once


def row_width(dtype: type) -> int:
    """Count the sources that a row holds: 64 in float32, and 32 in float64."""
    return len(ROW_VECTORS) * VECTOR_BYTES // np.dtype(dtype).itemsize


def start_rows(n: int, sources: np.ndarray, dtype: type) -> np.ndarray:
    """Return rows of shape (n, width) that are 0 at each source and else infinite."""
    rows = aligned_zeros((n, row_width(dtype)), dtype)
    rows.fill(np.inf)
    rows[sources, np.arange(len(sources))] = 0
    return rows


def sweep(
    arcs: tuple[np.ndarray, np.ndarray, np.ndarray],
    rows: np.ndarray,
    changed_at: np.ndarray,
    nodes: range,
    now: int,
) -> tuple[int, int]:
    """Let each node in turn take the best offer of the nodes that have edges to it.

    Parameters
    ----------
    arcs : tuple of three ndarrays
        The incoming edges in CSR form: ``indptr``, the tails, and the lengths.
    rows : ndarray of shape (n, width)
        The distances so far, improved in place.
    changed_at : ndarray of shape (n,), uint8
        The last sweep in which each row changed. Older rows have no new offer.
    nodes : range
        The nodes to visit, in order.
    now : int
        The number of this sweep, from 1 to 255.

    Returns
    -------
    n_changed, n_relaxed : int
        The rows that changed, and the edges that were tried.
    """
    vectors = rows.reshape(len(rows), len(ROW_VECTORS), -1)
    return _sweep(*arcs, vectors, changed_at, nodes.start, nodes.stop, nodes.step, now)


@kernel
def _sweep(
    indptr: np.ndarray,
    tails: np.ndarray,
    lengths: np.ndarray,
    rows: np.ndarray,
    changed_at: np.ndarray,
    start: int,
    stop: int,
    step: int,
    now: int,
) -> tuple[int, int]:
    n_changed = n_relaxed = 0
    last_edge = len(tails) - 1
    for v in range(start, stop, step):
        before = load(rows, (v, ROW_VECTORS, 0))
        best = before
        for edge in range(indptr[v], indptr[v + 1]):
            soon = np.uint32(tails[min(edge + _LOOKAHEAD, last_edge)])
            if changed_at[soon] >= now - 1:
                prefetch(rows, (soon, ROW_VECTORS, 0))
            u = np.uint32(tails[edge])
            if changed_at[u] >= now - 1:
                best = minimum(load(rows, (u, ROW_VECTORS, 0)) + lengths[edge], best)
                n_relaxed += 1
        if any_less(best, before):
            store(rows, (v, ROW_VECTORS, 0), best)
            changed_at[v] = now
            n_changed += 1
    return n_changed, n_relaxed
