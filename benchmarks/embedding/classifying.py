"""How well features classify nodes."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import ShuffleSplit
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

SPLITS = ShuffleSplit(5, test_size=0.2, random_state=0)


def validation_f1(Z: np.ndarray, Y: np.ndarray) -> float:
    """Score on one split of the nodes that the first of `SPLITS` trains on."""
    train, _ = next(SPLITS.split(Z))
    return micro_f1(Z[train], Y[train], ShuffleSplit(1, test_size=0.25, random_state=0))


def label_scores(
    Z: np.ndarray, Y: np.ndarray, train: np.ndarray, test: np.ndarray, C: float = 1.0
) -> np.ndarray:
    """Score each label by scaled logistic regression. One unseen in training is last."""
    seen = Y[train].any(axis=0)
    classifier, targets = LogisticRegression(C=C, max_iter=2000), Y[train][:, seen]
    if Y.sum(axis=1).max() == 1:
        targets = targets.argmax(axis=1)
    else:
        classifier = OneVsRestClassifier(classifier)
    pipe = make_pipeline(StandardScaler(), classifier).fit(Z[train], targets)
    found, scores = pipe.decision_function(Z[test]), np.full(Y[test].shape, -np.inf)
    scores[:, seen] = found if found.ndim == 2 else np.column_stack([-found, found])
    return scores


def f1_of_scores(scores: np.ndarray, Y: np.ndarray) -> float:
    """Return the micro-F1 if each node is given as many labels as it has."""
    places = (-scores).argsort(axis=1).argsort(axis=1)
    given = places < Y.sum(axis=1, keepdims=True)
    return float(np.sum(given & Y) / Y.sum())


def micro_f1(Z: np.ndarray, Y: np.ndarray, splits: ShuffleSplit = SPLITS) -> float:
    """Return the mean over the splits."""
    scores = [
        f1_of_scores(label_scores(Z, Y, train, test), Y[test])
        for train, test in splits.split(Z)
    ]
    return float(np.mean(scores))
