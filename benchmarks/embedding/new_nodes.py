"""Features of nodes that arrive after the fit."""

from itertools import product

import numpy as np
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding

from ..shared.datasets import social
from ..shared.gauges import Table

NEW_SHARE = 0.2
GRAPHS, LENGTHS = ("cora", "lastfm", "facebook"), ("given", "walk", "overlap")
LEAD_SEEDS = range(8)  # a lead may be as small as the spread between seeds


def _arrivals(
    A: sparse.csr_array, Y: np.ndarray, seed: int
) -> tuple[sparse.csr_array, np.ndarray, int]:
    """Return the graph and its classes in order of arrival, and the count at the fit."""
    order = np.random.default_rng(seed).permutation(len(Y))
    return A[order][:, order], Y.argmax(axis=1)[order], int((1 - NEW_SHARE) * len(Y))


def _embedding(A: sparse.csr_array, lengths: str, seed: int) -> NodeEmbedding:
    return NodeEmbedding(A, rank=32, lengths=lengths, random_state=seed)


def _classifier() -> Pipeline:
    return make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000))


def _accuracies(
    A: sparse.csr_array, Y: np.ndarray, lengths: str, seed: int
) -> list[float]:
    """Classify new nodes by their neighbours' mean, and by what `transform` gives."""
    A, y, n_old = _arrivals(A, Y, seed)
    model = _embedding(A[:n_old, :n_old], lengths, seed).fit()
    before = model.transform(None)
    classifier = _classifier().fit(before, y[:n_old])
    # Only nodes with a fitted neighbour are judged, since the baseline has no others.
    new = n_old + np.flatnonzero(A[n_old:, :n_old].sum(axis=1))
    links = A[new][:, :n_old]
    means = links @ before / links.sum(axis=1)[:, None]
    return [classifier.score(Z, y[new]) for Z in (means, model.transform(new, graph=A))]


def new_nodes() -> Table:
    """Accuracy on new nodes, of a classifier that was trained before they arrived."""
    for name, lengths in product(GRAPHS, LENGTHS):
        A, Y = social(name)
        found = [_accuracies(A, Y, lengths, seed) for seed in LEAD_SEEDS]
        theirs, ours = np.transpose(found)
        lead = ours - theirs
        standard_error = lead.std(ddof=1) / np.sqrt(len(lead))
        yield {
            "graph": name,
            "lengths": lengths,
            "neighbours' mean": f"{theirs.mean():.3f}",
            "transform": f"{ours.mean():.3f}",
            "lead": f"{lead.mean():+.3f}",
            "its standard error": f"{standard_error:.3f}",
            "seeds ahead": f"{np.sum(lead > 0)} of {len(lead)}",
        }
