"""Tie surfaces of Algorithm 1: which coordinates move together, and when they part.

Raising a set S of coordinates changes the loss at the rate ``sum(gradient[S])``, plus
``row_gradient[i]`` for each tied row i whose tied coordinates all lie in S. Every
direction is a positive mix of such moves, so a point is stationary if no S has a negative
rate.
"""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import helper

EXHAUSTIVE = 12
"""Groups up to this size have all their subsets tried."""

_ROUNDS = 200  # of Frank-Wolfe, after which a larger group is taken to be stationary


class Ties(NamedTuple):
    """The tie structure at a point, for n rows and d coordinates."""

    group: np.ndarray  # (d,) int: the lowest coordinate of each coordinate's group
    tied: np.ndarray  # (n, d + 1) int: per tied row, a count and then its coordinates
    row_gradient: np.ndarray  # (n,): per tied row, weight times residual
    gradient: np.ndarray  # (d,): the same, summed over the untied rows
    members: np.ndarray  # (2, d) int, scratch: a group's coordinates, and their positions
    rates: np.ndarray  # (2 ** EXHAUSTIVE,), scratch
    scores: np.ndarray  # (2, d), scratch


@helper
def join(group: np.ndarray, a: int, b: int) -> None:
    """Merge the groups of two coordinates."""
    low, high = (group[a], group[b]) if group[a] < group[b] else (group[b], group[a])
    if low != high:
        for k in range(group.shape[0]):
            group[k] = low if group[k] == high else group[k]


@helper
def split(ties: Ties, n_tied: int, least: float, direction: np.ndarray) -> float:
    """Find part of a group to raise at a rate below ``-least``, and return that rate.

    The part is marked with ones in ``direction``. The result is 0 if there is none.
    """
    d = ties.group.shape[0]
    for root in range(d):
        size = 0
        for k in range(d):
            direction[k] = 0.0
            if ties.group[k] == root:
                ties.members[0, size], ties.members[1, k] = k, size
                size += 1
        if size > 1:
            if size <= EXHAUSTIVE:
                rate = _try_subsets(ties, n_tied, root, size, direction)
            else:
                rate = _try_level_sets(ties, n_tied, size, least, direction)
            if rate < -least:
                return rate
    return 0.0


@helper
def _try_subsets(
    ties: Ties, n_tied: int, root: int, size: int, direction: np.ndarray
) -> float:
    rates = ties.rates
    for subset in range(1 << size):
        rates[subset] = 0.0
    for position in range(size):
        rates[1 << position] = ties.gradient[ties.members[0, position]]
    for i in range(n_tied):
        if ties.group[ties.tied[i, 1]] == root:
            subset = 0
            for c in range(ties.tied[i, 0]):
                subset |= 1 << ties.members[1, ties.tied[i, 1 + c]]
            rates[subset] += ties.row_gradient[i]
    for position in range(size):
        for subset in range(1 << size):
            if subset >> position & 1:
                rates[subset] += rates[subset ^ 1 << position]
    best = 0
    for subset in range((1 << size) - 1):
        best = subset if rates[subset] < rates[best] else best
    for position in range(size):
        direction[ties.members[0, position]] = best >> position & 1
    return rates[best]


@helper
def _try_level_sets(
    ties: Ties, n_tied: int, size: int, least: float, direction: np.ndarray
) -> float:
    """Approach the shortest subgradient by Frank-Wolfe steps, and try its level sets."""
    mean, corner = ties.scores[0], ties.scores[1]
    for k in range(mean.shape[0]):
        mean[k] = ties.gradient[k]
    for step in range(_ROUNDS):
        for k in range(mean.shape[0]):
            corner[k] = ties.gradient[k]
        for i in range(n_tied):
            last = ties.tied[i, 1]  # the row counts once its last coordinate is raised
            for c in range(ties.tied[i, 0]):
                k = ties.tied[i, 1 + c]
                last = k if mean[k] > mean[last] else last
            corner[last] += ties.row_gradient[i]
        for top in range(size):
            level, rate = mean[ties.members[0, top]], 0.0
            for position in range(size):
                k = ties.members[0, position]
                direction[k] = 1.0 if mean[k] <= level else 0.0
                rate += direction[k] * corner[k]
            if rate < -least:
                return rate
        for k in range(mean.shape[0]):
            mean[k] += (corner[k] - mean[k]) * 2 / (step + 2)
    return 0.0
