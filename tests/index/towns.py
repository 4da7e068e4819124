"""Graphs and indexes that the tests of this folder share."""

import networkx as nx
import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from scipy import sparse
from support import with_lengths

from minplus_learn import DistanceIndex

TOWN = with_lengths(nx.grid_2d_graph(14, 14))
STOPS = list(TOWN)[::5]


def index(graph, max_legs=None, X=None, **parameters):
    return DistanceIndex(graph, max_legs, random_state=0, **parameters).fit(X)


@st.composite
def graphs(draw):
    kind = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiDiGraph]))
    least = -2 if kind is not nx.Graph and draw(st.booleans()) else 0
    lengths = st.integers(least, 9) | st.sampled_from([0.1, 0.7, 1e-9, 1e6])
    nodes, graph = st.integers(0, 11), nx.empty_graph(12, kind)
    graph.add_weighted_edges_from(
        draw(st.lists(st.tuples(nodes, nodes, lengths), max_size=40))
    )
    assume(not nx.negative_edge_cycle(graph))
    return graph


def grid(side, lengths, directed=False):
    """Return a sparse grid, each of whose lengths is drawn by ``lengths(count)``."""
    edges = nx.to_scipy_sparse_array(nx.grid_2d_graph(side, side), format="coo")
    drawn = lengths(edges.nnz).astype(float)
    u, v = edges.row.astype(np.int32), edges.col.astype(np.int32)
    if not directed:
        u, v, drawn = u[u < v], v[u < v], drawn[u < v]
        u, v, drawn = np.append(u, v), np.append(v, u), np.tile(drawn, 2)
    return sparse.csr_array((drawn, (u, v)))
