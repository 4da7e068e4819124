"""The public data sets in the folder MINPLUS_DATA, and generated graphs."""

import os
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from minplus_learn.graph import shortest_path_distances

SEEDS = range(int(os.environ.get("MINPLUS_SEEDS", 3)))
"""For every method that draws random numbers, ours or a peer."""


class MissingData(Exception):
    """A benchmark needs a file that is not there."""


def path(name: str) -> Path:
    found = Path(os.environ.get("MINPLUS_DATA", ""), name)
    if not found.exists():
        raise MissingData(f"set MINPLUS_DATA to the folder that holds {name}.")
    return found


def hops(name: str) -> np.ndarray:
    return shortest_path_distances(nx.read_gml(path(f"{name}.gml")), None)


def undirected(ends: np.ndarray, n: int) -> sparse.csr_array:
    """Return the 0/1 adjacency of edges given as two rows of ends."""
    ends = ends.astype(np.int32, copy=False)
    one_way = sparse.csr_array((np.ones(ends.shape[1], bool), ends), (n, n))
    return (one_way + one_way.T).astype(float)


def social(name: str) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the largest component without self-loops, and which labels each node has."""
    labels = pd.read_csv(path(f"{name}_target.csv"))
    ends = pd.read_csv(path(f"{name}_edges.csv")).to_numpy().T
    n = 1 + max(ends.max(), labels["id"].max())
    A = undirected(ends[:, ends[0] != ends[1]], n)
    Y = np.zeros((n, labels["target"].nunique()), bool)
    Y[labels["id"], pd.factorize(labels["target"])[0]] = True
    _, component = connected_components(A)
    kept = np.flatnonzero(component == np.bincount(component).argmax())
    return A[kept][:, kept], Y[kept]


def grouped(name: str) -> tuple[sparse.csr_array, np.ndarray]:
    """Return a graph whose nodes have one known group each, and those groups."""
    attribute = {"dolphins": "group", "football": "value"}.get(name)
    if attribute is None:
        A, Y = social(name)
        return A, Y.argmax(axis=1)
    graph = nx.convert_node_labels_to_integers(nx.read_gml(path(f"{name}.gml")))
    groups = [group for _, group in graph.nodes(data=attribute)]
    return undirected(np.array(list(graph.edges())).T, len(graph)), np.array(groups)


def citations(name: str) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray, list]:
    """Return the graph, words, classes, and the training, validation and test nodes."""
    with np.load(path(f"{name}_words.npz")) as file:
        parts = file["data"], file["indices"], file["indptr"]
        words, y = sparse.csr_array(parts, tuple(file["shape"]), float), file["y"]
        masks = (file[f"{part}_masks"][0] for part in ("train", "val", "test"))
        split = [np.flatnonzero(mask) for mask in masks]
        return undirected(file["edges"].T, len(y)), words, y, split


def hub_graph(n: int) -> sparse.csr_array:
    """Return a random graph with five edges a node, whose low numbers are hubs."""
    rng, ends = np.random.default_rng(0), np.empty((2, 5 * n), np.int32)
    for row in ends:
        row[:] = n * rng.random(5 * n, np.float32) ** 2
    ends[0, :n] = np.arange(n)
    return undirected(ends, n)


def road_matrix(name: str) -> sparse.csr_array:
    """Return the lengths of a file that lists each two-way road once."""
    u, v, lengths = pd.read_csv(path(name)).to_numpy().T
    n = int(max(u.max(), v.max())) + 1
    ends = np.concatenate([[u, v], [v, u]], axis=1).astype(np.int32)
    return sparse.csr_array((np.tile(lengths, 2).astype(float), ends), (n, n))


def roads() -> nx.DiGraph:
    links = pd.read_csv(path("chicago_roads.csv")).rename(columns={"minutes": "weight"})
    return nx.from_pandas_edgelist(links, edge_attr="weight", create_using=nx.DiGraph)
