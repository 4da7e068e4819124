"""Numbering the components of a graph in parts, and drawing its landmarks."""

from functools import partial
from operator import getitem
from typing import NamedTuple

import numpy as np

from ..fit import share_waypoints
from ..landmarks import EmbeddingParams, top_degrees
from .parts import Parts, each, gather, persist, task


class Census(NamedTuple):
    """The components: major ones first, from the largest, and then the minor ones."""

    component: Parts  # of each node
    n_components: int
    sizes: list[int]  # of the major ones
    shares: list[int]  # and their waypoints


def take_census(roots: Parts, offsets: list[int], rank: int) -> Census:
    """Count each component's nodes at the part that holds its root.

    A *tally* has two rows: distinct roots in increasing order, and their counts of nodes.
    """
    parts = range(len(roots))
    counted = persist(each(partial(_count_by_part, offsets), roots))
    tallies = persist(
        [task(_tally, *(task(getitem, c, j) for c in counted)) for j in parts]
    )
    largest = np.hstack(gather(partial(_largest, rank), tallies))
    major, sizes = _largest(rank, largest)
    shares = share_waypoints(sizes, rank)
    major = major[: len(shares)]

    n_roots = gather(lambda tally: tally.shape[1], tallies)
    firsts = np.cumsum([0, *n_roots]).tolist()
    component = []
    for own, asked in zip(roots, counted, strict=True):
        numbers = (task(_numbers, major, asked, j, tallies[j], firsts[j]) for j in parts)
        component.append(task(_by_node, own, *numbers))
    return Census(persist(component), firsts[-1], sizes[: len(shares)].tolist(), shares)


def _count_by_part(offsets: list[int], roots: np.ndarray) -> list[np.ndarray]:
    """Tally some roots, apart for each part in which they lie."""
    counts = np.array(np.unique(roots, return_counts=True))
    return np.split(counts, counts[0].searchsorted(offsets[1:-1]), axis=1)


def _tally(*counts: np.ndarray) -> np.ndarray:
    roots, sizes = np.hstack(counts)
    distinct, inverse = np.unique(roots, return_inverse=True)
    return np.array([distinct, np.bincount(inverse, sizes)], np.int64)


def _largest(count: int, tally: np.ndarray) -> np.ndarray:
    return tally[:, np.argsort(-tally[1], kind="stable")[:count]]


def _numbers(
    major: np.ndarray, asked: list[np.ndarray], j: int, tally: np.ndarray, first: int
) -> np.ndarray:
    """Number the components of some roots that lie in part j."""
    roots = asked[j][0]
    n_major_before = np.sort(major).searchsorted(roots)
    numbers = len(major) + first + tally[0].searchsorted(roots) - n_major_before
    for c, root in enumerate(major):
        numbers[roots == root] = c
    return numbers


def _by_node(roots: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    return np.concatenate(numbers)[np.unique(roots, return_inverse=True)[1]]


class Landmarks(NamedTuple):
    """The landmarks of one component."""

    numbers: np.ndarray  # among all nodes, in increasing order
    degrees: np.ndarray


def draw_landmarks(
    census: Census, c: int, degree: Parts, offsets: list[int], params: EmbeddingParams
) -> Landmarks:
    """Draw as `choose_landmarks` does: the hubs, and then others at random."""

    def propose(component: np.ndarray, degree: np.ndarray, offset: int) -> np.ndarray:
        """Return rows of number, degree and random lot, for a part's candidates."""
        members = np.flatnonzero(component == c)
        rng = np.random.default_rng([seed, offset, c])
        lots = rng.integers(1 << 62, size=len(members))
        best = np.union1d(top_degrees(degree[members], n_hubs), lots.argsort()[:count])
        return np.array([members + offset, degree[members], lots])[:, best]

    seed, n_hubs, count = params.seed, params.n_hubs, int(params.n_landmarks)
    candidates = gather(propose, census.component, degree, offsets[:-1])
    numbers, degrees, lots = np.hstack(candidates)
    lots[top_degrees(degrees, n_hubs)] = -1
    chosen = np.sort(np.argsort(lots, kind="stable")[:count])
    return Landmarks(numbers[chosen], degrees[chosen])
