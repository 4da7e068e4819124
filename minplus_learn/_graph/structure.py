"""A graph on numbered nodes, which works out each fact about itself once."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .csr import with_data


class Graph:
    """Edges without self-loops or parallel ones. Undirected ones are stored both ways."""

    def __init__(self, lengths: sparse.csr_array, directed: bool) -> None:
        self.lengths = lengths  # float64, or int8 if all are 1; a stored 0 is an edge
        self.directed = directed
        self.n: int = lengths.shape[0]

    @property
    def reverse(self) -> "Graph":
        """The graph with every edge turned round."""
        return self._transpose if self.directed else self

    @cached_property
    def _transpose(self) -> "Graph":
        return Graph(self.lengths.T.tocsr(), directed=True)

    @property
    def sides(self) -> list["Graph"]:
        """The graph, and then its reverse if that differs."""
        return [self, self.reverse] if self.directed else [self]

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of each node's edges; in a directed graph, in and out."""
        return np.sum([np.diff(side.lengths.indptr) for side in self.sides], axis=0)

    @cached_property
    def components(self) -> np.ndarray:
        """Each node's component, whatever the direction, numbered from the largest."""
        return self._numbered("weak") if self.directed else self.strong_components

    @cached_property
    def strong_components(self) -> np.ndarray:
        """Like `components`, for nodes that reach one another."""
        return self._numbered("strong")

    def _numbered(self, connection: str) -> np.ndarray:
        _, labels = connected_components(self.lengths, connection=connection)
        largest_first = np.argsort(-np.bincount(labels), kind="stable")
        return np.argsort(largest_first).astype(np.int32)[labels]

    def subgraph(self, nodes: np.ndarray) -> "Graph":
        """Return some whole components, whose nodes are listed in increasing order."""
        if len(nodes) == self.n:
            return self
        numbers = np.full(self.n, -1, np.int32)
        numbers[nodes] = np.arange(len(nodes))
        rows = self.lengths[nodes]
        parts = rows.data, numbers[rows.indices], rows.indptr.astype(np.int32, copy=False)
        return Graph(sparse.csr_array(parts, shape=(len(nodes),) * 2), self.directed)


class Network(Graph):
    """A user's graph: it has labels, and may have been given strengths, not lengths."""

    def __init__(
        self,
        nodes: np.ndarray,
        lengths: sparse.csr_array,
        directed: bool,
        strengths: sparse.csr_array | None = None,
        listing: np.ndarray | None = None,
    ) -> None:
        super().__init__(lengths, directed)
        self.nodes, self.strengths = nodes, strengths
        self.listing = listing
        """The nodes' numbers in the user's order, or None if that is their own."""

    def two_way_links(self) -> sparse.csr_array:
        """Return a matrix that stores each pair of neighbours, in both directions."""
        return self.two_way_strengths() if self.directed else self.lengths

    def one_way_strengths(self) -> sparse.csr_array:
        """Return the strength of each edge, which is 1 if the weights are lengths."""
        if self.strengths is None:
            return with_data(self.lengths, np.ones(self.lengths.nnz))
        return self.strengths

    def two_way_strengths(self) -> sparse.csr_array:
        """Return how strongly each pair of nodes is joined, in either direction."""
        one_way = self.one_way_strengths()
        return sparse.csr_array(one_way + one_way.T) if self.directed else one_way
