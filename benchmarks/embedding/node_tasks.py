"""Node features against what people try first: on few labels, attributes and groups."""

import tempfile
from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.compose import ColumnTransformer
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.model_selection import KFold, ParameterGrid, train_test_split
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import Normalizer, normalize

from minplus_learn import NodeEmbedding

from ..shared.datasets import SEEDS, citations, grouped, social
from ..shared.gauges import Table, timed
from . import peers
from .classifying import f1_of_scores, label_scores
from .features import GRAPHS

RANK = 128
VALIDATED = 500
"""Tuning takes no further fold once it has judged this many nodes."""

# The choices for each setting. A search starts from the first of each.
CLASSIFIER = {"C": (0.1, 1, 0.01, 0.001)}
FASTRP = {
    "weights": ((0, 0, 1, 4), (0, 1, 1), (0,) * 7 + (1,), (0,) * 15 + (1,)),
    "beta": (-0.5, 0, -1),
}
PROPAGATION = {
    "alpha": (0.9, 0.5, 0.99),
    "balanced": (False, True),
    "clamped": (False, True),
    "symmetric": (True, False),
}

# With attributes, every combination is tried.
PENALTIES = 0.3, 3, 30, 300
LIKENESS = 0, 0.3  # the weight of an edge between nodes whose attributes are alike
SGC = {
    "tfidf": (False, True),
    "likeness": LIKENESS,
    "rounds": (2, 4, 8, 16),
    "rows": ("as they are", "unit", "centred unit"),
}
TWO_ROUNDS = {"tfidf": False, "likeness": 0, "rounds": 2, "rows": "as they are"}
JOINED = {
    "likeness": LIKENESS,
    "output": ("distance", "affinity"),
    "weight": (0.05, 0.1, 0.2, 0.4),
    "C": PENALTIES,
}


def _search(score: Callable[..., float], choices: dict[str, tuple]) -> dict:
    """Choose the settings one after another, each with the best of those before it."""
    score, best = cache(score), {name: values[0] for name, values in choices.items()}
    for name, values in choices.items():
        best = max((best | {name: v} for v in values), key=lambda own: score(**own))
    return best


def _tuned_f1(
    predict: Callable, choices: dict, Y: np.ndarray, train: np.ndarray, test: np.ndarray
) -> tuple[float, dict]:
    """Tune on folds of the labelled nodes. Return the others' micro-F1 and the choice."""
    folds = [(train[fitted], train[held]) for fitted, held in KFold(4).split(train)]
    folds = folds[: int(np.ceil(VALIDATED / len(folds[0][1])))]

    def f1(fitted: np.ndarray, held: np.ndarray, **settings: object) -> float:
        return f1_of_scores(predict(fitted, held, **settings), Y[held])

    best = _search(lambda **own: np.mean([f1(*fold, **own) for fold in folds]), choices)
    return f1(train, test, **best), best


def _few_labels(
    A: sparse.csr_array, Y: np.ndarray, seed: int, shares: tuple[float, ...]
) -> list[list[float]]:
    """For each share, return the three methods' micro-F1 and FastRP's time over ours."""
    model = NodeEmbedding(A, RANK, lengths="overlap", random_state=seed)
    Z, our_time = timed(model.fit_transform)

    @cache
    def projected(weights: tuple, beta: float) -> tuple[np.ndarray, float]:
        return timed(peers.fastrp, A, seed, RANK, weights, beta)

    def fastrp(train, test, weights, beta, C):
        return label_scores(projected(weights, beta)[0], Y, train, test, C)

    def propagation(train, test, **settings):
        return peers.label_propagation(A, train, Y[train], **settings)[test]

    rows = []
    for share in shares:
        split = train_test_split(np.arange(len(Y)), train_size=share, random_state=seed)
        ours, _ = _tuned_f1(partial(label_scores, Z, Y), CLASSIFIER, Y, *split)
        theirs, chosen = _tuned_f1(fastrp, FASTRP | CLASSIFIER, Y, *split)
        spread, _ = _tuned_f1(propagation, PROPAGATION, Y, *split)
        their_time = projected(chosen["weights"], chosen["beta"])[1]
        rows.append([ours, theirs, spread, their_time / our_time])
    return rows


def few_labels() -> Table:
    """Micro-F1 on the unlabelled nodes. Each seed draws one split for each share."""
    shares = 0.02, 0.1, 0.8
    NodeEmbedding(social("cora")[0], RANK, lengths="overlap").fit()  # load the kernels
    for name in GRAPHS:
        A, Y = social(name)
        means = np.mean([_few_labels(A, Y, seed, shares) for seed in SEEDS], axis=0)
        for share, (ours, fastrp, propagation, time) in zip(shares, means, strict=True):
            yield {
                "graph": name,
                "labelled": f"{share:.0%}",
                "ours": f"{ours:.3f}",
                "FastRP": f"{fastrp:.3f}",
                "label propagation": f"{propagation:.3f}",
                "FastRP's time / ours": f"{time:.2f}",
            }


