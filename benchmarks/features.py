"""Node features against other embeddings, on classes and on links."""

import tempfile
from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize, scale

from minplus_learn import NodeEmbedding, PairFeatures
from minplus_learn._embedding.features import AUTO_ROUNDS, smoothed

from . import peers
from .classifying import SPLITS, micro_f1
from .inputs import SEEDS, social, undirected
from .measure import Table, seconds, timed

GRAPHS = "cora", "lastfm", "facebook", "ppi", "blogcatalog"
PEERS = {"ProNE": peers.prone, "Cleora": peers.cleora, "DeepWalk": peers.deepwalk}


def _ours(lengths: str, A: sparse.csr_array, seed: int) -> np.ndarray:
    model = NodeEmbedding(A, peers.RANK, lengths=lengths, random_state=seed)
    return model.fit_transform()


def _random_legs(A: sparse.csr_array, seed: int) -> np.ndarray:
    """The ablation: noise in place of legs, under the same smoothing and unit rows."""
    noise = np.random.default_rng(seed).normal(size=(A.shape[0], peers.RANK))
    return normalize(scale(smoothed(noise, A, AUTO_ROUNDS)))


def classes() -> Table:
    """Each cell is the mean score over the seeds, and the best time."""
    methods: dict[str, Callable] = {
        "ours, overlap": partial(_ours, "overlap"),
        "ours, walk": partial(_ours, "walk"),
        "ours, hop counts": partial(_ours, "given"),
        "random legs, smoothed": _random_legs,
        **PEERS,
        "NMF": peers.nmf,
        "spectral": peers.spectral,
    }
    for method, embed in methods.items():
        row = {"features": method}
        for name in GRAPHS:
            A, Y = social(name)
            found, times = zip(*(timed(embed, A, seed) for seed in SEEDS), strict=True)
            score = np.mean([micro_f1(Z, Y) for Z in found])
            row[name] = f"{score:.3f} ({min(times):.2g} s)"
        yield row


def feature_time() -> Table:
    """The median over seven turns of our time over Cleora's, and our median time."""
    for lengths in "overlap", "walk":
        row = {"lengths": lengths}
        for name in GRAPHS:
            A = social(name)[0]
            turns = [
                (timed(_ours, lengths, A, seed)[1], timed(peers.cleora, A, seed)[1])
                for seed in range(7)
            ]
            ours, theirs = np.transpose(turns)
            row[name] = f"{np.median(ours / theirs):.2f} ({np.median(ours):.2g} s)"
        yield row


def landmark_curve() -> Table:
    """Accuracy against time on blogcatalog, where the default is slower than Cleora."""
    A, Y = social("blogcatalog")
    theirs = seconds(peers.cleora, A, 0)
    for count in 256, 512, 896, "auto":
        model = NodeEmbedding(A, peers.RANK, lengths="overlap", n_landmarks=count)
        runs = [timed(model.set_params(random_state=s).fit_transform) for s in SEEDS]
        yield {
            "landmarks": len(model.landmarks_),
            "micro-F1": np.mean([micro_f1(Z, Y) for Z, _ in runs]),
            "time / Cleora's": round(min(time for _, time in runs) / theirs, 2),
        }


def _hide_edges(A: sparse.csr_array, seed: int) -> tuple:
    """Return the graph less a tenth of its edges, those and as many non-edges, and y."""
    rng, n = np.random.default_rng(seed), A.shape[0]
    edges = sparse.csr_array(sparse.triu(A, 1))
    edges.data = 1 + rng.random(edges.nnz)
    spare = np.column_stack((edges - minimum_spanning_tree(edges)).nonzero())
    hidden = rng.permutation(spare)[: edges.nnz // 10]
    u, v = rng.integers(n, size=(2, 2 * len(hidden)))
    unlinked = np.column_stack([u, v])[(A[u, v] == 0) & (u != v)][: len(hidden)]
    pairs = np.vstack([hidden, unlinked])
    rest = sparse.csr_array(A - undirected(hidden.T, n))
    return rest, pairs, np.arange(len(pairs)) < len(hidden)


def _our_pairs(A: sparse.csr_array, pairs: np.ndarray, seed: int) -> np.ndarray:
    embedding = NodeEmbedding(A, peers.RANK, lengths="walk", random_state=seed)
    return PairFeatures(embedding).fit_transform(pairs)


def _peer_pairs(
    embed: Callable, A: sparse.csr_array, pairs: np.ndarray, seed: int
) -> np.ndarray:
    """The Hadamard product, with three distances between the rows, and the degrees."""
    first, second = embed(A, seed)[pairs.T]
    gaps = [np.linalg.norm(first - second, order, axis=1) for order in (1, 2, np.inf)]
    degrees = np.sort(np.log(np.diff(A.indptr))[pairs], axis=1)
    return np.column_stack([first * second, *gaps, degrees])


def links() -> Table:
    methods = {"ours, walk": _our_pairs}
    methods |= {name: partial(_peer_pairs, embed) for name, embed in PEERS.items()}
    classifier = make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000))
    for method, describe in methods.items():
        row = {"features": method}
        for name in GRAPHS[:4]:
            scores = []
            for seed in SEEDS:
                A, pairs, y = _hide_edges(social(name)[0], seed)
                X = describe(A, pairs, seed)
                scores += [
                    cross_val_score(classifier, X, y, scoring="roc_auc", cv=SPLITS)
                ]
            row[name] = f"{np.mean(scores):.3f}"
        yield row


