"""Keeping the unit of length, and stray huge edges, from changing a fit."""

import numpy as np
from scipy import sparse

from .._parallel import Workers
from ._csr import with_data
from ._search import SOURCES, search

_HUGE = 1e3  # times the typical length: more likely a closed road than a long one
_LONGEST = 1e90  # in typical edges
_SAMPLE_EDGES = 1 << 20  # enough for a median


def typical_length(lengths: sparse.csr_array) -> float:
    """Return the median size of the lengths that are not 0, or 1 if there is none."""
    sizes = np.abs(lengths.data[:: 1 + lengths.nnz // _SAMPLE_EDGES])
    sizes = sizes[sizes > 0]
    return float(np.quantile(sizes, 0.5, method="lower")) if len(sizes) else 1.0


def normalized(lengths: sparse.csr_array) -> tuple[sparse.csr_array, float]:
    """Return the lengths in units of a typical edge, and that unit."""
    lengths = _without_huge_detours(lengths)
    scale = max(typical_length(lengths), _least_scale(lengths))
    if scale == 1:
        return lengths, scale
    return with_data(lengths, lengths.data / scale), scale


def _least_scale(lengths: sparse.csr_array) -> float:
    """In a smaller unit, the squares of the longest paths would overflow."""
    longest = max(lengths.data.max(initial=0), -lengths.data.min(initial=0))
    return float(longest) / _LONGEST


def _without_huge_detours(lengths: sparse.csr_array) -> sparse.csr_array:
    """Drop a few huge edges that no shortest path takes, so they count for no degree."""
    huge = np.flatnonzero(lengths.data > _HUGE * typical_length(lengths))
    tails = lengths.indptr.searchsorted(huge, side="right") - 1
    sources, column = np.unique(tails, return_inverse=True)
    if not 0 < len(sources) <= SOURCES:
        return lengths
    heads = lengths.indices[huge]
    found = [block[heads] for _, block in search(lengths, sources, Workers())]
    shortest = np.hstack(found)[np.arange(len(huge)), column]
    kept = np.ones(lengths.nnz, bool)
    kept[huge] = shortest > lengths.data[huge] / 2
    indptr = np.concatenate([[0], np.cumsum(kept)])[lengths.indptr].astype(np.int32)
    parts = lengths.data[kept], lengths.indices[kept], indptr
    return sparse.csr_array(parts, shape=lengths.shape)
