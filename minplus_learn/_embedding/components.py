"""How a graph falls apart, and features for the parts that get no waypoint."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from .._parallel import Workers
from ..graph._search import search, without_negatives

_EXACT_REACH = 2048  # up to this many nodes, every strong component is a pivot
_PIVOTS = 128


def by_size(lengths: sparse.csr_array, connection: str = "weak") -> np.ndarray:
    """Return each node's component, numbered from the largest."""
    _, labels = connected_components(lengths, connection=connection)
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def subgraph(lengths: sparse.csr_array, nodes: np.ndarray) -> sparse.csr_array:
    """Return the edges among some nodes, which are in increasing order."""
    return lengths if len(nodes) == lengths.shape[0] else lengths[nodes][:, nodes]


def degrees(lengths: sparse.csr_array) -> np.ndarray:
    """Count each node's edges, in and out."""
    leaving = np.diff(lengths.indptr)
    return leaving + np.bincount(lengths.indices, minlength=len(leaving))


def share_waypoints(sizes: np.ndarray, rank: int) -> np.ndarray:
    """Count the waypoints of each major component, in proportion to its size.

    Each waypoint in turn goes to the component that would then have the most nodes per
    waypoint. One that gets none is minor.
    """
    sizes = sizes[:rank]
    shares = np.zeros(len(sizes), int)
    for _ in range(rank):
        shares[np.argmax(sizes / (shares + 1))] += 1
    return shares[shares > 0]


def hub_legs(
    lengths: sparse.csr_array, component: np.ndarray, rank: int, directed: bool
) -> np.ndarray:
    """Measure each node against the ``rank`` nodes of highest degree in its component.

    One search serves all components at once, however many there are.
    """
    _, own, sizes = np.unique(component, return_inverse=True, return_counts=True)
    order, firsts = np.lexsort((-degrees(lengths), own)), np.cumsum(sizes) - sizes
    columns = []
    for edges in [lengths.T.tocsr(), lengths] if directed else [lengths]:
        shifted, potential = without_negatives(edges)
        for k in range(rank):
            hubs = order[firsts + k % sizes]
            found = dijkstra(shifted, indices=hubs, min_only=True)
            columns.append(found + potential - potential[hubs[own]])
    legs = np.column_stack(columns)
    return np.minimum(legs, np.ptp(legs[legs < np.inf]))


def witnesses(lengths: sparse.csr_array, component: np.ndarray) -> np.ndarray:
    """Return bits for each node, such that u reaches v only if u has all of v's bits.

    For a pivot in each of the largest strong components, one bit says that the node
    reaches it, and another that it does not reach the node.
    """
    n, strong = len(component), by_size(lengths, "strong")
    bits = [np.empty((n, 0), np.uint8)]
    if strong.max() > component.max():
        pivots = np.unique(strong, return_index=True)[1]
        pivots = pivots[: n if n <= _EXACT_REACH else _PIVOTS]
        links = lengths.copy()
        links.data[:] = 1
        for edges, test in (links.T.tocsr(), np.isfinite), (links, np.isinf):
            for _, hops in search(edges, pivots, Workers()):
                bits.append(np.packbits(test(hops), axis=1))
    return np.hstack(bits)
