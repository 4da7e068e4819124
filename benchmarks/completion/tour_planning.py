"""A short round trip through all places of a table, whose two directions may differ."""

import numba
import numpy as np

_MOVES = 4_000_000
_CANDIDATES = 12
_HOTTEST, _COLDEST = 0.5, 0.02  # in typical steps to a near place


def plan_tour(D: np.ndarray, seed: int) -> np.ndarray:
    nearest = (D + np.diag(np.full(len(D), np.inf))).argsort(axis=1)[:, :_CANDIDATES]
    unit = np.take_along_axis(D, nearest, axis=1).mean()
    return _anneal(np.ascontiguousarray(D / unit), nearest, seed)


def tour_length(D: np.ndarray, tour: np.ndarray) -> float:
    return float(D[tour, np.roll(tour, -1)].sum())


@numba.njit
def _anneal(D: np.ndarray, nearest: np.ndarray, seed: int) -> np.ndarray:
    """Swap two adjacent stretches of the tour, which turns no step round."""
    np.random.seed(seed)  # noqa: NPY002
    n, tour = len(D), np.arange(len(D))
    position = tour.copy()
    for move in range(_MOVES):
        draws = np.random.randint(n * _CANDIDATES**2)  # noqa: NPY002
        i, first, second = draws % n, draws // n % _CANDIDATES, draws // n // _CANDIDATES
        a, after_a = tour[i], tour[(i + 1) % n]
        j = (position[nearest[a, first]] - 1 - i) % n
        b, after_b = tour[(i + j) % n], tour[(i + j + 1) % n]
        k = (position[nearest[b, second]] - 1 - i) % n
        if not 0 < j < k:
            continue
        c, after_c = tour[(i + k) % n], tour[(i + k + 1) % n]
        added = D[a, after_b] + D[c, after_a] + D[b, after_c]
        removed = D[a, after_a] + D[b, after_b] + D[c, after_c]
        temperature = _HOTTEST * (_COLDEST / _HOTTEST) ** (move / _MOVES)
        if added - removed < temperature * np.random.exponential():  # noqa: NPY002
            old = np.roll(tour, -i - 1)
            tour = np.concatenate((old[j:k], old[:j], old[k:]))
            position[tour] = np.arange(n)
    return tour
