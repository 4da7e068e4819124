"""How good the regressor's minima are, against differential evolution."""

import numpy as np
from scipy.optimize import differential_evolution

from minplus_learn import MinPlusRegressor
from minplus_learn.datasets import make_minplus_regression

from ..shared.gauges import Table


def _evolved(X: np.ndarray, y: np.ndarray, seed: int) -> float:
    def losses(points: np.ndarray) -> np.ndarray:
        return np.linalg.norm((X[:, :, None] + points).min(axis=1).T - y, axis=1)

    bounds = [(min(y - column) - 1, max(y - column) + 1) for column in X.T]
    options = {"popsize": 40, "tol": 1e-9, "updating": "deferred", "polish": False}
    found = differential_evolution(
        losses, bounds, strategy="rand1bin", seed=seed, vectorized=True, **options
    )
    return found.fun


def regression() -> Table:
    for noise in 0.3, 1, 3:
        gaps = []
        for seed in range(100):
            X, y, _ = make_minplus_regression(12, 4, noise=noise, random_state=seed)
            ours = MinPlusRegressor(random_state=seed).fit(X, y).residual_
            gaps.append(ours / _evolved(X, y, seed) - 1)
        yield {
            "noise": noise,
            "at least as good, of 100": sum(gap < 1e-6 for gap in gaps),
            "better": sum(gap < -1e-6 for gap in gaps),
        }
