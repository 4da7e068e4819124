"""NodeEmbedding, against landmarks and other embeddings."""

from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np
from gensim.models import Word2Vec
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from sklearn.decomposition import NMF
from sklearn.linear_model import LogisticRegression
from sklearn.manifold import spectral_embedding
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding
from minplus_learn.algebra import matmul

from .inputs import roads, social, undirected
from .measure import Table, isolated, peak_bytes, seconds

SEEDS = range(3)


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


def _deepwalk(A: sparse.csr_array) -> np.ndarray:
    rng, degree = np.random.default_rng(0), np.diff(A.indptr)
    steps = [rng.permutation(np.tile(np.arange(len(degree)), 10))]
    for _ in range(39):
        steps.append(A.indices[A.indptr[steps[-1]] + rng.integers(degree[steps[-1]])])
    walks = np.transpose(steps).tolist()
    options = {"window": 5, "sg": 1, "epochs": 1, "min_count": 0, "workers": 1}
    vectors = Word2Vec(walks, vector_size=32, **options).wv
    return vectors.vectors[np.argsort(vectors.index_to_key)]


def _ours(output: str, A: sparse.csr_array, seed: int) -> np.ndarray:
    return NodeEmbedding(A, 32, output=output, random_state=seed).fit_transform(None)


def _judge(embed: Callable, name: str, seeds: range) -> dict[str, str]:
    """Return the mean accuracy over five 80/20 splits, and the best time."""
    classifier = make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000))
    splits = ShuffleSplit(5, test_size=0.2, random_state=0)
    (A, y), found = social(name), []
    times = [seconds(lambda s: found.append(embed(A, s)), s, repeats=1) for s in seeds]
    scores = [cross_val_score(classifier, Z, y, cv=splits) for Z in found]
    return {name: f"{np.mean(scores):.3f}", f"seconds on {name}": f"{min(times):.1f}"}


def accuracy() -> Table:
    methods = {
        "ours, distance": partial(_ours, "distance"),
        "ours, affinity": partial(_ours, "affinity"),
        "NMF": lambda A, seed: NMF(32, random_state=seed).fit_transform(A),
        "spectral": lambda A, seed: spectral_embedding(
            A, n_components=32, eigen_solver="lobpcg", random_state=seed
        ),
        "DeepWalk": lambda A, seed: _deepwalk(A),
    }
    for method, embed in methods.items():
        seeds = SEEDS if method.startswith("ours") else range(1)
        row = _judge(embed, "lastfm", seeds) | _judge(embed, "facebook", seeds)
        yield {"method": method, **row}


def _million() -> dict[str, float]:
    n, rng = 10**6, np.random.default_rng(0)
    ends = (n * rng.random((2, 5 * n)) ** 2).astype(np.int32)  # low numbers are hubs
    ends[0, :n] = np.arange(n)
    A = undirected(ends, n)
    NodeEmbedding(A[:3000, :3000], 4, n_landmarks=64).fit()
    ours = seconds(NodeEmbedding(A, 32, random_state=0).fit, repeats=1)
    peak = peak_bytes() / 2**30
    theirs = 16 * seconds(dijkstra, A, True, rng.integers(n, size=16), repeats=1)
    return {"seconds": ours, "dijkstra's": theirs, "ratio": ours / theirs, "GiB": peak}


def million_nodes() -> Table:
    """The time of `dijkstra` for 256 sources is scaled up from 16."""
    yield isolated(_million)


BENCHMARKS = distance_error, accuracy, million_nodes
