"""Features for a user who does not know whether neighbours in their graph are alike."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding
from minplus_learn._embedding.profiles import fit_profiles

from ..shared.datasets import SEEDS, hub_graph, social, undirected
from ..shared.gauges import Table, seconds, timed
from . import peers
from .classifying import f1_of_scores

GRAPHS = (
    "college",
    "streamers",
    "chameleon",
    "airports",
    "cora",
    "lastfm",
    "ppi",
    "blogcatalog",
)
N_FEATURES = 64
N_SPLITS = 3  # for each seed


def ours(A: sparse.csr_array, seed: int, output: str) -> NodeEmbedding:
    rank = N_FEATURES - (output == "profile")  # the degree is a feature too
    return NodeEmbedding(A, rank, lengths="overlap", output=output, random_state=seed)


def _from_random_start(model: NodeEmbedding, seed: int) -> np.ndarray:
    fitted = model._embedding().model
    noise = np.random.default_rng(seed).normal(size=fitted.features.shape)
    return fit_profiles(fitted, noise, model._read_unchanged_graph()).rows.astype(float)


def _candidates(A: sparse.csr_array, seed: int) -> dict[str, list[np.ndarray]]:
    """Return the features among which each method may choose."""
    smoothed = ours(A, seed, "distance").fit_transform()
    profiled = ours(A, seed, "profile").fit()
    prone, svd = (
        [peer(A, seed, N_FEATURES, **own) for own in peers.SETTINGS[peer]]
        for peer in (peers.prone, peers.svd)
    )
    return {
        "SVD": svd,
        "ProNE, default": prone[:1],
        "ProNE": prone,
        "distance": [smoothed],
        "profile": [profiled.transform(None)],
        "random start": [_from_random_start(profiled, seed)],
        "chosen": [smoothed, profiled.transform(None)],
    }


def _score(Z: np.ndarray, Y: np.ndarray, train: np.ndarray, test: np.ndarray) -> float:
    """Return a ridge classifier's AUC for two classes, and otherwise its micro-F1."""
    ridge = make_pipeline(StandardScaler(), Ridge()).fit(Z[train], Y[train])
    scores = ridge.predict(Z[test])
    if Y.shape[1] == 2:
        return roc_auc_score(Y[test, 0], scores[:, 0])
    return f1_of_scores(scores, Y[test])


def _choose(options: list[np.ndarray], Y: np.ndarray, train: np.ndarray) -> np.ndarray:
    def validation_score(Z: np.ndarray) -> float:
        return np.mean(
            [_score(Z[train], Y[train], *fold) for fold in KFold().split(train)]
        )

    return options[0] if len(options) == 1 else max(options, key=validation_score)


def _compare(A: sparse.csr_array, Y: np.ndarray) -> Iterator[tuple[float, dict]]:
    """Yield each share of labelled nodes, with each method's mean score."""
    candidates = [_candidates(A, seed) for seed in SEEDS]
    labelled, rng = np.flatnonzero(Y.any(axis=1)), np.random.default_rng(0)
    for share in 0.1, 0.5:
        scores: dict[str, list] = {method: [] for method in candidates[0]}
        for own in candidates * N_SPLITS:
            train, test = np.split(
                rng.permutation(labelled), [int(share * len(labelled))]
            )
            for method, options in own.items():
                scores[method].append(_score(_choose(options, Y, train), Y, train, test))
        yield share, {method: np.mean(own).round(3) for method, own in scores.items()}


def unknown_graphs() -> Table:
    rows: dict[float, list[dict]] = {}
    for name in GRAPHS:
        for share, scores in _compare(*social(name)):
            rows.setdefault(share, []).append(scores)
            yield {"graph": name, "labelled": f"{share:.0%}"} | scores
    for share, own in rows.items():
        means = {method: np.mean([row[method] for row in own]) for method in own[0]}
        yield {"graph": "mean", "labelled": f"{share:.0%}"} | means


def unlike_neighbours() -> Table:
    """Like words in a text, a node mostly joins classes other than its own."""
    rng, n, n_classes = np.random.default_rng(0), 3000, 6
    labels, frequency = np.arange(n) % n_classes, rng.pareto(1.5, n) + 1
    follows = rng.random((n_classes, n_classes)) ** 4 * (1 - np.eye(n_classes))
    u, v = rng.choice(n, (2, 200_000), p=frequency / frequency.sum())
    is_edge = rng.random(len(u)) < follows[labels[u], labels[v]]
    A = undirected(np.array([u[is_edge], v[is_edge]]), n)
    linked = np.flatnonzero(A.sum(axis=1))
    A, Y = A[linked][:, linked], np.eye(n_classes, dtype=bool)[labels[linked]]
    for share, scores in _compare(A, Y):
        yield {"labelled": f"{share:.0%}"} | scores


def profile_time() -> Table:
    for name in GRAPHS:
        A, _ = social(name)
        fits = [ours(A, 0, output).fit_transform for output in ("profile", "distance")]
        fits.append(partial(peers.prone, A, 0, N_FEATURES))
        profile, distance, prone = map(seconds, fits)
        ratios = {"/ distance's": profile / distance, "/ ProNE's": profile / prone}
        yield {"graph": name, "seconds": profile} | ratios


def million_profiles() -> Table:
    """The memory is the peak that Python traces, in a second fit."""
    A, found = hub_graph(1_000_000), {}
    for output in "distance", "profile":
        model = NodeEmbedding(hub_graph(9999), 32, lengths="walk", output=output).fit()
        model.set_params(graph=A, n_jobs=-1, random_state=0)
        _, time = timed(model.fit_transform)
        tracemalloc.start()
        model.fit_transform()
        found[output] = np.array([time, tracemalloc.get_traced_memory()[1]])
        tracemalloc.stop()
    time, memory = found["profile"] / found["distance"]
    yield {
        "seconds": found["profile"][0],
        "time / distance's": time,
        "memory / its": memory,
    }
