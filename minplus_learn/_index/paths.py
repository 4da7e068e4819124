"""The nodes along a shortest path.

A walk steps to the neighbour through which the target is nearest, and backs out of cycles
of length 0. That can fail in an index that is not exact. Dijkstra's search then takes
over, as far as the estimated distance.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._base.tolerances import PATH_RTOL
from .._graph.csr import exact_below
from .._graph.potentials import without_negatives
from .._graph.structure import Graph
from .._kernels.index.walk import walk
from .model import IndexModel


class PathFinder:
    """An index together with the edges of its graph."""

    def __init__(self, model: IndexModel, graph: Graph) -> None:
        self.model, self.lengths = model, graph.lengths

    @cached_property
    def exact_below(self) -> float:
        return exact_below(self.lengths.data)

    @cached_property
    def depth(self) -> float:
        """No path is further below 0 than this."""
        return -float(np.minimum(self.lengths.data, 0).sum())

    def path(self, u: int, v: int, is_exact: bool) -> np.ndarray:
        """Return the nodes of a path no longer than the estimate, or none."""
        estimate = sum(self.model.route(u, v)[1:])
        if estimate == np.inf:
            return np.empty(0, int) if is_exact else self._search(u, v, np.inf)
        size = abs(estimate) + self.depth
        limit = estimate + (0 if size < self.exact_below else PATH_RTOL * size)
        nodes = self._walk(u, v, limit)
        if not len(nodes):  # within a budget, a neighbour may lack the leg that led here
            nodes = self._search(u, v, limit)
        if not len(nodes):
            raise ValueError("The graph's edges have changed since the fit. Fit again.")
        return nodes

    def _walk(self, u: int, v: int, limit: float) -> np.ndarray:
        model, lengths, n = self.model, self.lengths, len(self.model.order)
        factors = model.outgoing, model.incoming, model.numbers
        edges = lengths.indptr, lengths.indices, lengths.data
        nodes = np.empty(n, np.int64)
        nodes[0] = u
        scratch = np.full(n, np.inf), np.zeros(n, bool), nodes, np.empty(n)
        return nodes[: walk(*factors, edges, v, limit, *scratch)]

    @cached_property
    def _shifted(self) -> tuple[sparse.csr_array, np.ndarray]:
        return without_negatives(self.lengths)

    def _search(self, u: int, v: int, limit: float) -> np.ndarray:
        lengths, potential = self._shifted
        reach = max(0, limit + potential[u] - potential[v])
        distances, parents = dijkstra(lengths, True, u, True, limit=reach)
        nodes = [v] if distances[v] < np.inf else []
        # Dijkstra's parents form a tree with the root u, and v is in it.
        while nodes and nodes[-1] != u:
            nodes.append(parents[nodes[-1]])
        return np.array(nodes[::-1], int)
