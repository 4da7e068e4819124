"""The distances between all pairs of nodes."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._arrays import mirrored_tiles
from .._parallel import Workers
from ._network import count_nodes, read_network
from ._search import search

MAX_NODES = 20_000
"""The largest graph whose distance matrix is formed: 3 GiB of float64."""


def shortest_path_distances(graph: Any, weight: Hashable = "weight") -> np.ndarray:
    """Return the length of the shortest path between each pair of nodes.

    Parameters
    ----------
    graph : networkx graph or sparse matrix of shape (n_nodes, n_nodes)
        At most 20,000 nodes. Of parallel edges the shortest counts. Negative lengths
        need a directed graph with no negative cycle.
    weight : str or None, default="weight"
        The edge attribute that holds lengths. An edge without it has length 1. None
        counts hops.

    Returns
    -------
    ndarray of shape (n_nodes, n_nodes)
        Distances from row to column in the graph's node order, and infinity where there
        is no path.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn.graph import shortest_path_distances
    >>> shortest_path_distances(nx.DiGraph([("a", "b", {"weight": 2}), ("b", "c")]))
    array([[ 0.,  2.,  3.],
           [inf,  0.,  1.],
           [inf, inf,  0.]])
    """
    return all_pairs(graph, weight, Workers())


def all_pairs(graph: Any, weight: Hashable, workers: Workers) -> np.ndarray:
    """Compute `shortest_path_distances` on given workers."""
    n = count_nodes(graph)
    if n > MAX_NODES:
        raise ValueError(
            f"The graph has {n:,} nodes, and the limit for all pairs is {MAX_NODES:,}: "
            f"its distances would take {8 * n * n / 2**30:,.1f} GiB. Use "
            "minplus_learn.NodeEmbedding, which needs only distances to landmarks."
        )
    network = read_network(graph, weight)
    distances = np.empty((n, n))
    for rows, found in search(network.lengths, np.arange(n), workers):
        distances[rows] = found.T
    if not network.directed:  # the two directions add the same lengths in other orders
        for tile, mirror in mirrored_tiles(distances):
            tile[...] = mirror[...] = np.minimum(tile, mirror)
    return distances
