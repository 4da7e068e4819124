"""How good the factorizations' minima are."""

import numpy as np

from minplus_learn import (
    MinPlusFactorization,
    SymmetricMinPlusFactorization,
)
from minplus_learn.datasets import make_minplus_low_rank

from ..shared.datasets import SEEDS, hops
from ..shared.gauges import Table, seconds
from .paper_protocol import protocol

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


def planted() -> Table:
    errors = []
    for seed in range(10):
        X, _, _ = make_minplus_low_rank(120, 80, 5, random_state=seed)
        model = MinPlusFactorization(5, random_state=seed).fit(X)
        errors.append(model.reconstruction_err_ / np.linalg.norm(X))
    yield {"seeds below 1e-6": sum(e < 1e-6 for e in errors), "worst": max(errors)}
