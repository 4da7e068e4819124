"""Groups of places that only the map joins, such as the two shores of a strait."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._input.measured import Map

_FEWEST_PLACES = 8
# A thin random sample falls apart too. But its lesser groups have hardly more pairs than
# places, and they mingle with the others on the map.
_PAIRS_PER_PLACE = 1.5
_OWN_NEIGHBOURS = 0.8  # the share of a group's places whose nearest is in that group


def separate_groups(keys: np.ndarray, where: Map) -> list[np.ndarray]:
    """List the places of the largest group, and of each large one that is no accident.

    A group is a connected component of the measured pairs. Larger groups come first.
    """
    n = len(where.points)
    pairs = sparse.csr_array((np.ones(len(keys), bool), np.divmod(keys, n)), (n, n))
    _, group = connected_components(pairs, directed=False)
    sizes = np.bincount(group)
    is_listed = sizes >= _FEWEST_PLACES
    if is_listed.sum() > 1:
        n_pairs = np.bincount(group, np.diff((pairs + pairs.T).indptr)) / 2
        is_dense = n_pairs >= _PAIRS_PER_PLACE * sizes
        is_listed &= is_dense | _keeps_to_itself(group, where)
    is_listed[sizes.argmax()] = True
    order = np.argsort(-sizes, kind="stable")
    return [np.flatnonzero(group == own) for own in order[is_listed[order]]]


def _keeps_to_itself(group: np.ndarray, where: Map) -> np.ndarray:
    """Mark the groups that have a part of the map to themselves."""
    sizes = np.bincount(group)
    places = np.flatnonzero(where.is_known & (sizes[group] > 1))
    if len(places) < 2:
        return np.zeros(len(sizes), bool)
    points, own = where.points[places], group[places]
    first, second = KDTree(points).query(points, 2)[1].T
    nearest = np.where(first == np.arange(len(places)), second, first)
    return np.bincount(own, own[nearest] == own, len(sizes)) >= _OWN_NEIGHBOURS * sizes
