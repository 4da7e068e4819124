"""Shortest paths from a block of sources at once, as sparse min-plus products.

Each node has a row of `ROW_VECTORS` vectors, which holds its distance from each source.
Relaxing an edge is then a few vector operations, however many sources it improves.
"""

from typing import Any, NamedTuple

import numpy as np

from .jit import frozen, kernel, uint32
from .simd import (
    VECTOR_BYTES,
    aligned_zeros,
    any_less,
    full_like,
    load,
    minimum,
    prefetch,
    store,
)

ROW_VECTORS = (0, 1, 2, 3)
_CACHE_BYTES = 1 << 24  # fewer rows than this need no prefetching
_LOOKAHEAD = 16  # edges; about the rows that memory can deliver at once


class Arcs(NamedTuple):
    """The edges into each node, in CSR form."""

    indptr: np.ndarray
    tails: np.ndarray
    lengths: np.ndarray  # in the float type of the rows


def row_width(dtype: Any) -> int:
    """Count the sources that a row holds: 64 in float32, and 32 in float64."""
    return len(ROW_VECTORS) * VECTOR_BYTES // np.dtype(dtype).itemsize


def start_rows(n: int, sources: np.ndarray, dtype: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``rows`` and ``changed_at`` of `sweep`, as if sweep 1 set the sources."""
    rows = aligned_zeros((n, row_width(dtype)), dtype)
    rows.fill(np.inf)
    rows[sources, np.arange(len(sources))] = 0
    changed_at = np.zeros(n, np.uint8)
    changed_at[sources] = 1
    return rows, changed_at


def sweep(
    arcs: Arcs, rows: np.ndarray, changed_at: np.ndarray, nodes: range, now: int
) -> bool:
    """Let each node in turn take the best offer of the nodes that have edges to it.

    Parameters
    ----------
    arcs : Arcs
        The edges.
    rows : ndarray of shape (n, width)
        The distances so far, improved in place.
    changed_at : ndarray of shape (n,), uint8
        The last sweep in which each row changed. Rows that are older than the sweep
        before this one have made their offers already.
    nodes : range
        The nodes to visit, in order.
    now : int
        The number of this sweep, from 1 to 255.

    Returns
    -------
    bool
        Whether any row changed.
    """
    vectors = rows.reshape(len(rows), len(ROW_VECTORS), -1)
    visits = nodes.start, nodes.stop, nodes.step
    indptr, tails, lengths = map(frozen, arcs)
    return _sweep(indptr, tails, lengths, vectors, changed_at, *visits, now)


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
) -> bool:
    any_changed, last_edge = False, len(tails) - 1
    is_large = rows.size * rows.itemsize > _CACHE_BYTES
    nothing = full_like(load(rows, (0, ROW_VECTORS, 0)), np.inf)
    for v in range(start, stop, step):
        best, has_offer = nothing, False
        for edge in range(indptr[v], indptr[v + 1]):
            if is_large:
                soon = uint32(tails[min(max(edge + step * _LOOKAHEAD, 0), last_edge)])
                if changed_at[soon] >= now - 1:
                    prefetch(rows, (soon, ROW_VECTORS, 0))
            u = uint32(tails[edge])
            if changed_at[u] >= now - 1:
                best = minimum(load(rows, (u, ROW_VECTORS, 0)) + lengths[edge], best)
                has_offer = True
        if has_offer:
            before = load(rows, (v, ROW_VECTORS, 0))
            if any_less(best, before):
                store(rows, (v, ROW_VECTORS, 0), minimum(best, before))
                changed_at[v] = now
                any_changed = True
    return any_changed
