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


def micro_f1(Z: np.ndarray, Y: np.ndarray, splits: ShuffleSplit = SPLITS) -> float:
    """Each node is given as many labels as it has."""
    classifier, one_each = LogisticRegression(max_iter=2000), Y.sum(axis=1).max() == 1
    if not one_each:
        classifier = OneVsRestClassifier(classifier)
    pipe, scores = make_pipeline(StandardScaler(), classifier), []
    for train, test in splits.split(Z):
        pipe.fit(Z[train], Y[train].argmax(axis=1) if one_each else Y[train])
        places = (-pipe.decision_function(Z[test])).argsort(axis=1).argsort(axis=1)
        given = places < Y[test].sum(axis=1, keepdims=True)
        scores.append(np.sum(given & Y[test]) / Y[test].sum())
    return float(np.mean(scores))
