"""Keeping the unit of length, and stray huge edges, from changing a fit."""

import numpy as np
from scipy import sparse

from .._base.workers import Workers
from .csr import only_edges, with_data
from .search import SOURCES, search
from .structure import Graph

_HUGE = 1e3  # times the typical length: more likely a closed road than a long one
_LONGEST = 1e90  # in typical edges; the squares of longer paths would overflow
_SAMPLE_EDGES = 1 << 20  # enough for a median


def typical_length(lengths: sparse.csr_array) -> float:
    """Return the median size of the lengths that are not 0, or 1 if there is none."""
    sizes = np.abs(lengths.data[:: 1 + lengths.nnz // _SAMPLE_EDGES])
    sizes = sizes[sizes > 0]
    return float(np.quantile(sizes, 0.5, method="lower")) if len(sizes) else 1.0


def normalized(graph: Graph) -> tuple[Graph, float]:
    """Return a graph in units of a typical edge, and that unit."""
    graph = _without_huge_detours(graph)
    lengths = graph.lengths
    longest = max(lengths.data.max(initial=0), -lengths.data.min(initial=0))
    scale = max(typical_length(lengths), float(longest) / _LONGEST)
    if scale == 1:
        return graph, scale
    return Graph(with_data(lengths, lengths.data / scale), graph.directed), scale


def _without_huge_detours(graph: Graph) -> Graph:
    """Drop a few huge edges that no shortest path takes, so they count for no degree."""
    lengths = graph.lengths
    huge = np.flatnonzero(lengths.data > _HUGE * typical_length(lengths))
    tails = lengths.indptr.searchsorted(huge, side="right") - 1
    sources, column = np.unique(tails, return_inverse=True)
    if not 0 < len(sources) <= SOURCES:
        return graph
    heads = lengths.indices[huge]
    found = [block[heads] for _, block in search(graph, sources, Workers())]
    shortest = np.hstack(found)[np.arange(len(huge)), column]
    kept = np.ones(lengths.nnz, bool)
    kept[huge] = shortest > lengths.data[huge] / 2
    return Graph(only_edges(lengths, kept), graph.directed)
