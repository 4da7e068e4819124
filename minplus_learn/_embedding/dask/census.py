"""Numbering the components of a graph in parts, and drawing its landmarks."""

from functools import partial
from operator import getitem
from typing import NamedTuple

import numpy as np

from ..fit import share_waypoints
from ..landmarks import Plan, top_degrees
from .parts import Parts, each, gather, kept, task


class Census(NamedTuple):
    """The components: major ones first, from the largest, and then the minor ones."""

    component: Parts  # of each node
    n_components: int
    sizes: list[int]  # of the major ones
    shares: list[int]  # and their waypoints


def take_census(roots: Parts, offsets: list[int], rank: int) -> Census:
    """Count each component's nodes at the part that holds its root."""
    parts = range(len(roots))
    counted = kept(each(partial(_count_by_part, offsets), roots))
    tallies = kept([task(_tally, *(task(getitem, c, j) for c in counted)) for j in parts])
    largest = np.hstack(gather(partial(_largest, rank), tallies))
    major, sizes = _largest(rank, largest)
    shares = share_waypoints(sizes, rank).tolist()
    major, n_roots = major[: len(shares)], gather(_count, tallies)

    firsts = np.cumsum([0, *n_roots]).tolist()
    component = []
    for own, asked in zip(roots, counted, strict=True):
        numbers = (task(_numbers, major, asked, j, tallies[j], firsts[j]) for j in parts)
        component.append(task(_by_node, own, *numbers))
    return Census(kept(component), firsts[-1], sizes[: len(shares)].tolist(), shares)


def _count_by_part(offsets: list[int], roots: np.ndarray) -> list[np.ndarray]:
    """Return rows of distinct roots and of their counts, for each part that has roots."""
    counts = np.array(np.unique(roots, return_counts=True))
    return np.split(counts, counts[0].searchsorted(offsets[1:-1]), axis=1)


def _tally(*counts: np.ndarray) -> np.ndarray:
    roots, sizes = np.hstack(counts)
    distinct, inverse = np.unique(roots, return_inverse=True)
    return np.array([distinct, np.bincount(inverse, sizes)], np.int64)


def _count(tally: np.ndarray) -> int:
    return tally.shape[1]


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


def draw_landmarks(
    census: Census, c: int, degree: Parts, offsets: list[int], count: int, plan: Plan
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a component's landmarks as a local fit does. Return numbers and degrees."""
    n_hubs = 0 if plan.from_strengths else plan.settings.rank
    propose = partial(_candidates, c, n_hubs, count, plan.seed)
    candidates = gather(propose, census.component, degree, offsets[:-1])
    numbers, degrees, lots = np.hstack(candidates)
    lots[top_degrees(degrees, n_hubs)] = -1
    chosen = np.sort(np.argsort(lots, kind="stable")[:count])
    return numbers[chosen], degrees[chosen]


def _candidates(
    c: int,
    n_hubs: int,
    count: int,
    seed: int,
    component: np.ndarray,
    degree: np.ndarray,
    offset: int,
) -> np.ndarray:
    """Return rows of number, degree and random lot, for a part's hubs and lowest lots."""
    members = np.flatnonzero(component == c)
    lots = np.random.default_rng([seed, offset, c]).integers(1 << 62, size=len(members))
    nodes = np.array([members + offset, degree[members], lots])
    return nodes[
        :, np.union1d(top_degrees(degree[members], n_hubs), lots.argsort()[:count])
    ]
