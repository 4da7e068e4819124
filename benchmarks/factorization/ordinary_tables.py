"""The factorization as a source of features, on a table that has no routes behind it."""

import warnings

import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import NMF, PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import MinPlusFactorization

from ..shared.datasets import SEEDS
from ..shared.gauges import Table


def digit_features() -> Table:
    """The accuracy of scaled logistic regression in five folds, as a mean of seeds."""
    X, y = load_digits(return_X_y=True)
    for rank in 8, 16:
        methods = {
            "PCA": PCA(rank),
            "NMF": NMF(rank, max_iter=1000),
            "min-plus": MinPlusFactorization(rank),
            "max-plus": MinPlusFactorization(rank, semiring="max-plus"),
        }
        row: dict = {"rank": rank}
        for name, method in methods.items():
            pipe = make_pipeline(
                method, StandardScaler(), LogisticRegression(max_iter=2000)
            )
            scores = []
            for seed in SEEDS:
                method.set_params(random_state=seed)
                folds = StratifiedKFold(shuffle=True, random_state=seed)
                with warnings.catch_warnings(action="ignore"):
                    scores.append(cross_val_score(pipe, X, y, cv=folds))
            row[name] = round(np.mean(scores), 3)
        yield row
