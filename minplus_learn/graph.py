"""Graphs in, distances out; and the graphs that the paper attaches to matrices.

A graph is a networkx graph, a frame of edges, or a scipy sparse adjacency matrix in which
every stored entry is an edge. An edge's weight is its length.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from ._base.workers import Workers
from ._input.arrays import check_inner, semiring_array
from ._input.network import distance_table, read_network
from ._input.places import square_array

__all__ = [
    "bipartite_graph",
    "precedence_graph",
    "shortest_path_distances",
    "tripartite_graph",
]


def precedence_graph(A: ArrayLike) -> nx.DiGraph:
    """Return the graph with an edge of length ``A[i, j]`` from node i to node j.

    Parameters
    ----------
    A : array-like of shape (n, n)
        Edge lengths, infinite where there is no edge.

    Returns
    -------
    networkx.DiGraph
        Nodes 0 to n - 1. Its distances are ``kleene_star(A)``.

    Examples
    --------
    >>> from minplus_learn.graph import precedence_graph
    >>> list(precedence_graph([[float("inf"), 0], [3, 1]]).edges(data="weight"))
    [(0, 1, 0.0), (1, 0, 3.0), (1, 1, 1.0)]
    """
    A = square_array(A, "A")
    graph = nx.empty_graph(len(A), nx.DiGraph)
    _connect(graph, range(len(A)), range(len(A)), A)
    return graph


def bipartite_graph(A: ArrayLike) -> nx.Graph:
    """Return the undirected graph that joins each row of a matrix to each column.

    Parameters
    ----------
    A : array-like of shape (n, k)
        Edge lengths, infinite where there is no edge.

    Returns
    -------
    networkx.Graph
        Nodes ``("x", i)`` and ``("y", k)``, whose attribute ``layer`` is 0 and 1. The
        shortest walks of two edges between rows have the lengths ``A ⊗ A.T``.

    Examples
    --------
    >>> from minplus_learn.graph import bipartite_graph
    >>> list(bipartite_graph([[1], [2]]).edges(data="weight"))
    [(('x', 0), ('y', 0), 1.0), (('x', 1), ('y', 0), 2.0)]
    """
    graph = nx.Graph()
    _add_layers(graph, semiring_array(A, "A"))
    return graph


def tripartite_graph(A: ArrayLike, B: ArrayLike) -> nx.DiGraph:
    """Return the directed graph of three layers whose paths make up ``A ⊗ B``.

    Parameters
    ----------
    A : array-like of shape (n, k)
        Lengths of the edges from the first layer to the second.
    B : array-like of shape (k, m)
        Lengths of the edges from the second layer to the third.

    Returns
    -------
    networkx.DiGraph
        Nodes ``("x", i)``, ``("y", k)`` and ``("z", j)``, whose attribute ``layer`` is
        0, 1 and 2.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn.graph import tripartite_graph
    >>> layers = tripartite_graph([[1, 4]], [[5], [0]])
    >>> nx.shortest_path(layers, ("x", 0), ("z", 0), weight="weight")
    [('x', 0), ('y', 1), ('z', 0)]
    """
    A, B = semiring_array(A, "A"), semiring_array(B, "B")
    check_inner(A, B)
    graph = nx.DiGraph()
    _add_layers(graph, A, B)
    return graph


def _add_layers(graph: nx.Graph, *matrices: np.ndarray) -> None:
    sizes = [len(matrices[0]), *(matrix.shape[1] for matrix in matrices)]
    layers = [[("xyz"[depth], i) for i in range(n)] for depth, n in enumerate(sizes)]
    for depth, layer in enumerate(layers):
        graph.add_nodes_from(layer, layer=depth)
    for depth, matrix in enumerate(matrices):
        _connect(graph, layers[depth], layers[depth + 1], matrix)


def _connect(
    graph: nx.Graph, tails: Sequence[Hashable], heads: Sequence[Hashable], A: np.ndarray
) -> None:
    edges = np.argwhere(np.inf > A).tolist()
    graph.add_weighted_edges_from((tails[i], heads[j], float(A[i, j])) for i, j in edges)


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

        .. versionadded:: 1.1
    directed : bool, default=None
        None follows the graph. False ignores direction, and True reads a frame's edges
        as one-way.

        .. versionadded:: 1.2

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
