"""The time of a large regression, against least squares."""

import numpy as np
from sklearn.linear_model import LinearRegression

from minplus_learn import MinPlusRegressor
from minplus_learn.algebra import matmul
from minplus_learn.datasets import make_minplus_regression

from ..shared.datasets import SEEDS
from ..shared.gauges import Table, seconds


def large_regression() -> Table:
    for seed in SEEDS:
        X, y, coef = make_minplus_regression(20_000, 300, noise=0.3, random_state=seed)
        model = MinPlusRegressor(random_state=0)
        ours, theirs = (seconds(m.fit, X, y) for m in (model, LinearRegression()))
        yield {
            "data's seed": seed,
            "seconds": ours,
            "/ LinearRegression's": round(ours / theirs, 1),
            "residual": f"{model.residual_:.4f}",
            "that of the true coefficients": f"{np.linalg.norm(matmul(X, coef) - y):.4f}",
        }
