"""The one door through which every graph enters."""

import copy
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from .._parameters import require

_LONGEST = 1e90  # paths of such edges stay within what the solvers accept
_ROUNDING = 1e-6  # mirrored entries this close, relatively, are one undirected edge


class Network(NamedTuple):
    """A graph without self-loops or parallel edges."""

    nodes: np.ndarray  # the labels
    lengths: sparse.csr_array  # float64, with int32 indices; a stored zero is an edge
    directed: bool


def label_array(labels: Collection[Hashable]) -> np.ndarray:
    """Hold labels in a flat array, without unpacking tuples or unifying types."""
    return np.fromiter(labels, object, len(labels))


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


def read_network(graph: Any, weight: Hashable) -> Network:
    """Validate a graph and copy it. A matrix is undirected if it is symmetric."""
    n = count_nodes(graph)
    valid = isinstance(weight, Hashable) and not callable(weight)
    valid = valid and not isinstance(weight, bool)
    require(valid, "weight", weight, "the name of an edge attribute, or None")
    labelled = isinstance(graph, nx.Graph)
    nodes = label_array(graph) if labelled else np.arange(n)
    tails, heads, lengths = (_graph_edges if labelled else _matrix_edges)(graph, weight)

    def refuse(bad: np.ndarray, reason: str) -> None:
        if bad.any():
            e = bad.argmax()
            edge = tuple(nodes[[tails[e], heads[e]]].tolist())
            raise ValueError(f"Edge {edge} has length {lengths[e]:g}. {reason}")

    refuse(np.isnan(lengths), "NaN is no length: give it one, or remove the edge.")
    present = lengths < np.inf
    refuse(present & (np.abs(lengths) > _LONGEST), "That is too large: rescale it.")
    loops = tails == heads
    refuse(loops & (lengths < 0), "A negative self-loop is a negative cycle: remove it.")

    keep = present & ~loops
    edges = tails[keep], heads[keep], lengths[keep]
    if labelled and not graph.is_directed():
        edges = np.r_[edges[:2]], np.r_[edges[1::-1]], np.tile(edges[2], 2)
    matrix = _shortest_edges(n, *edges)
    directed = graph.is_directed() if labelled else not _is_symmetric(matrix)
    if not directed:
        refuse(
            lengths < 0,
            "In an undirected graph a negative edge is a negative cycle, there and back, "
            "so no path is shortest. Use lengths of at least 0, or a directed graph.",
        )
    return Network(nodes, matrix, directed)


def _graph_edges(graph: nx.Graph, weight: Hashable) -> tuple[np.ndarray, ...]:
    graph = copy.copy(graph)  # shallow: networkx caches its views on the object
    position = {node: i for i, node in enumerate(graph)}
    tails, heads, lengths, named = [], [], [], False
    for u, v, attributes in graph.edges(data=True):
        length = 1.0
        if weight is not None and weight in attributes:
            length, named = _as_length(attributes[weight], (u, v)), True
        tails.append(position[u])
        heads.append(position[v])
        lengths.append(length)
    if tails and not named and weight not in ("weight", None):
        found = {name for *_, attributes in graph.edges(data=True) for name in attributes}
        raise ValueError(
            f"No edge has the attribute {weight!r}. The attributes found are "
            f"{sorted(found, key=str)}. Pass one as weight, or weight=None to count hops."
        )
    return np.array(tails, np.int32), np.array(heads, np.int32), np.array(lengths, float)


def _as_length(value: Any, edge: tuple[Hashable, Hashable]) -> float:
    try:
        if not isinstance(value, np.complexfloating | np.timedelta64):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"Edge {edge} has length {value!r}, which is not a real number. Correct it, or "
        "pass weight=None to count hops."
    )


def _matrix_edges(matrix: Any, weight: Hashable) -> tuple[np.ndarray, ...]:
    expected = '"weight" or None for a sparse matrix, whose edges have no attributes'
    require(weight in ("weight", None), "weight", weight, expected)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"Edge lengths must be real numbers; got dtype {matrix.dtype}.")
    entries = matrix.tocoo()
    # A block format pads with zeros, and False says that there is no edge.
    padded = matrix.format == "bsr" or matrix.dtype == bool
    stored = entries.data != 0 if padded else slice(None)
    lengths = entries.data[stored].astype(float)
    if weight is None:
        lengths[:] = 1
    tails, heads = entries.row[stored], entries.col[stored]
    return tails.astype(np.int32, copy=False), heads.astype(np.int32, copy=False), lengths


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
    return (
        np.array_equal(matrix.indptr, mirror.indptr)
        and np.array_equal(matrix.indices, mirror.indices)
        and np.allclose(matrix.data, mirror.data, rtol=_ROUNDING, atol=0)
    )
