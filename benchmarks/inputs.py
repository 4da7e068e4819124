"""The public data sets in the folder MINPLUS_DATA, and generated graphs."""

import os
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from minplus_learn.graph import shortest_path_distances


class MissingData(Exception):
    """A benchmark needs a file that is not there."""


def path(name: str) -> Path:
    found = Path(os.environ.get("MINPLUS_DATA", ""), name)
    if not found.exists():
        raise MissingData(f"set MINPLUS_DATA to the folder that holds {name}.")
    return found


def hops(name: str) -> np.ndarray:
    return shortest_path_distances(nx.read_gml(path(f"{name}.gml")), None)


def powerlaw_hops(n: int, seed: int = 0) -> np.ndarray:
    return shortest_path_distances(nx.powerlaw_cluster_graph(n, 2, 0.3, seed=seed))


def undirected(ends: np.ndarray, n: int) -> sparse.csr_array:
    """Return the 0/1 adjacency of edges given as two rows of ends."""
    one_way = sparse.csr_array((np.ones(ends.shape[1]), ends.astype(np.int32)), (n, n))
    return (one_way + one_way.T > 0).astype(float)


def social(name: str) -> tuple[sparse.csr_array, np.ndarray]:
    """Return an adjacency and each node's class."""
    classes = pd.read_csv(path(f"{name}_target.csv")).sort_values("id")["target"]
    ends = pd.read_csv(path(f"{name}_edges.csv")).to_numpy().T
    return undirected(ends, len(classes)), pd.factorize(classes)[0]


def roads() -> nx.DiGraph:
    links = pd.read_csv(path("chicago_roads.csv")).rename(columns={"minutes": "weight"})
    return nx.from_pandas_edgelist(links, edge_attr="weight", create_using=nx.DiGraph)
