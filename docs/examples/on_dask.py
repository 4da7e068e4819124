"""
Embed a graph on Dask
=====================

:func:`~minplus_learn.distributed.embed` turns a Dask frame of edges into a Dask frame of
node features. Here both are stored as Parquet files. You need the ``dask`` extra.

The example uses 7,624 users of LastFM in 18 countries (Rozemberczki and Sarkar, 2020) if
``MINPLUS_DATA`` has ``lastfm_edges.csv`` and ``lastfm_target.csv``. Otherwise it
generates a graph with communities.
"""

import logging
import os
import tempfile
from pathlib import Path

import dask.dataframe as dd
import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd
from dask.distributed import Client, LocalCluster
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.preprocessing import scale

from minplus_learn.distributed import embed

folder = Path(os.environ.get("MINPLUS_DATA", ""))
if (folder / "lastfm_edges.csv").exists():
    edges = pd.read_csv(folder / "lastfm_edges.csv", header=0, names=["source", "target"])
    classes = pd.read_csv(folder / "lastfm_target.csv", index_col="id")["target"]
else:
    print("LastFM is not here, so a graph of four communities stands in for it.")
    network = nx.planted_partition_graph(4, 500, 0.02, 0.001, seed=0)
    edges = nx.to_pandas_edgelist(network)
    classes = pd.Series(dict(network.nodes(data="block")))

# %%
# This cluster has two workers inside the present process. For a cluster that is already
# running, write ``Client(address)``.

logging.getLogger("distributed").setLevel(logging.WARNING)
local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local)
with cluster, Client(cluster), tempfile.TemporaryDirectory() as store:
    dd.from_pandas(edges, npartitions=2).to_parquet(f"{store}/edges")

    parts = dd.read_parquet(f"{store}/edges")
    features = embed(parts, rank=16, lengths="overlap", n_landmarks=64, random_state=0)
    features.to_parquet(f"{store}/features")

    table = pd.read_parquet(f"{store}/features").set_index("node").sort_index()
print(table.iloc[:3, :3].round(2))

# %%
# Each feature is a node's distance to a *waypoint*, which is a point that many shortest
# paths pass close to. A dark cell in the picture marks a class whose nodes lie close to
# that waypoint.

X, y = scale(table.to_numpy(float)), classes[table.index].to_numpy()
folds = KFold(3, shuffle=True, random_state=0)
accuracy = cross_val_score(LogisticRegression(max_iter=1000), X, y, cv=folds).mean()
print(f"{len(table)} nodes, whose classes are found with accuracy {accuracy:.2f}")

means = pd.DataFrame(X).groupby(y).mean()
figure, ax = plt.subplots(figsize=(6.4, 4.6), layout="constrained")
image = ax.imshow(means, cmap="Blues_r", aspect="auto")
ax.set(xlabel="Waypoint", ylabel="Class", xticks=means.columns, yticks=means.index)
figure.colorbar(image, label="Mean feature, standardized")
plt.show()
