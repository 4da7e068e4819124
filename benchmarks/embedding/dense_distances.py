"""The distances of NodeEmbedding, against other models of the same rank."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from minplus_learn import NodeEmbedding
from minplus_learn.algebra import matmul

from ..shared.datasets import SEEDS, roads, social
from ..shared.gauges import Table


def _errors(A: sparse.csr_array, seed: int, rank: int = 16) -> np.ndarray:
    """Return our distance error, that of top-degree landmarks, and that of Nyström."""
    n = A.shape[0]
    model = NodeEmbedding(A, rank, random_state=seed)
    model.set_params(n_landmarks="auto" if n > 2000 else n // 4).fit()
    free = np.setdiff1d(np.arange(n), model.landmarks_)
    sources = np.random.default_rng(seed).choice(free, 100, replace=False)
    truth = dijkstra(A, indices=sources)

    hubs = np.argsort(-np.diff(A.indptr), kind="stable")[:rank]
    by_hubs = matmul(dijkstra(A.T, indices=hubs)[:, sources].T, dijkstra(A, indices=hubs))
    landmarks = model.landmarks_
    rows = dijkstra(A, indices=landmarks)
    U, values, Vt = np.linalg.svd(rows[:, landmarks])
    linear = truth[:, landmarks] @ Vt[:rank].T / values[:rank] @ (U[:, :rank].T @ rows)
    estimates = np.array(
        [model.distance(sources[:, None], np.arange(n)), by_hubs, linear]
    )
    estimates[:, np.arange(100), sources] = 0
    return np.linalg.norm(estimates - truth, axis=(1, 2)) / np.linalg.norm(truth)


def distance_error() -> Table:
    graphs = {
        "chicago_roads": roads(),
        "grid, 70 × 70": nx.grid_2d_graph(70, 70),
        "Barabási-Albert tree": nx.barabasi_albert_graph(5000, 1, seed=0),
        "Barabási-Albert, m = 2": nx.barabasi_albert_graph(5000, 2, seed=0),
        "scale-free": nx.Graph(nx.scale_free_graph(5000, seed=0)),
    }
    matrices = {name: social(name)[0] for name in ("lastfm", "facebook")}
    for name, graph in graphs.items():
        matrices[name] = sparse.csr_matrix(nx.to_scipy_sparse_array(graph, dtype=float))
    for name, A in matrices.items():
        errors = np.mean([_errors(A, seed) for seed in SEEDS], axis=0)
        shown = (f"{error:.4f}" for error in errors)
        yield {
            "graph": name,
            **dict(zip(["ours", "top-degree", "Nyström"], shown, strict=True)),
        }
