"""The paper's study of the dolphin network of Lusseau et al. (2003)."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx

from minplus_learn import SymmetricMinPlusFactorization, plot

graph = nx.read_gml(Path(os.environ["MINPLUS_DATA"]) / "dolphins.gml")
model = SymmetricMinPlusFactorization(rank=3, n_restarts=20, random_state=0).fit(graph)
for k, names in enumerate(model.closest_nodes(4)):
    print(f"Closest to waypoint {k}:", *names)
print("From Zig to Zap:", model.explain("Zig", "Zap"))

figure = plt.figure(figsize=(11, 12), layout="constrained")
ranks = range(1, len(graph) + 1)
plot.plot_residuals(graph, ranks, ax=figure.add_subplot(321, title="Distances"))
plot.plot_adjacency_residuals(graph, ranks, ax=figure.add_subplot(322, title="Adjacency"))
plot.plot_network(model, graph, ax=figure.add_subplot(323))
plot.plot_factors(model, ax=figure.add_subplot(324, projection="3d"))
plot.plot_convergence(model, ax=figure.add_subplot(325))
plot.plot_restarts(model, ax=figure.add_subplot(326))
figure.savefig("dolphins.png", dpi=80)
