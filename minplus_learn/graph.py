"""Shortest-path distances of a graph, and the graphs that matrices stand for.

A graph is a networkx graph, a frame of edges, or a scipy sparse adjacency matrix in which
every stored entry is an edge. An edge's weight is its length. ``A ⊗ B`` stands for the
min-plus product, whose entry (i, j) is ``min(A[i, :] + B[:, j])``.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from ._base.workers import Workers
from ._diagnostics.advice import advise_on_graph
from ._graph.table import distance_table
from ._input.arrays import check_inner, semiring_array
from ._input.matrix import square_array
from ._input.network import read_network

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
        A graph on the nodes 0 to n - 1, whose shortest-path distances are
        ``kleene_star(A)``.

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
        A graph with a node ``("x", i)`` for each row and a node ``("y", k)`` for each
        column. Their attribute ``layer`` is 0 and 1 respectively. The shortest walks of
        two edges between rows have the lengths ``A ⊗ A.T``.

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
        A graph with the nodes ``("x", i)``, ``("y", k)`` and ``("z", j)``. Their
        attribute ``layer`` is 0, 1 and 2 respectively.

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
        The graph. If it has parallel edges, the shortest one counts. Negative lengths are
        allowed only in a directed graph with no negative cycle.
    weight : str or None, default="weight"
        The edge attribute that holds the lengths. An edge without it has length 1. With
        None, every edge has length 1.
    sources, targets : array-like of node labels, default=None
        The nodes for the rows and for the columns of the result. None stands for every
        node, in the graph's order. The result may have up to 400 million entries, which
        is 20,000 by 20,000.

        .. versionadded:: 1.1
    directed : bool, default=None
        With None, a networkx graph keeps its own kind, a sparse matrix is directed unless
        it is symmetric, and a frame is undirected. False makes every edge lead both ways.
        True makes each edge of a frame lead only from source to target.

        .. versionadded:: 1.2

    Returns
    -------
    ndarray of shape (n_sources, n_targets)
        The distances, with infinity where there is no path.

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
    advise_on_graph(network)
    return distance_table(network, Workers(), sources, targets)
