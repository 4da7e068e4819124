"""Features of nodes that arrive after the fit."""

from functools import partial

import numpy as np
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding

from .classifying import SPLITS
from .inputs import SEEDS, social
from .measure import Table, timed

NEW_SHARE, UPDATES = 0.2, 10


def _figures(A: sparse.csr_array, y: np.ndarray, lengths: str, seed: int) -> dict:
    order = np.random.default_rng(seed).permutation(len(y))
    A, y, n_old = A[order][:, order], y[order], int((1 - NEW_SHARE) * len(y))
    embed = partial(NodeEmbedding, rank=32, lengths=lengths, random_state=seed)
    classifier = make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000))

    def retrained(model: NodeEmbedding) -> float:
        return cross_val_score(classifier, model.transform(None), y, cv=SPLITS).mean()

    model, stepwise = (embed(A[:n_old, :n_old]).fit() for _ in range(2))
    before = model.transform(None)
    classifier.fit(before, y[:n_old])
    # Only nodes with a fitted neighbour are judged, since the baseline has no others.
    new = n_old + np.flatnonzero(A[n_old:, :n_old].sum(axis=1))
    links = A[new][:, :n_old]
    features = {
        "neighbours' mean": links @ before / links.sum(axis=1)[:, None],
        "transform": model.transform(new, graph=A),
    }
    update_time = timed(model.update, A)[1]
    features["update"] = model.transform(new)
    for size in np.linspace(n_old, len(y), UPDATES + 1, dtype=int)[1:]:
        stepwise.update(A[:size, :size])
    fresh, fit_time = timed(embed(A).fit)
    return {name: classifier.score(Z, y[new]) for name, Z in features.items()} | {
        "retrained: fresh fit": retrained(fresh),
        "one update": retrained(model),
        "ten updates": retrained(stepwise),
        "update / fit time": update_time / fit_time,
    }


def new_nodes() -> Table:
    """The first three scores are of a classifier trained before the nodes arrived."""
    for name in "cora", "lastfm", "facebook":
        A, Y = social(name)
        for lengths in "given", "walk", "overlap":
            found = [_figures(A, Y.argmax(axis=1), lengths, seed) for seed in SEEDS]
            means = {key: f"{np.mean([f[key] for f in found]):.3f}" for key in found[0]}
            yield {"graph": name, "lengths": lengths, **means}


BENCHMARKS = (new_nodes,)
