"""The order of the waypoints, which decides how many legs an exact index needs."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._base.workers import Report
from .._graph.csr import edge_tails, with_data
from .._graph.hierarchy import contract, is_deep
from .._graph.structure import Graph
from .._kernels.index.path_cover import cover_paths

# The greedy cover holds a tree for each node of the core, so it costs the square of this.
_CORE_NODES = 2500
_TIE_BREAK = 1e-9  # of the mean length, so that the trees agree on which path to take


def importance_order(
    graph: Graph, rng: np.random.Generator, report: Report
) -> np.ndarray:
    """List the nodes, with those that many shortest paths pass first.

    In a small world that is by degree. A deep graph, like a road network, is contracted,
    and its core ordered by a greedy cover of its paths.
    """
    hub = int(np.argmax(graph.degrees * (graph.components == 0)))
    if not is_deep(graph.lengths, hub):
        return _by_degree(graph.degrees, rng)
    order, n_core, up, _ = contract(graph, _CORE_NODES, report)
    core = up[:n_core][:, :n_core]
    if n_core <= _CORE_NODES:
        order[:n_core] = order[_by_path_cover(core, rng)]
    else:
        order[:n_core] = order[_by_degree(Graph(core, graph.directed).degrees, rng)]
    return order


def _by_degree(degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Break ties at random: taken in order, a chain would need a leg for every pair."""
    shuffled = rng.permutation(len(degree))
    return shuffled[np.argsort(-degree[shuffled], kind="stable")]


def _by_path_cover(lengths: sparse.csr_array, rng: np.random.Generator) -> np.ndarray:
    n = lengths.shape[0]
    # With no length of 0, a child is always further than its parent.
    mean_length = lengths.data.sum() / max(1, lengths.nnz) or 1
    noise = _TIE_BREAK * mean_length * (1 + rng.random(n))
    ends = noise[edge_tails(lengths)] + noise[lengths.indices]
    perturbed = with_data(lengths, lengths.data + ends)
    distances, parents = dijkstra(perturbed, return_predecessors=True)
    nearest_last = np.argsort(-distances, axis=1).astype(np.int16)
    paths = np.isfinite(distances).astype(np.int16)
    links, stack = np.full((n, n, 2), -1, np.int16), np.empty(n, np.int16)
    order = np.empty(n, np.int64)
    cover_paths(parents, nearest_last, paths, links, np.zeros((2, n)), stack, order)
    return order
