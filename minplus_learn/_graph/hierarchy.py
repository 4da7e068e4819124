"""Contracting a deep graph, such as a road network, to a small core."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._base.workers import Report, silent
from .._kernels.search.bfs import hop_counts
from .._kernels.search.contraction import (
    MOST_NEIGHBOURS,
    Overlay,
    Witnesses,
    contract_nodes,
)
from .._kernels.search.heap import empty_heap
from .structure import Graph

_SLOTS_PER_EDGE = 6  # roads need about half of this; a graph that needs more keeps a core
_SPARE_SLOTS = 1 << 16
_FIRST_CHECKED_SHARE, _CHECKED_SHARE = 0.3, 0.05  # of the nodes: see `_is_shrinking`
_CALL_STEPS = 1 << 11  # between which Ctrl-C gets its turn


class Hierarchy(NamedTuple):
    """A graph with shortcuts, on nodes renumbered from the most important.

    The *core* comes first. Every shortest path can go up the hierarchy, cross the core
    and come down. Row v lists v's neighbours above it, or all of them in the core.
    """

    order: np.ndarray  # (n,): the original node behind each number
    n_core: int
    up: sparse.csr_array  # the lengths from v to those nodes
    down: sparse.csr_array  # and from them to v


def is_deep(lengths: sparse.csr_array, start: int) -> bool:
    """Tell whether paths from a node take more hops than in a small world."""
    hops = hop_counts(lengths.indptr, lengths.indices, np.array([start]))
    hops = hops[hops < np.iinfo(hops.dtype).max]
    return bool(np.median(hops) > np.log2(len(hops)))


def contract(original: Graph, n_core: int, report: Report = silent) -> Hierarchy:
    """Contract a graph down to ``n_core`` nodes, or until the rest is too dense."""
    n, graph = original.n, _overlay(original.lengths, original.directed)
    scratch = Witnesses(
        heap=empty_heap(n),
        distance=np.full(n, np.inf),
        touched=np.empty(n, np.int32),
        shortcuts=np.empty((MOST_NEIGHBOURS**2, 2), np.int64),
    )
    queue, contracted = empty_heap(n), np.empty(max(0, n - n_core), np.int32)
    n_rated, n_done, going = 0, 0, True
    n_edges, next_check = graph.degree.sum(), n * _FIRST_CHECKED_SHARE
    # A step contracts a node or rates one. Between two contractions, a node's second
    # rating equals its first, so it is then contracted or the work ends.
    while going:
        report(n_done / n)
        state = graph, scratch, queue, contracted, n_rated, n_done
        n_rated, n_done, going = contract_nodes(*state, _CALL_STEPS)
        if n_done >= next_check:
            next_check += n * _CHECKED_SHARE
            going &= _is_shrinking(graph, contracted[:n_done], n_edges)
    contracted = contracted[:n_done]
    order = np.concatenate([np.delete(np.arange(n), contracted), contracted[::-1]])
    return Hierarchy(order, n - n_done, *_upward_edges(graph, order))


def _is_shrinking(graph: Overlay, contracted: np.ndarray, n_edges: int) -> bool:
    """Tell whether the edges left have fallen at least as the root of the nodes left.

    They do on a surface. In a solid mesh they do not, and each node then takes longer
    to contract than the last, for a core that stays large.
    """
    edges_left = graph.degree.sum() - graph.degree[contracted].sum()
    return bool(edges_left <= n_edges * (1 - len(contracted) / len(graph.degree)) ** 0.5)


def _overlay(lengths: sparse.csr_array, directed: bool) -> Overlay:
    """List each pair of neighbours at both its ends, with the length each way."""
    n = lengths.shape[0]
    # Number the edges from 1, since a sum of matrices would drop a length of 0.
    parts = np.arange(1.0, lengths.nnz + 1), lengths.indices, lengths.indptr
    numbers = sparse.csr_array(parts, shape=lengths.shape)
    pairs = sparse.csr_array(numbers + 1j * numbers.T)
    by_number = np.concatenate([[np.inf], lengths.data])

    n_slots = _SLOTS_PER_EDGE * pairs.nnz + _SPARE_SLOTS
    neighbour, length = np.empty(n_slots, np.int32), np.empty((n_slots, 2))
    hops = np.empty(n_slots, np.float32)
    neighbour[: pairs.nnz], hops[: pairs.nnz] = pairs.indices, 1
    length[: pairs.nnz, 0] = by_number[pairs.data.real.astype(int)]
    length[: pairs.nnz, 1] = by_number[pairs.data.imag.astype(int)]
    start = pairs.indptr.astype(np.int64)
    degree, depth = np.diff(start), np.zeros(n, np.int32)
    return Overlay(start, degree, degree.copy(), neighbour, length, hops, depth, directed)


def _upward_edges(graph: Overlay, order: np.ndarray) -> list[sparse.csr_array]:
    n, degree = len(order), graph.degree[order]
    tails = np.repeat(np.arange(n, dtype=np.int32), degree)
    offsets = np.arange(len(tails)) - (np.cumsum(degree) - degree)[tails]
    slots = graph.start[order][tails] + offsets
    heads = np.argsort(order).astype(np.int32)[graph.neighbour[slots]]
    matrices = []
    for lengths in graph.length[slots].T:
        real = lengths < np.inf
        entries = lengths[real], (tails[real], heads[real])
        matrices.append(sparse.csr_array(entries, shape=(n, n)))
    return matrices
