"""How good the minima are."""

import numpy as np
from scipy.optimize import differential_evolution

from minplus_learn import (
    MinPlusFactorization,
    MinPlusRegressor,
    SymmetricMinPlusFactorization,
)
from minplus_learn.datasets import make_minplus_low_rank, make_minplus_regression

from .inputs import SEEDS, hops, powerlaw_hops
from .measure import Table, seconds
from .protocol import protocol

RANKS = {"dolphins": (2, 3, 5, 10, 20), "football": (5, 10, 20)}


def residual(D: np.ndarray, rank: int, seed: int = 0, **parameters: float) -> float:
    model = SymmetricMinPlusFactorization(rank, random_state=seed, **parameters)
    return model.fit(D).reconstruction_err_ / np.linalg.norm(D)


def svd_residual(D: np.ndarray, rank: int) -> float:
    return np.linalg.norm(np.linalg.svd(D, compute_uv=False)[rank:]) / np.linalg.norm(D)


def small_graphs() -> Table:
    """Ours and the protocol's are medians over the same seeds."""
    for name, ranks in RANKS.items():
        D = hops(name)
        for rank in ranks:
            ours = np.median([residual(D, rank, seed) for seed in SEEDS])
            theirs = np.median([protocol(D, rank, seed=seed) for seed in SEEDS])
            time = seconds(residual, D, rank)
            yield {
                "graph": name,
                "rank": rank,
                "ours": f"{ours:.4f}",
                "protocol": f"{theirs:.4f}",
                "best of 48 of our starts": f"{residual(D, rank, n_restarts=48):.4f}",
                "SVD": f"{svd_residual(D, rank):.4f}",
                "ms": round(1000 * time),
                "times sooner than 100 restarts": round(
                    seconds(protocol, D, rank) / time
                ),
            }


def every_rank() -> Table:
    D = hops("dolphins")
    for ranks in range(1, 4), range(4, 32), range(32, 63):
        pairs = [(residual(D, rank), protocol(D, rank)) for rank in ranks]
        ratios = [(ours + 1e-12) / (theirs + 1e-12) for ours, theirs in pairs]
        yield {
            "dolphin ranks": f"{ranks[0]} to {ranks[-1]}",
            "ours / protocol, worst": f"{max(ratios):.4f}",
            "median": f"{np.median(ratios):.4f}",
        }


def planted() -> Table:
    errors = []
    for seed in range(10):
        X, _, _ = make_minplus_low_rank(120, 80, 5, random_state=seed)
        model = MinPlusFactorization(5, random_state=seed).fit(X)
        errors.append(model.reconstruction_err_ / np.linalg.norm(X))
    yield {"seeds below 1e-6": sum(e < 1e-6 for e in errors), "worst": max(errors)}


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


def t_and_mu() -> Table:
    cases = (hops("dolphins"), 10), (hops("football"), 20), (powerlaw_hops(400), 16)

    def residuals(t: int, mu: float) -> np.ndarray:
        return np.array([residual(*c, s, t=t, mu=mu) for c in cases for s in range(5)])

    default, time = residuals(5, 0.5), seconds(residuals, 5, 0.5, repeats=2)
    for t in 1, 2, 5, 10, 20:
        excess = {
            mu: np.mean(residuals(t, mu) / default) - 1 for mu in (0.1, 0.25, 0.5, 1)
        }
        row = {f"mu = {mu}": f"{value:+.1%}" for mu, value in excess.items()}
        yield {
            "t": t,
            **row,
            "time": f"{seconds(residuals, t, 0.5, repeats=2) / time:.2f}",
        }


BENCHMARKS = small_graphs, every_rank, planted, regression, t_and_mu
