"""Factorize a network at rank 3, print its neighbourhoods, and draw them."""

import argparse
import textwrap

import networkx as nx
import numpy as np

from minplus_learn import SymmetricMinPlusFactorization
from minplus_learn.graph import shortest_path_distances
from minplus_learn.plot import plot_network

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("graph", nargs="?", help="a GML file; by default, Les Misérables")
path = parser.parse_args().graph

try:
    network = nx.read_gml(path) if path else nx.les_miserables_graph()
    # Count hops: the weights of most social networks are strengths, not lengths.
    model = SymmetricMinPlusFactorization(rank=3, weight=None, random_state=0).fit(
        network
    )
except (OSError, ValueError, nx.NetworkXError) as error:
    parser.error(f"cannot use {path}: {error}")

print(f"{len(network)} nodes, {network.number_of_edges()} edges, rank 3")
for k, legs in enumerate(model.embedding_.T):
    members = [str(model.nodes_[i]) for i in legs.argsort() if model.labels_[i] == k]
    print(f"\nNeighbourhood {k}: {len(members)} nodes, the most central first")
    print(textwrap.fill(", ".join(members), 88))

D = shortest_path_distances(network, weight=None)
norm = np.linalg.norm(np.minimum(D, D[np.isfinite(D)].max()))
print(f"\nRelative residual: {model.reconstruction_err_ / norm:.4f}")
plot_network(model, network).figure.savefig("demo.png", dpi=110)
print("Saved demo.png")
