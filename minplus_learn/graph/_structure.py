"""Degrees, components and reachability."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._parallel import Workers
from ._csr import edge_tails, with_data
from ._search import search

EXACT_REACH = 2048
"""Up to this many nodes, `reach_bits` tells every pair with a path from one without."""

_PIVOTS = 128  # in larger graphs; each costs two bits a node


def components(lengths: sparse.csr_array, connection: str = "weak") -> np.ndarray:
    """Return each node's component, numbered from the largest.

    In an undirected graph, "strong" finds the same ones without transposing it.
    """
    _, labels = connected_components(lengths, connection=connection)
    largest_first = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(largest_first).astype(np.int32)[labels]


def subgraph(lengths: sparse.csr_array, nodes: np.ndarray) -> sparse.csr_array:
    """Return the edges of whole components, whose nodes are in increasing order."""
    if len(nodes) == lengths.shape[0]:
        return lengths
    numbers = np.full(lengths.shape[0], -1, np.int32)
    numbers[nodes] = np.arange(len(nodes))
    rows = lengths[nodes]
    parts = rows.data, numbers[rows.indices], rows.indptr.astype(np.int32, copy=False)
    return sparse.csr_array(parts, shape=(len(nodes), len(nodes)))


def within_components(edges: sparse.csr_array, component: np.ndarray) -> sparse.csr_array:
    """Drop the edges whose ends are in different components. No value may be 0."""
    inside = component[edge_tails(edges)] == component[edges.indices]
    kept = with_data(edges, edges.data * inside).copy()
    kept.eliminate_zeros()
    return kept


def degrees(lengths: sparse.csr_array) -> np.ndarray:
    """Count each node's edges, in and out."""
    counts = np.diff(lengths.indptr).astype(np.int64)
    np.add.at(counts, lengths.indices, 1)  # `bincount` would copy the indices
    return counts


def reach_bits(
    lengths: sparse.csr_array, component: np.ndarray, directed: bool
) -> np.ndarray:
    """Return bytes for each node, such that u reaches v only if u has all of v's bits.

    For a pivot in each of the largest strong components, one bit says that the node
    reaches it, and another that it does not reach the node.
    """
    n = len(component)
    bits = [np.empty((n, 0), np.uint8)]
    strong = components(lengths, "strong") if directed else component
    if strong.max() > component.max():
        _, pivots = np.unique(strong, return_index=True)
        pivots = pivots[: n if n <= EXACT_REACH else _PIVOTS]
        links = lengths.copy()
        links.data[:] = 1
        for edges, test in (links.T.tocsr(), np.isfinite), (links, np.isinf):
            for _, hops in search(edges, pivots, Workers()):
                bits.append(np.packbits(test(hops), axis=1))
    return np.hstack(bits)


def may_reach(
    component: np.ndarray, bits: np.ndarray, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """Tell for each pair whether components and `reach_bits` allow a path from u to v."""
    return (component[u] == component[v]) & ~(bits[v] & ~bits[u]).any(axis=-1)
