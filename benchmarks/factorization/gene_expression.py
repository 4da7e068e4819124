"""Filling in gene expression data."""

from functools import partial

import numpy as np

from minplus_learn import MinPlusFactorization

from ..shared.datasets import path
from ..shared.gauges import Table, seconds

ALPHAS = 0, 0.3, 1, 3, 10, 30


def _hide(X: np.ndarray, share: float, seed: int) -> np.ndarray:
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def _rmse(estimate: np.ndarray, given: np.ndarray, truth: np.ndarray) -> float:
    return np.sqrt(np.nanmean((estimate - truth)[np.isnan(given)] ** 2))


def _tropical(X: np.ndarray, alpha: float, semiring: str) -> np.ndarray:
    model = MinPlusFactorization(5, alpha=alpha, semiring=semiring, random_state=0)
    return model.inverse_transform(model.fit_transform(X))


def _soft_impute(X: np.ndarray, alpha: float) -> np.ndarray:
    means, low_rank = np.nanmean(X, axis=0), np.zeros(X.shape)
    for _ in range(100):
        U, values, Vt = np.linalg.svd(np.where(X == X, X - means, low_rank), False)
        low_rank = U[:, :5] * np.maximum(values[:5] - alpha, 0) @ Vt[:5]
    return low_rank + means


def completion() -> Table:
    """Alpha is chosen on a tenth of the entries that are not hidden."""
    truth = np.loadtxt(path("brca_pam50.csv"), delimiter=",").T
    masked = [_hide(truth, 0.2, seed) for seed in range(5)]
    methods = {s: partial(_tropical, semiring=s) for s in ("min-plus", "max-plus")}
    for name, fill in (methods | {"linear soft-impute": _soft_impute}).items():
        errors, times = [], []
        for X in masked:
            train = _hide(X, 0.1, 99)
            alpha = ALPHAS[np.argmin([_rmse(fill(train, a), train, X) for a in ALPHAS])]
            errors.append(_rmse(fill(X, alpha), X, truth))
            times.append(seconds(fill, X, alpha, repeats=1))
        yield {"method": name, "RMSE": np.mean(errors), "seconds": max(times)}
    errors = [_rmse(np.nanmean(X, axis=0), X, truth) for X in masked]
    yield {"method": "column means", "RMSE": np.mean(errors), "seconds": ""}
