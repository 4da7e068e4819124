"""DistanceIndex: its error under a budget, and its speed when exact."""

from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from minplus_learn import DistanceIndex, NodeEmbedding

from ..shared.datasets import hub_graph, path, road_matrix, social
from ..shared.gauges import Table, isolated, peak_bytes, seconds, timed

NEAREST = 50


def _pairs(A: sparse.csr_array) -> dict[str, tuple[np.ndarray, ...]]:
    """Return sources, targets and distances: uniform ones, and each source's nearest."""
    rng = np.random.default_rng(1)
    sources = rng.choice(np.flatnonzero(np.diff(A.indptr)), 500, replace=False)
    D = dijkstra(A, indices=sources)
    D[D == 0] = np.inf
    tie_break = 1e-6 * rng.random(D.shape)
    kinds = {
        "uniform": rng.integers(A.shape[0], size=(len(sources), 200)),
        "nearest": np.argpartition(D + tie_break, NEAREST, axis=1)[:, :NEAREST],
    }
    pairs = {}
    for kind, targets in kinds.items():
        truth = np.take_along_axis(D, targets, axis=1)
        rows, columns = np.nonzero(truth < np.inf)
        pairs[kind] = sources[rows], targets[rows, columns], truth[rows, columns]
    return pairs


def relative_error() -> Table:
    trips = pd.read_csv(path("jinan_trips.csv")).query("metres > 0")
    graphs = {"Jinan": road_matrix("jinan_roads.csv"), "facebook": social("facebook")[0]}
    for name, A in graphs.items():
        pairs = _pairs(A)
        if name == "Jinan":
            pairs["trips"] = tuple(trips[column].to_numpy() for column in trips)
        for label, model in (
            ("DistanceIndex, 32 legs", DistanceIndex(A, 32, random_state=0)),
            ("NodeEmbedding, rank 64", NodeEmbedding(A, 64, random_state=0)),
        ):
            row = {"graph": name, "model": label, "seconds": timed(model.fit)[1]}
            row["trips"] = ""
            for kind, (u, v, truth) in pairs.items():
                row[kind] = f"{np.mean(abs(model.distance(u, v) / truth - 1)):.2%}"
            yield row


def exact_social() -> Table:
    """networkit has no call for a batch, so it is asked for each pair in turn."""
    import networkit

    networkit.setNumberOfThreads(1)
    for name in "lastfm", "facebook":
        A = social(name)[0]
        graph = networkit.nxadapter.nx2nk(nx.from_scipy_sparse_array(A))
        u, v = np.random.default_rng(0).integers(A.shape[0], size=(2, 200_000))
        ours = DistanceIndex(A, random_state=0)
        our_build, their_build = seconds(ours.fit), np.inf
        for _ in range(3):
            theirs = networkit.distance.PrunedLandmarkLabeling(graph)
            their_build = min(their_build, timed(theirs.run)[1])
        our_query = seconds(ours.distance, u, v)
        their_query = seconds(_each, theirs.query, u.tolist(), v.tolist())
        one_by_one = seconds(_each, ours.distance, u.tolist(), v.tolist())
        yield {
            "graph": name,
            "mean legs": round(ours.n_legs_.mean()),
            "build, seconds": our_build,
            "build / networkit's": round(our_build / their_build, 2),
            "query, µs": 1e6 * our_query / len(u),
            "query / networkit's": round(our_query / their_query, 2),
            "one call / networkit's": round(one_by_one / their_query, 2),
        }


def _each(call: Callable, sources: list, targets: list) -> list:
    return list(map(call, sources, targets))


def exact_roads() -> Table:
    """The time of `dijkstra` is scaled up from 50 sources."""
    A = road_matrix("new_york_roads.csv.gz")
    u, v = np.random.default_rng(0).integers(A.shape[0], size=(2, 1000))
    one_source = seconds(partial(dijkstra, A, indices=u[:50])) / 50
    model = DistanceIndex(A, random_state=0)
    build = seconds(model.fit, repeats=2)
    table = seconds(model.pairwise_distances, u, v)
    yield {
        "mean legs": round(model.n_legs_.mean()),
        "build, seconds": build,
        "in dijkstra sources": round(build / one_source),
        "1,000 × 1,000 table, seconds": table,
        "times as fast as dijkstra": round(len(u) * one_source / table),
    }


def paths_and_radii() -> Table:
    """On New York. The times of `dijkstra` are scaled up from a sample."""
    A, rng = road_matrix("new_york_roads.csv.gz"), np.random.default_rng(0)
    stops = rng.choice(A.shape[0], 10_000, replace=False)
    model = DistanceIndex(A, random_state=0).fit(stops)
    u, v = stops[:200].tolist(), stops[200:400].tolist()
    ours = seconds(_each, model.path, u, v) / len(u)
    theirs = seconds(partial(dijkstra, A, indices=u[:20], return_predecessors=True)) / 20
    yield {"case": "a path", "ms": 1000 * ours, "times as fast": theirs / ours}

    radius = np.median(model.kneighbors(stops[:500], NEAREST)[0][:, -1])
    model.radius_neighbors_graph(stops[:1], radius / 2)  # compiles; too narrow to reuse
    found, ours = timed(model.radius_neighbors_graph, stops, radius)
    theirs = 50 * seconds(lambda: dijkstra(A, indices=u, limit=radius)[:, stops])
    case = f"10,000 stops, {found.nnz / len(stops):.0f} in reach"
    yield {"case": case, "ms": 1000 * ours, "times as fast": theirs / ours}


def _budgeted(n: int) -> dict[str, float | str]:
    DistanceIndex(hub_graph(2000), 4).fit()
    model = DistanceIndex(hub_graph(n), 32, n_jobs=2, random_state=0)
    _, time = timed(model.fit)
    return {
        "seconds": time,
        "GiB": peak_bytes() / 2**30,
        "error": f"{-model.score():.1%}",
    }


def budget_at_scale() -> Table:
    for n in 250_000, 1_000_000:
        yield {"nodes": n, **isolated(_budgeted, n)}
