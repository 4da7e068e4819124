"""Travel times on the Chicago Sketch network (Transportation Networks for Research)."""

import os
from pathlib import Path

import networkx as nx
import pandas as pd

from minplus_learn import NodeEmbedding

links = pd.read_csv(Path(os.environ["MINPLUS_DATA"]) / "chicago_roads.csv")
roads = nx.from_pandas_edgelist(links, edge_attr=True, create_using=nx.DiGraph)
model = NodeEmbedding(roads, rank=16, weight="minutes", random_state=0).fit()

closest = model.closest_nodes(1)
for u, v in [(1, 300), (120, 380), (700, 50)]:
    route = model.explain(u, v)
    exact = nx.shortest_path_length(roads, u, v, weight="minutes")
    print(
        f"{u} to {v}, passing near {closest[route.waypoint][0]}: {route.first_leg:.0f} + "
        f"{route.second_leg:.0f} = {route.length:.0f} minutes; exactly {exact:.0f}"
    )
print(f"RMSE on unseen pairs: {-model.score():.1f} minutes")
