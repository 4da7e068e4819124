"""Reading a graph of any kind."""

import copy
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._base.parameters import require
from .._base.tolerances import SAME_LENGTH_RTOL
from .._base.warnings import warn
from .._data.labels import NodeIndex
from .._diagnostics.not_graphs import refuse_other_type, refuse_rectangle
from .._graph.csr import merged, with_data
from .._graph.strengths import overlap_lengths, walk_lengths
from .._graph.structure import Network
from .edge_frame import frame_edges
from .edges import DEFAULT_WEIGHT, Edges, matrix_edges, networkx_edges
from .kinds import Given, Kind, identify

_LARGEST = 1e90  # paths of such edges stay within what the solvers accept
_NEARLY = 1e-3  # mirrored entries this close were probably equal before some arithmetic
_NEGATIVE_BOTH_WAYS = (
    "In an undirected graph a negative edge is a negative cycle, there and back, so no "
    "path is shortest. Use lengths of at least 0, or a directed graph. If the number "
    "marks a closed direction, remove that edge and pass directed=True."
)


def read_edges(graph: Any, weight: Hashable) -> Edges:
    """List the edges of any kind of graph, and refuse what is no graph."""
    is_name = isinstance(weight, Hashable) and not callable(weight)
    valid = is_name and not isinstance(weight, bool)
    require(valid, "weight", weight, "the name of an edge attribute, or None")
    kind, graph = identify(graph)
    if kind is Kind.NETWORKX:
        return networkx_edges(graph, weight)
    if kind is Kind.FRAME:
        return frame_edges(graph, weight)
    if kind is not Kind.SPARSE:
        refuse_other_type(graph, is_igraph=kind is Kind.IGRAPH)
    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        refuse_rectangle(graph.shape)
    return matrix_edges(graph, weight)


def check_not_sliced(given: Given, labels: np.ndarray) -> None:
    """Refuse a graph that cross-validation has cut down to a row for each label."""
    (kind, graph), n = given, len(labels)
    if kind is Kind.SPARSE:
        is_sliced = graph.shape[0] == n < graph.shape[-1]
    elif kind is Kind.FRAME and graph.shape[0] == n:
        nodes = NodeIndex(frame_edges(graph, None).nodes)
        is_sliced = np.any(nodes.search(labels) < 0)
    else:  # of a networkx graph, the neighbours of some nodes are left
        is_list = isinstance(graph, list) and len(graph) == n
        is_sliced = is_list and all(isinstance(row, Mapping) for row in graph)
    if is_sliced:
        raise ValueError(
            "The graph has a row for each label in X, and is not a whole graph with all "
            "of those nodes. Cross-validation causes this, because it cuts any metadata "
            "that is as long as X into folds. The embedding never sees y, so make the "
            "features first, with embedding.fit().transform(X, graph=graph), and "
            "cross-validate the later steps on those."
        )


def read_network(
    graph: Any,
    weight: Hashable,
    *,
    directed: bool | None = None,
    lengths: str = "given",
    by_label: bool = False,
    as_before_1_2: bool = False,
) -> Network:
    """Validate a graph and copy it.

    ``weight``, ``directed`` and ``lengths`` are those of `NodeEmbedding`. ``by_label``
    numbers the nodes in the order of their labels, so that no bit of the matrices depends
    on the order in which nodes and edges were given. ``as_before_1_2`` is for a model
    stored by such a release: "Weight" is then no name for "weight", and whole numbers may
    differ from their mirrors by rounding too.
    """
    _check_directed(directed)
    given = identify(graph)
    if as_before_1_2 and weight == DEFAULT_WEIGHT and _lacks_default_weight(given):
        weight = None
    edges = read_edges(given, weight)
    by_label = by_label and given.kind is not Kind.SPARSE  # which has one order already
    if by_label:
        edges = edges.by_label()
    if as_before_1_2:
        edges = edges._replace(whole_is_exact=False)
    if directed and edges.has_direction:
        edges = edges._replace(directed=True)
    if lengths == "given":
        return _with_given_lengths(edges, directed)
    counted = real_strengths(edges)
    strengths, directed = _adjacency(edges, counted, np.add, directed, by_label)
    if lengths == "walk":
        matrix = walk_lengths(strengths)
    else:
        matrix = overlap_lengths(strengths, directed)
    return Network(edges.nodes, matrix, directed, strengths, edges.listing)


def read_with_loops(
    graph: Any, weight: Hashable, directed: bool | None
) -> tuple[np.ndarray, sparse.csr_array]:
    """Return the labels, and all one-way edges: self-loops and negative ones too.

    A frame's edges are one-way, unless ``directed`` is false.
    """
    _check_directed(directed)
    edges = read_edges(graph, weight)
    kept = _present_lengths(edges)
    tails, heads, lengths = edges.tails[kept], edges.heads[kept], edges.weights[kept]
    is_undirected = edges.directed is False and not edges.has_direction
    if is_undirected or not (directed is None or directed):
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        lengths = np.tile(lengths, 2)
    return edges.nodes, merged(len(edges.nodes), tails, heads, lengths, np.minimum)


def _check_directed(directed: Any) -> None:
    valid = directed is None or isinstance(directed, bool | np.bool_)
    require(valid, "directed", directed, "None, True or False")


def _lacks_default_weight(given: Given) -> bool:
    kind, graph = given
    if kind is Kind.NETWORKX:
        edges = copy.copy(graph).edges(data=True)  # networkx caches a view on its graph
        return not any(DEFAULT_WEIGHT in attributes for *_, attributes in edges)
    return kind is Kind.FRAME and DEFAULT_WEIGHT not in graph.names


