"""Exact and budgeted travel times on a road network, and zones among its stops.

Pass a CSV file with the columns source, target and minutes, such as the Chicago Sketch
network (see docs/benchmarks.md). Without one, it makes up a town.
"""

import sys

import networkx as nx
import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from minplus_learn import DistanceIndex, SymmetricMinPlusFactorization, plot

rng = np.random.default_rng(0)
if len(sys.argv) > 1:
    links, pos = pd.read_csv(sys.argv[1]), None
else:
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    links = nx.to_pandas_edgelist(grid.to_directed())
    links["minutes"] = rng.uniform(0.5, 3, len(links))
    pos = {junction: divmod(junction, 30) for junction in grid}

exact = DistanceIndex(links, weight="minutes", directed=True, random_state=0).fit()
print(f"Exact, with {exact.n_legs_.mean():.0f} legs a junction")
for start, end in rng.choice(exact.nodes_, (3, 2)):
    route = exact.explain(start, end)
    print(f"{start} to {end} by {route.waypoint}: {route.length:.1f} minutes")
print("Junctions on the last route:", *exact.path(start, end))
print("Within ten minutes of its start:", len(exact.radius_neighbors([start], 10)[1][0]))
if pos is not None:  # the file has no coordinates
    plot.plot_route(exact, start, end, pos=pos, radius=10).figure.savefig("roads.png")

small = DistanceIndex(links, 16, weight="minutes", directed=True, random_state=0).fit()
print(f"With at most 16 legs, routes are {-small.score():.1%} too long")

stops = rng.choice(exact.nodes_, 200, replace=False)
zones = make_pipeline(
    DistanceIndex(links, weight="minutes", directed=False),
    SymmetricMinPlusFactorization(rank=4, random_state=0),
).fit(stops)
print("Stops in each zone:", np.bincount(zones[-1].labels_))
