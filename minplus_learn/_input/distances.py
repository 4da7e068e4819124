"""Tables of shortest-path distances."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._base.arrays import mirrored_tiles
from .._base.workers import Workers
from .._graph.search import search
from .._graph.structure import Network
from .._graph.table import check_table_size
from .labels import NodeIndex
from .network import read_network


def shortest_path_distances(
    graph: Any,
    weight: Hashable = "weight",
    *,
    sources: Any = None,
    targets: Any = None,
    directed: bool | None = None,
) -> np.ndarray:
    """Return the length of the shortest path from each source to each target.

    Parameters
    ----------
    graph : networkx graph, sparse matrix or data frame of edges
        Of parallel edges the shortest counts. Negative lengths need a directed graph
        with no negative cycle.
    weight : str or None, default="weight"
        The edge attribute that holds lengths. An edge without it has length 1. None
        counts hops.
    sources, targets : array-like of node labels, default=None
        The rows and the columns. None stands for every node, in the graph's order. The
        table may have as many entries as 20,000 squared.
    directed : bool, default=None
        None follows the graph. False ignores direction, and True reads a frame's edges
        as one-way.

    Returns
    -------
    ndarray of shape (n_sources, n_targets)
        Infinity where there is no path.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn.graph import shortest_path_distances
    >>> roads = nx.DiGraph([("a", "b", {"weight": 2}), ("b", "c", {"weight": 1})])
    >>> shortest_path_distances(roads)
    array([[ 0.,  2.,  3.],
           [inf,  0.,  1.],
           [inf, inf,  0.]])
    >>> shortest_path_distances(roads, sources=["a"], targets=["c", "b"])
    array([[3., 2.]])
    """
    network = read_network(graph, weight, directed=directed)
    return distance_table(network, Workers(), sources, targets)


def distance_table(
    network: Network,
    workers: Workers,
    sources: Any = None,
    targets: Any = None,
) -> np.ndarray:
    """Compute `shortest_path_distances` on given workers."""
    index = NodeIndex(network.nodes)
    rows, columns = index.rows(sources), index.rows(targets)
    advice = (
        "Ask for fewer, with the sources and targets of shortest_path_distances. Or use "
        "DistanceIndex for distances, and NodeEmbedding for features."
    )
    check_table_size(len(rows), len(columns), advice)
    distances = np.empty((len(rows), len(columns)))
    if not distances.size:
        return distances
    if len(columns) < len(rows):  # search from the fewer
        for block, found in search(network.reverse, columns, workers):
            distances[:, block] = found[rows]
    else:
        wanted = slice(None) if targets is None else columns
        for block, found in search(network, rows, workers):
            distances[block] = found[wanted].T
    if not network.directed and np.array_equal(rows, columns):
        # The two directions add the same lengths in other orders.
        for tile, mirror in mirrored_tiles(distances):
            tile[...] = mirror[...] = np.minimum(tile, mirror)
    return distances