def _with_given_lengths(edges: Edges, directed: bool | None) -> Network:
    matrix, is_directed = _adjacency(edges, real_lengths(edges), np.minimum, directed)
    if not is_directed or edges.directed is False:
        edges.refuse(edges.weights < 0, "length", _NEGATIVE_BOTH_WAYS)
    may_repeat_a_pair = matrix.nnz < 2 * len(edges.weights)
    if edges.has_direction and directed is None and may_repeat_a_pair:
        _warn_if_directions_differ(edges)
    return Network(edges.nodes, matrix, is_directed, listing=edges.listing)


def _warn_if_directions_differ(edges: Edges) -> None:
    """Warn that a table which is read both ways has a pair with two lengths."""
    if np.all(edges.weights == edges.weights[0]):
        return
    there = merged(len(edges.nodes), edges.tails, edges.heads, edges.weights, np.minimum)
    listed_edges = with_data(there, np.ones(there.nnz, bool))
    u, v = listed_edges.multiply(listed_edges.T).nonzero()
    if not len(u):
        return
    forth, back = np.ravel(there[u, v]), np.ravel(there[v, u])
    differ = np.flatnonzero(~np.isclose(forth, back, rtol=SAME_LENGTH_RTOL, atol=0))
    if len(differ):
        k = differ[0]
        a, b = edges.nodes[[u[k], v[k]]].tolist()
        warn(
            f"Edge {(a, b)} has length {forth[k]:g} and {(b, a)} has {back[k]:g}. For "
            f"such pairs, {len(differ) // 2:,} in all, the shorter counts both ways. "
            "Pass directed=True for one-way edges, or directed=False to keep this. A "
            "factorization has no such parameter, so pass the graph and directed to "
            "shortest_path_distances, and fit the result."
        )


def real_lengths(edges: Edges) -> np.ndarray:
    """Refuse bad lengths, and mark the edges that a shortest path may take."""
    present, loops = _present_lengths(edges), edges.tails == edges.heads
    reason = "A negative self-loop is a negative cycle: remove it."
    edges.refuse(loops & (edges.weights < 0), "length", reason)
    return present & ~loops


def _present_lengths(edges: Edges) -> np.ndarray:
    """Refuse what is no length, and mark the edges that are not infinitely long."""
    lengths = edges.weights
    present = lengths < np.inf
    reason = "NaN is no length: give it one, or remove the edge."
    edges.refuse(np.isnan(lengths), "length", reason)
    reason = (
        "That is too large in size. If it stands for no edge, as in max-plus algebra, "
        "remove the edge, or negate every length for cycle_mean."
    )
    edges.refuse(lengths == -np.inf, "length", reason)
    is_huge = (lengths > _LARGEST) | (lengths < -_LARGEST)
    edges.refuse(present & is_huge, "length", "That is too large: rescale it.")
    return present


def real_strengths(edges: Edges) -> np.ndarray:
    """Refuse bad strengths, and mark the edges that count."""
    strengths = edges.weights
    tiny = (strengths > 0) & (strengths < 1 / _LARGEST**2)
    reason = "NaN is no strength: give it one, or remove the edge."
    edges.refuse(np.isnan(strengths), "strength", reason)
    reason = "A strength cannot be negative: remove the edge, or set it to 0."
    edges.refuse(strengths < 0, "strength", reason)
    reason = "That is out of range: rescale it, or set it to 0."
    edges.refuse((strengths > _LARGEST) | tiny, "strength", reason)
    return (strengths > 0) & (edges.tails != edges.heads)


def _adjacency(
    edges: Edges,
    counted: np.ndarray,
    merge: np.ufunc,
    directed: bool | None,
    adds_in_order: bool = False,
) -> tuple[sparse.csr_array, bool]:
    """Return the matrix of the edges that count, and whether to treat it as directed."""
    n, kept = len(edges.nodes), slice(None) if counted.all() else counted
    tails, heads, weights = edges.tails[kept], edges.heads[kept], edges.weights
    if merge is np.minimum and np.all(weights == 1):
        weights = np.ones(len(tails), np.int8)  # an eighth of the memory
    else:
        weights = weights[kept]
    matrix_of = partial(merged, n, merge=merge, adds_in_order=adds_in_order)
    one_way = edges.directed
    if one_way is None:  # a matrix, whose entries decide
        matrix = matrix_of(tails, heads, weights)
        one_way = not _is_symmetric(matrix, edges.whole_is_exact, directed is None)
        if not one_way:
            return matrix, bool(directed)
        if directed is None or directed:
            return matrix, True
    if one_way and (directed is None or directed):
        return matrix_of(tails, heads, weights), True
    tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    return matrix_of(tails, heads, np.tile(weights, 2)), bool(directed)


def _is_symmetric(
    matrix: sparse.csr_array, whole_is_exact: bool, warn_if_nearly: bool
) -> bool:
    mirror = matrix.T.tocsr()
    same_degrees = np.array_equal(matrix.indptr, mirror.indptr)
    if not (same_degrees and np.array_equal(matrix.indices, mirror.indices)):
        return False
    if np.array_equal(matrix.data, mirror.data):
        return True
    is_exact = whole_is_exact and np.all(matrix.data % 1 == 0)
    if not is_exact and np.allclose(
        matrix.data, mirror.data, rtol=SAME_LENGTH_RTOL, atol=0
    ):
        return True
    if warn_if_nearly and np.allclose(matrix.data, mirror.data, rtol=_NEARLY, atol=0):
        warn(
            "The adjacency matrix is nearly symmetric, but not quite, so it is read as "
            "directed. If the difference is rounding, pass directed=False. Or, if no "
            "edge has length 0, average the two: (A + A.T) / 2."
        )
    return False
