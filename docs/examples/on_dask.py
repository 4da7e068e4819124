"""Run landmark searches, restarts and blocks of nodes on a Dask cluster."""

import joblib
import networkx as nx
import numpy as np
from dask.distributed import Client, LocalCluster

from minplus_learn import NodeEmbedding

if __name__ == "__main__":  # worker processes import this file
    network = nx.powerlaw_cluster_graph(5000, 3, 0.3, seed=0)
    model = NodeEmbedding(network, rank=8, n_restarts=4, n_jobs=-1, random_state=0)
    local = model.fit_transform(None)

    # For a cluster that is already running, write Client(address).
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        remote = model.fit_transform(None)
    print("Same features as locally:", np.array_equal(local, remote))
