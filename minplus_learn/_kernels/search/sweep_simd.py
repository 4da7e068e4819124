"""The vector version of a sweep."""

import numpy as np

from ..compiling.intrinsics import prefetch
from ..compiling.jit import kernel, uint32
from ..compiling.simd import any_less, full_like, load, minimum, store
from .sweep import ROW_VECTORS

_CACHE_BYTES = 1 << 24  # fewer rows than this need no prefetching
_LOOKAHEAD = 16  # edges; about the rows that memory can deliver at once


@kernel
def sweep(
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
    """Do what `sweep.plain_sweep` does."""
    any_changed, last_edge = False, len(tails) - 1
    is_large = rows.size * rows.itemsize > _CACHE_BYTES
    nothing = full_like(load(rows, (0, ROW_VECTORS, 0)), np.inf)
    for v in range(start, stop, step):
        best, has_offer = nothing, False
        for edge in range(indptr[v], indptr[v + 1]):
            if is_large:
                soon = uint32(tails[min(max(edge + step * _LOOKAHEAD, 0), last_edge)])
                if changed_at[soon] >= now - 1:
                    for vector in ROW_VECTORS:
                        prefetch(rows, (soon * len(ROW_VECTORS) + vector) * rows.shape[2])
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
