"""The ways in which people come by a part of a table. Each marks the pairs it has."""

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

Generator = np.random.Generator
DEPOT = 0


def blocks(points: np.ndarray, rng: Generator, count: int = 8) -> np.ndarray:
    """All pairs among 25 random places, several times over."""
    seen = _nothing(points)
    for _ in range(count):
        members = rng.permutation(len(points))[:25]
        seen[np.ix_(members, members)] = True
    return seen


def hubs(points: np.ndarray, rng: Generator, count: int = 6) -> np.ndarray:
    """To and from every place, for a few random ones."""
    seen = rows(points, rng, count)
    return seen | seen.T


def rows(points: np.ndarray, rng: Generator, count: int = 12) -> np.ndarray:
    """From a few random places to every place."""
    seen = _nothing(points)
    seen[rng.permutation(len(points))[:count]] = True
    return seen


def one_row(points: np.ndarray, rng: Generator) -> np.ndarray:
    """From one random place to every place."""
    return rows(points, rng, 1)


def two_cities(points: np.ndarray, rng: Generator) -> np.ndarray:
    """Random pairs within each half of the map, and a dozen between the halves."""
    half = KMeans(2, n_init=1, random_state=rng.integers(1000)).fit_predict(points)
    is_between = half[:, None] != half
    seen = least(rng.random(is_between.shape) + is_between, 12)
    seen[*rng.permutation(np.argwhere(is_between))[:12].T] = True
    return seen


def zones(points: np.ndarray, rng: Generator, count: int = 20) -> np.ndarray:
    """All pairs within each k-means zone, and the depot to and from every place."""
    zone = KMeans(count, n_init=1, random_state=rng.integers(1000)).fit_predict(points)
    seen = zone[:, None] == zone
    seen[DEPOT] = seen[:, DEPOT] = True
    return seen


def tours(points: np.ndarray, rng: Generator, count: int = 320) -> np.ndarray:
    """The steps of tours from the depot, each through 14 of some place's 60 nearest."""
    seen, lines = _nothing(points), cdist(points, points)
    for centre in rng.integers(len(points), size=count):
        stops = list(rng.choice(lines[centre].argsort()[:60], 14, replace=False))
        tour = [DEPOT]
        while stops:  # a driver goes on to the nearest stop
            tour.append(stops.pop(lines[tour[-1], stops].argmin()))
        seen[tour, np.roll(tour, -1)] = True
    return seen


def random_pairs(points: np.ndarray, rng: Generator, count: int = 12) -> np.ndarray:
    """From each place to some random others."""
    return least(rng.random((len(points), len(points))), count)


def nearest(points: np.ndarray, rng: Generator, count: int = 12) -> np.ndarray:
    """From each place to its nearest on the map."""
    return least(cdist(points, points), count)


def nearest_and_random(points: np.ndarray, rng: Generator) -> np.ndarray:
    """From each place to its 8 nearest, and to 4 random others."""
    return nearest(points, rng, 8) | random_pairs(points, rng, 4)


def least(table: np.ndarray, count: int) -> np.ndarray:
    """Mark the least entries of each row, off the diagonal."""
    apart = table + np.diag(np.full(len(table), np.inf))
    return apart.argsort(axis=1, kind="stable").argsort(axis=1) < count


def _nothing(points: np.ndarray) -> np.ndarray:
    return np.zeros((len(points), len(points)), bool)
