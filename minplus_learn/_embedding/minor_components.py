"""Which components get waypoints, and features for those that get none."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._graph.potentials import without_negatives
from .._graph.structure import Graph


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


def hub_legs(graph: Graph, rank: int) -> np.ndarray:
    """Measure each node against the ``rank`` nodes of highest degree in its component.

    One search serves all components at once, however many there are.
    """
    own, sizes = graph.components, np.bincount(graph.components)
    by_degree = np.lexsort((-graph.degrees, own))
    firsts = np.cumsum(sizes) - sizes
    columns = []
    for side in reversed(graph.sides):
        shifted, potential = without_negatives(side.lengths)
        for k in range(rank):
            hubs = by_degree[firsts + k % sizes]
            found = dijkstra(shifted, indices=hubs, min_only=True)
            columns.append(found + potential - potential[hubs[own]])
    legs = np.column_stack(columns)
    return np.minimum(legs, np.ptp(legs[legs < np.inf]))
