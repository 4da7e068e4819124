"""NodeEmbedding on large graphs, and reading frames of edges."""

import warnings
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from minplus_learn import NodeEmbedding
from minplus_learn._input.network import read_network

from ..shared.datasets import hub_graph, road_matrix
from ..shared.gauges import Table, isolated, peak_bytes, seconds, timed


def embedding_time() -> Table:
    A = road_matrix("new_york_roads.csv.gz")
    model = NodeEmbedding(A, 32, n_jobs=2, random_state=0)
    ours, some = seconds(model.fit), model.landmarks_[::10]
    theirs = (
        seconds(partial(dijkstra, A, indices=some)) * len(model.landmarks_) / len(some)
    )
    baseline = "dijkstra from the landmarks"
    yield {
        "case": "New York, two jobs",
        "seconds": ours,
        "baseline": baseline,
        "ratio": ours / theirs,
    }


def _embed_hubs(n: int, lengths: str) -> dict[str, float]:
    A = hub_graph(n)
    NodeEmbedding(A[:9000, :9000], 4, lengths=lengths, n_landmarks=64).fit()
    model = NodeEmbedding(A, 32, lengths=lengths, n_jobs=2, random_state=0)
    ours, peak = timed(model.fit)[1], peak_bytes() / 2**30
    one_source = timed(partial(dijkstra, A, indices=model.landmarks_[-2:]))[1] / 2
    return {
        "seconds": ours,
        "GiB": peak,
        "/ dijkstra's": ours / one_source / len(model.landmarks_),
    }


def millions_of_nodes() -> Table:
    """The time of `dijkstra` from the landmarks is scaled up from two of them."""
    for n, lengths in (10**6, "given"), (10**6, "walk"):
        yield {"nodes": n, "lengths": lengths, **isolated(_embed_hubs, n, lengths)}


def edge_frames() -> Table:
    """Five million weighted edges among a million nodes, whose labels are strings."""
    import polars as pl

    rng = np.random.default_rng(0)
    labels = np.array([f"user{i}" for i in range(10**6)], object)
    columns = {
        end: rng.choice(labels, 5 * 10**6).tolist() for end in ("source", "target")
    }
    columns["weight"] = rng.random(5 * 10**6)
    frames = {"pandas": pd.DataFrame(columns), "polars": pl.DataFrame(columns)}
    theirs = seconds(
        partial(nx.from_pandas_edgelist, frames["pandas"], edge_attr=True), repeats=2
    )
    for name, frame in frames.items():
        with warnings.catch_warnings(action="ignore"):  # a few pairs come both ways
            ours = seconds(read_network, frame, "weight", repeats=2)
        yield {
            "frame": name,
            "seconds": ours,
            "times as fast as networkx": round(theirs / ours, 1),
        }
