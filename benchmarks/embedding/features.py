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
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding, PairFeatures

from ..shared.datasets import SEEDS, social, undirected
from ..shared.gauges import Table, seconds, timed
from . import peers
from .classifying import SPLITS, micro_f1, validation_f1

GRAPHS = "cora", "lastfm", "facebook", "ppi", "blogcatalog"
PEERS = {"ProNE": peers.prone, "Cleora": peers.cleora, "DeepWalk": peers.deepwalk}


def _ours(
    lengths: str, A: sparse.csr_array, seed: int, rank: int = peers.RANK
) -> np.ndarray:
    return NodeEmbedding(A, rank, lengths=lengths, random_state=seed).fit_transform()


def _score(embed: Callable, A: sparse.csr_array, Y: np.ndarray, rank: int) -> float:
    """Let a peer choose its main setting on a validation split. Average the seeds."""
    grid = peers.SETTINGS.get(embed, [{}])
    first = [embed(A, 0, rank, **settings) for settings in grid]
    best = np.argmax([validation_f1(Z, Y) for Z in first]) if len(grid) > 1 else 0
    others = [embed(A, seed, rank, **grid[best]) for seed in SEEDS[1:]]
    return float(np.mean([micro_f1(Z, Y) for Z in [first[best], *others]]))


def _classes(methods: dict[str, Callable]) -> Table:
    for rank in 32, 128:
        for method, embed in methods.items():
            scores = {
                name: f"{_score(embed, *social(name), rank):.3f}" for name in GRAPHS
            }
            yield {"rank": rank, "features": method} | scores


def classes() -> Table:
    ours = {f"ours, {own}": partial(_ours, own) for own in ("overlap", "walk")}
    others = {"ProNE": peers.prone, "Cleora": peers.cleora, "spectral": peers.spectral}
    return _classes(ours | others)


def classes_deepwalk() -> Table:
    """Apart from the others, since it takes hours."""
    return _classes({"DeepWalk": peers.deepwalk})


def feature_time() -> Table:
    """The median over the seeds of our time over Cleora's, and our median time."""
    graphs = {name: social(name)[0] for name in GRAPHS}
    _ours("overlap", graphs["cora"], 0)
    peers.cleora(graphs["cora"], 0)  # so that its import is not timed
    for rank in 32, 128, 256:
        rows = {own: {"rank": rank, "lengths": own} for own in ("overlap", "walk")}
        for name, A in graphs.items():
            methods = peers.cleora, *(partial(_ours, lengths) for lengths in rows)
            turns = [[timed(f, A, seed, rank)[1] for f in methods] for seed in SEEDS]
            theirs, *times = np.transpose(turns)
            for row, ours in zip(rows.values(), times, strict=True):
                row[name] = f"{np.median(ours / theirs):.2f} ({np.median(ours):.2g} s)"
        yield from rows.values()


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
    methods |= {name: partial(_peer_pairs, PEERS[name]) for name in ("ProNE", "Cleora")}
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
