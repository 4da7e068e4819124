"""How hard a pair is to estimate, and which held-out pairs resemble the missing ones."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.stats import wasserstein_distance

from .._kernels.fit.novelty import nearest_partners
from .coordinates import Coordinates
from .measurements import Measurements, find, pair_keys

N_SAMPLED = 2000  # pairs, which stand for any greater number

_LEAST_DEGREE = 3  # added to a place's rows, so that it has some
_FLOORS = 0.03, 0.1, 0.05  # added to the fields of a profile, before their logarithms
_ALIKE, _CHANCE = 0.1, 3  # logarithms may differ by the first, and the second / √pairs
_MATCHES = 20  # held-out rows for each missing pair


class Profiles(NamedTuple):
    """What makes each of some pairs hard to estimate."""

    # How far one end must move for the pair to be a measured one, or a place and itself.
    novelty: np.ndarray
    length: np.ndarray  # as the baseline has it
    thinness: np.ndarray  # larger if few rows leave the origin, or reach the destination

    def subset(self, rows: np.ndarray) -> "Profiles":
        """Return those of some pairs."""
        return Profiles(*(column[rows] for column in self))

    def logarithms(self) -> np.ndarray:
        """Return a point for each pair, in the space in which pairs are compared."""
        return np.log(np.column_stack(self) + _FLOORS)


def profiles_of(
    u: np.ndarray,
    v: np.ndarray,
    baseline: Coordinates,
    keys: np.ndarray,
    degrees: np.ndarray,
) -> Profiles:
    """Describe some pairs, given the measured ones and the places' degrees."""
    n, points = len(baseline.points), np.array(baseline.points, float)
    if 2 * n * len(u) < len(keys):  # it is quicker to look up the pairs of these places
        own, other = np.append(u, v)[:, None], np.arange(n)
        wanted = np.append(pair_keys(n, own, other), pair_keys(n, other, own))
        keys = wanted[find(keys, wanted)[1]]
    partners = sparse.csr_array((np.ones(len(keys), bool), np.divmod(keys, n)), (n, n))
    partners = partners + partners.T
    rows = partners.indptr.astype(np.int64), partners.indices.astype(np.int32)
    u, v = u.astype(np.int32), v.astype(np.int32)
    squares = np.sum((points[u] - points[v]) ** 2, axis=1)
    nearest_partners(*rows, points, u, v, squares)
    nearest_partners(*rows, points, v, u, squares)
    leaving, arriving = 1 / (_LEAST_DEGREE + degrees)
    thinness = np.minimum(leaving[u] + arriving[v], leaving[v] + arriving[u])
    return Profiles(baseline.along(np.sqrt(squares)), baseline.distances(u, v), thinness)


def missing_pairs(data: Measurements, group: np.ndarray, seed: int) -> np.ndarray:
    """Draw pairs of measured places that share a group, and were measured neither way."""
    places = np.flatnonzero(data.is_measured)
    u, v = np.sort(np.random.default_rng(seed).choice(places, (2, N_SAMPLED)), axis=0)
    _, is_measured = find(data.undirected.keys, pair_keys(data.n, u, v))
    return np.array([u, v])[:, (u != v) & (group[u] == group[v]) & ~is_measured]


def are_alike(held_out: Profiles, missing: Profiles) -> bool:
    """Tell whether two sets of pairs could have been drawn in one way."""
    fewest = min(len(held_out.length), len(missing.length))
    if not fewest:
        return True
    ours, theirs = held_out.logarithms().T, missing.logarithms().T
    return max(map(wasserstein_distance, ours, theirs)) < _ALIKE + _CHANCE / fewest**0.5


def count_matches(held_out: Profiles, missing: Profiles) -> np.ndarray:
    """Count the missing pairs to which each held-out row is among the most similar."""
    points = held_out.logarithms()
    _, nearest = KDTree(points).query(missing.logarithms(), min(_MATCHES, len(points)))
    return np.bincount(nearest.ravel(), minlength=len(points))
