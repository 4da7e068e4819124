"""The one door through which every graph enters."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from .._parameters import require
from .._warnings import warn
from ._edges import Edges, matrix_edges, networkx_edges

_LONGEST = 1e90  # paths of such edges stay within what the solvers accept
_ROUNDING = 1e-6  # mirrored entries this close, relatively, are one undirected edge
_NEARLY = 1e-3  # and these probably were, before some arithmetic in float32


class Network(NamedTuple):
    """A graph without self-loops or parallel edges."""

    nodes: np.ndarray  # the labels
    lengths: sparse.csr_array  # float64, with int32 indices; a stored zero is an edge
    directed: bool


def count_nodes(graph: Any) -> int:
    """Return the size of a graph without reading it, and refuse what is no graph."""
    if isinstance(graph, nx.Graph):
        return len(graph)
    if not sparse.issparse(graph):
        raise TypeError(
            "The graph must be a networkx graph or a scipy sparse adjacency matrix; got "
            f"{type(graph).__name__}. For a dense adjacency matrix whose zeros mean no "
            "edge, pass scipy.sparse.csr_array(matrix)."
        )
    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        raise ValueError(f"An adjacency matrix must be square; got shape {graph.shape}.")
    return graph.shape[0]


def read_edges(graph: Any, weight: Hashable) -> Edges:
    """List the edges of any kind of graph."""
    count_nodes(graph)
    is_name = isinstance(weight, Hashable) and not callable(weight)
    valid = is_name and not isinstance(weight, bool)
    require(valid, "weight", weight, "the name of an edge attribute, or None")
    if isinstance(graph, nx.Graph):
        return networkx_edges(graph, weight)
    return matrix_edges(graph, weight)


def read_network(graph: Any, weight: Hashable) -> Network:
    """Validate a graph and copy it. A matrix is undirected if it is symmetric."""
    edges = read_edges(graph, weight)
    nodes, tails, heads, lengths, directed = edges
    present, loops = lengths < np.inf, tails == heads
    for bad, reason in (
        (np.isnan(lengths), "NaN is no length: give it one, or remove the edge."),
        (present & (np.abs(lengths) > _LONGEST), "That is too large: rescale it."),
        (loops & (lengths < 0), "A negative self-loop is a negative cycle: remove it."),
    ):
        edges.refuse(bad, "length", reason)

    keep = present & ~loops
    tails, heads, lengths = tails[keep], heads[keep], lengths[keep]
    if directed is False:
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        lengths = np.tile(lengths, 2)
    matrix = _shortest_edges(len(nodes), tails, heads, lengths)
    if directed is None:
        directed = not _is_symmetric(matrix)
    if not directed:
        edges.refuse(
            edges.weights < 0,
            "length",
            "In an undirected graph a negative edge is a negative cycle, there and back, "
            "so no path is shortest. Use lengths of at least 0, or a directed graph.",
        )
    return Network(nodes, matrix, directed)


def _shortest_edges(
    n: int, tails: np.ndarray, heads: np.ndarray, lengths: np.ndarray
) -> sparse.csr_array:
    """Build a matrix that keeps the shortest of parallel edges, where scipy adds them."""
    matrix = sparse.csr_array((lengths, (tails, heads)), shape=(n, n))
    if matrix.nnz < len(lengths):
        pairs = tails.astype(np.int64) * n + heads
        order = pairs.argsort()
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        matrix.sort_indices()
        matrix.data = np.minimum.reduceat(lengths[order], firsts)
    return matrix


def _is_symmetric(matrix: sparse.csr_array) -> bool:
    mirror = matrix.T.tocsr()
    same_edges = np.array_equal(matrix.indptr, mirror.indptr) and np.array_equal(
        matrix.indices, mirror.indices
    )
    if not same_edges:
        return False
    if np.allclose(matrix.data, mirror.data, rtol=_ROUNDING, atol=0):
        return True
    if np.allclose(matrix.data, mirror.data, rtol=_NEARLY, atol=0):
        warn(
            "The adjacency matrix is nearly symmetric, but not quite, so it is read as "
            "directed. If the difference is rounding, average the two: (A + A.T) / 2."
        )
    return False
