"""Complete a table of travel times from a tenth of its pairs."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

from minplus_learn import complete_table
from minplus_learn.graph import shortest_path_distances

rng = np.random.default_rng(0)
town = nx.grid_2d_graph(40, 40)
for (x, y), _, road in town.edges(data=True):
    is_main_road = x % 10 == 0 or y % 10 == 0
    road["weight"] = rng.uniform(0.3, 0.5) if is_main_road else rng.uniform(1, 2)
stops = rng.choice(list(town), 300, replace=False)
minutes = shortest_path_distances(town, sources=stops, targets=stops)

bought = np.triu(rng.random(minutes.shape) < 0.1, 1)
bought |= bought.T
estimates = complete_table(np.where(bought, minutes, np.nan), random_state=0)

truth, found = minutes[~bought], estimates[~bought]
print(f"Mean error: {np.mean(abs(found - truth)) / truth.mean():.1%} of the mean time")
figure, ax = plt.subplots(figsize=(5, 5), layout="constrained")
ax.plot(truth, found, ".", markersize=1, alpha=0.1)
ax.axline((0, 0), slope=1, color="black", linewidth=1)
ax.set(xlabel="True minutes", ylabel="Estimated minutes", title="Pairs not measured")
figure.savefig("complete_table.png", dpi=110)
