"""Graphs in, distances out; and the graphs that the paper attaches to matrices.

A graph is a networkx graph, or a scipy sparse adjacency matrix in which every stored
entry is an edge. An edge's weight is its length.
"""

from ._distances import shortest_path_distances
from ._precedence import bipartite_graph, precedence_graph, tripartite_graph

__all__ = [
    "bipartite_graph",
    "precedence_graph",
    "shortest_path_distances",
    "tripartite_graph",
]
