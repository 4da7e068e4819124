"""The baseline: Algorithm 3 as the paper runs it, compiled but not tuned."""

import numba
import numpy as np

STARTS = 100


@numba.njit(cache=True)
def _assign(D, F, K):
    n, rank = F.shape
    loss = 0.0
    for i in range(n):
        for j in range(n):
            low, at = np.inf, 0
            for k in range(rank):
                route = F[i, k] + F[j, k]
                if route < low:
                    low, at = route, k
            K[i, j] = at
            loss += (low - D[i, j]) ** 2
    return loss


@numba.njit(cache=True)
def _jacobi(D, F, K):
    n, rank = F.shape
    total, count = np.zeros((n, rank)), np.zeros((n, rank))
    for i in range(n):
        for j in range(n):
            k = K[i, j]
            total[i, k] += D[i, j] if i == j else D[i, j] - F[j, k]
            count[i, k] += 2 if i == j else 1
    return np.where(count > 0, total / np.maximum(count, 1), F)


@numba.njit(cache=True)
def _run(D, F, t, mu, iterations):
    K = np.empty(D.shape, np.int64)
    best = _assign(D, F, K)
    for _ in range(iterations):
        target = F
        for _ in range(t):
            target = _jacobi(D, target, K)
        F = mu * target + (1 - mu) * F
        best = min(best, _assign(D, F, K))
    return best


def protocol(D: np.ndarray, rank: int, starts: int = STARTS, seed: int = 0) -> float:
    """Return the best relative residual of t = 5, mu = 0.5 and 100 iterations."""
    rng = np.random.default_rng(seed)
    subsets = (rng.choice(len(D), rank, replace=False) for _ in range(starts))
    best = min(_run(D, np.ascontiguousarray(D[:, W]), 5, 0.5, 100) for W in subsets)
    return float(np.sqrt(best) / np.linalg.norm(D))
