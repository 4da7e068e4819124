"""Embed a graph on a Dask cluster, from Parquet to Parquet."""

import tempfile

import dask.dataframe as dd
import networkx as nx
from dask.distributed import Client, LocalCluster
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score

from minplus_learn.distributed import embed

if __name__ == "__main__":  # worker processes import this file
    network = nx.planted_partition_graph(4, 500, 0.02, 0.001, seed=0)
    edges = dd.from_pandas(nx.to_pandas_edgelist(network), npartitions=4)

    # For a cluster that is already running, write Client(address).
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), tempfile.TemporaryDirectory() as folder:
        edges.to_parquet(f"{folder}/edges")
        edges = dd.read_parquet(f"{folder}/edges")
        features = embed(edges, rank=8, lengths="walk", n_landmarks=64, random_state=0)
        features.to_parquet(f"{folder}/features")
        table = dd.read_parquet(f"{folder}/features").compute().set_index("node")

    accuracy = cross_val_score(LogisticRegression(), table, table.index // 500).mean()
    print(f"{len(table)} nodes, whose communities are found with accuracy {accuracy:.2f}")
