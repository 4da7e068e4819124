"""Shortest paths from a block of sources at once, as sparse min-plus products.

Each node has a row of `ROW_VECTORS` vectors, which holds its distance from each source.
Relaxing an edge is then a few vector operations, however many sources it improves.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiling.jit import kernel, read_only
from ..compiling.vectors import VECTOR_BYTES, Vectorized, aligned_zeros

ROW_VECTORS = (0, 1, 2, 3)


class Arcs(NamedTuple):
    """The edges into each node, in CSR form."""

    indptr: np.ndarray
    tails: np.ndarray
    lengths: np.ndarray  # in the float type of the rows


def row_width(dtype: Any) -> int:
    """Count the sources that a row holds: 64 in float32, and 32 in float64."""
    return len(ROW_VECTORS) * VECTOR_BYTES // np.dtype(dtype).itemsize


def start_rows(n: int, sources: np.ndarray, dtype: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``rows`` and ``changed_at`` of `sweep`, as after a sweep number 1."""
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
    indptr, tails, lengths = map(read_only, arcs)
    return _sweep(indptr, tails, lengths, vectors, changed_at, *visits, now)


@kernel
def plain_sweep(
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
    """The loops of `sweep`, on rows of shape (n, vectors, lanes)."""
    any_changed = False
    for v in range(start, stop, step):
        for edge in range(indptr[v], indptr[v + 1]):
            if changed_at[tails[edge]] < now - 1:
                continue
            for vector in range(rows.shape[1]):
                for lane in range(rows.shape[2]):
                    offer = rows[tails[edge], vector, lane] + lengths[edge]
                    if offer < rows[v, vector, lane]:
                        rows[v, vector, lane], changed_at[v] = offer, now
                        any_changed = True
    return any_changed


_sweep = Vectorized(plain_sweep)
