"""The paper's study of the dolphin network of Lusseau et al. (2003).

Pass the path of dolphins.gml, which is on Mark Newman's page of network data (see
docs/benchmarks.md). Without one, it studies Zachary's karate club.
"""

import sys

import matplotlib.pyplot as plt
import networkx as nx

from minplus_learn import SymmetricMinPlusFactorization, plot

network = (
    nx.read_gml(sys.argv[1]) if sys.argv[1:] else nx.Graph(nx.karate_club_graph().edges)
)
model = SymmetricMinPlusFactorization(rank=3, n_restarts=20, random_state=0).fit(network)
for k, names in enumerate(model.closest_nodes(4)):
    print(f"Closest to waypoint {k}:", *names)
first, last = model.nodes_[[0, -1]]
print(f"From {first} to {last}:", model.explain(first, last))

figure = plt.figure(figsize=(11, 12), layout="constrained")
ranks = range(1, len(network) + 1)
plot.plot_residuals(network, ranks, ax=figure.add_subplot(321, title="Distances"))
plot.plot_adjacency_residuals(
    network, ranks, ax=figure.add_subplot(322, title="Adjacency")
)
plot.plot_network(model, network, ax=figure.add_subplot(323))
plot.plot_factors(model, ax=figure.add_subplot(324, projection="3d"))
plot.plot_convergence(model, ax=figure.add_subplot(325))
plot.plot_restarts(model, ax=figure.add_subplot(326))
figure.savefig("dolphins.png", dpi=80)