def _joined(embedding: NodeEmbedding, weight: float, C: float) -> Pipeline:
    """The guide's Pipeline, for a frame of a column "node" and the attributes."""
    join = ColumnTransformer(
        [("graph", make_pipeline(embedding, Normalizer()), ["node"])],
        remainder="passthrough",
        transformer_weights={"graph": weight},
    )
    return make_pipeline(join, LogisticRegression(C=C, max_iter=1000))


def _attributes(name: str, folder: str) -> dict[str, float]:
    """Return each method's test accuracy, with the settings that validate best."""
    A, words, y, (train, validation, test) = citations(name)
    weighted = TfidfTransformer().fit_transform(words)
    alike = sparse.csr_array(kneighbors_graph(weighted, 5, metric="cosine"))
    graphs = {own: A + own * alike.maximum(alike.T) for own in LIKENESS}

    def averaged(tfidf: bool, likeness: float, rounds: int, rows: str) -> np.ndarray:
        X = (weighted if tfidf else normalize(words)).toarray()
        X = peers.sgc(graphs[likeness], X, rounds)
        if rows == "as they are":
            return X
        return normalize(X - X.mean(axis=0) if rows == "centred unit" else X)

    def sgc(settings: dict) -> tuple[float, float]:
        X = averaged(**settings)
        models = (LogisticRegression(C=C, max_iter=1000) for C in PENALTIES)
        return tuned(models, X)

    def tuned(models: Iterable, X: np.ndarray | pd.DataFrame) -> tuple[float, float]:
        """Return the best validation accuracy, and that model's test accuracy."""
        fitted = [model.fit(X.take(train, axis=0), y[train]) for model in models]
        scores = [own.score(X.take(validation, axis=0), y[validation]) for own in fitted]
        return max(scores), fitted[np.argmax(scores)].score(X.take(test, axis=0), y[test])

    def ours(seed: int, likeness: float, output: str, weight: float, C: float):
        options = {"lengths": "overlap", "output": output, "memory": folder}
        embedding = NodeEmbedding(graphs[likeness], RANK, random_state=seed, **options)
        return _joined(embedding, weight, C)

    results = [(*sgc(settings), settings) for settings in ParameterGrid(SGC)]
    _, best_sgc, chosen = max(results, key=lambda result: result[0])
    frame = pd.DataFrame(averaged(**chosen)).add_prefix("word ")
    frame["node"] = np.arange(len(y))
    grid = ParameterGrid(JOINED)
    joined = [tuned((ours(seed, **own) for own in grid), frame)[1] for seed in SEEDS]
    return {
        "SGC, two rounds": sgc(TWO_ROUNDS)[1],
        "SGC, tuned": best_sgc,
        "ours, joined": np.mean(joined),
        "our worst seed": min(joined),
        "our best seed": max(joined),
    }


def attributes() -> Table:
    """Test accuracy on the published splits. Ours joins the attributes that SGC chose."""
    for name in "cora", "citeseer":
        with tempfile.TemporaryDirectory() as folder:
            scores = _attributes(name, folder)
        yield {"graph": name} | {method: f"{v:.3f}" for method, v in scores.items()}


def _groupings(A: sparse.csr_array, n_groups: int, seed: int) -> dict[str, np.ndarray]:
    """Every method but Louvain's, which finds its own, is told the number of groups."""
    embedding = partial(NodeEmbedding, A, lengths="overlap", random_state=seed)
    k_means = KMeans(n_groups, n_init=10, random_state=seed).fit_predict
    return {
        "labels_": embedding(n_groups).fit().labels_,
        "k-means on ours": k_means(embedding(peers.RANK).fit_transform()),
        "Louvain": peers.louvain(A, seed),
        "NMF": peers.nmf(A, seed, n_groups).argmax(axis=1),
        "k-means on NMF": k_means(peers.nmf(A, seed)),
    }


def neighbourhoods() -> Table:
    """The adjusted mutual information between the groups found and the known ones."""
    for name in "dolphins", "football", "cora", "lastfm", "facebook":
        A, known = grouped(name)
        n_groups = len(np.unique(known))
        agreement = partial(adjusted_mutual_info_score, known)
        found = (pd.DataFrame(_groupings(A, n_groups, seed)) for seed in SEEDS)
        means = pd.DataFrame([groups.apply(agreement) for groups in found]).mean()
        yield {"graph": name, "groups": n_groups} | dict(means.map("{:.3f}".format))