def recommendations() -> Table:
    """Recall at 10, when each of 300 nodes with a hidden edge ranks every candidate."""
    for name in "cora", "lastfm", "ppi":
        recalls = [_recalls(social(name)[0], seed) for seed in SEEDS]
        ours, theirs = np.mean(recalls, axis=0).round(2)
        yield {"graph": name, "ours": ours, "Adamic-Adar": theirs}


def _recalls(whole: sparse.csr_array, seed: int) -> list[float]:
    A, pairs, y = _hide_edges(whole, seed)
    n, rng = A.shape[0], np.random.default_rng(seed)
    is_train = rng.random(len(y)) < 0.5
    embedding = NodeEmbedding(A, peers.RANK, lengths="walk", random_state=seed)
    classifier = StandardScaler(), LogisticRegression(max_iter=2000)
    pipe = make_pipeline(PairFeatures(embedding), *classifier)
    pipe.fit(pairs[is_train], y[is_train])
    wanted = undirected(pairs[y & ~is_train].T, n)
    nodes = rng.permutation(np.flatnonzero(wanted.sum(axis=1)))[:300]
    candidates = np.column_stack([nodes.repeat(n), np.tile(np.arange(n), len(nodes))])
    rarity = sparse.diags_array(1 / np.log(np.maximum(A.sum(axis=1), 2)))
    is_known = (whole - wanted + sparse.eye_array(n))[nodes].toarray() > 0
    truth, recalls = wanted[nodes].toarray(), []
    for scores in (
        pipe.decision_function(candidates).reshape(-1, n),
        (A[nodes] @ rarity @ A).toarray() + 1e-9 * rng.random(n),
    ):
        best = np.argpartition(np.where(is_known, np.inf, -scores), 10)[:, :10]
        hits = np.take_along_axis(truth, best, axis=1).sum(axis=1)
        recalls.append(np.mean(hits / truth.sum(axis=1)))
    return recalls


def rank_search() -> Table:
    """Five folds over four ranks with `memory`, against one fit of each rank."""
    A, Y = social("lastfm")
    graph, ranks = nx.Graph(nx.from_scipy_sparse_array(A).edges), [8, 16, 32, 64]
    nodes, y = np.arange(len(Y)), Y.argmax(axis=1)
    classifier = StandardScaler(), LogisticRegression(max_iter=2000)

    def fit_each(model: NodeEmbedding) -> list[np.ndarray]:
        return [model.set_params(rank=rank).fit_transform(nodes) for rank in ranks]

    def search(model: NodeEmbedding, in_pipeline: bool) -> None:
        with tempfile.TemporaryDirectory() as folder:
            model.set_params(memory=folder)
            estimator = make_pipeline(model, *classifier) if in_pipeline else model
            grid = {"nodeembedding__rank" if in_pipeline else "rank": ranks}
            GridSearchCV(estimator, grid).fit(nodes, y)
        model.set_params(memory=None)

    def classify(features: list[np.ndarray]) -> None:
        for Z in features:
            cross_val_score(make_pipeline(*classifier), Z, y)

    for lengths in "given", "overlap":
        model = NodeEmbedding(graph, lengths=lengths, random_state=0)
        fits = seconds(fit_each, model, repeats=2)
        classifiers = seconds(classify, fit_each(model), repeats=2)
        alone, piped = (seconds(search, model, flag, repeats=2) for flag in (False, True))
        yield {
            "lengths": lengths,
            "four fits, seconds": fits,
            "search / fits": round(alone / fits, 2),
            "in a Pipeline": round(piped / fits, 2),
            "the same, less the classifiers' time": round(
                (piped - classifiers) / fits, 2
            ),
        }


BENCHMARKS = classes, feature_time, landmark_curve, links, recommendations, rank_search
