"""Which pairs of a directed graph may have a path, in a few bytes for each node."""

import numpy as np

from .._base.workers import Workers
from .csr import with_data
from .search import search
from .structure import Graph

EXACT_REACH = 2048
"""Up to this many nodes, `reach_bits` tells every pair with a path from one without."""

_PIVOTS = 128  # in larger graphs; each costs two bits a node


def reach_bits(graph: Graph) -> np.ndarray:
    """Return bytes for each node, such that u reaches v only if u has all of v's bits.

    For a pivot in each of the largest strong components, one bit says that the node
    reaches it, and another that it does not reach the node.
    """
    bits = [np.empty((graph.n, 0), np.uint8)]
    if graph.strong_components.max() > graph.components.max():
        _, pivots = np.unique(graph.strong_components, return_index=True)
        pivots = pivots[: graph.n if graph.n <= EXACT_REACH else _PIVOTS]
        links = Graph(with_data(graph.lengths, np.ones(graph.lengths.nnz, np.int8)), True)
        for edges, test in (links.reverse, np.isfinite), (links, np.isinf):
            for _, hops in search(edges, pivots, Workers()):
                bits.append(np.packbits(test(hops), axis=1))
    return np.hstack(bits)


def may_reach(
    component: np.ndarray, bits: np.ndarray, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """Tell for each pair whether components and `reach_bits` allow a path from u to v."""
    return (component[u] == component[v]) & ~(bits[v] & ~bits[u]).any(axis=-1)
