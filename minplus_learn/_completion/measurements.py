"""Measured distances between numbered places."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._graph.csr import merged
from .._graph.structure import Graph

_TIE = 1e-9  # of a total weight: two sides that differ by less are equal halves


class Pairs(NamedTuple):
    """One distance for each measured pair."""

    keys: np.ndarray  # in increasing order
    values: np.ndarray
    counts: np.ndarray  # of its measurements


class Measurements:
    """Rows of origin, destination, distance and weight, in increasing order.

    Equal rows are merged into one, so neither their order nor repeating a row in place
    of weighing it changes a fit. The weights have a mean of 1.
    """

    def __init__(
        self, n: int, u: np.ndarray, v: np.ndarray, y: np.ndarray, weights: np.ndarray
    ) -> None:
        keys = pair_keys(n, u, v)
        order = np.lexsort((y, keys))
        is_new_pair = np.diff(keys[order], prepend=-1) != 0
        firsts = np.flatnonzero(is_new_pair | (np.diff(y[order], prepend=0) != 0))
        rows = order[firsts]
        self.n, self.keys, self.y = n, keys[rows], y[rows]
        self.u, self.v = u[rows].astype(np.int32), v[rows].astype(np.int32)
        self.weights = np.add.reduceat(weights[order], firsts)
        self.weights /= self.weights.mean()

    def __len__(self) -> int:
        return len(self.y)

    def subset(self, rows: np.ndarray) -> "Measurements":
        """Return some of the rows, among the same places."""
        columns = self.u, self.v, self.y, self.weights
        return Measurements(self.n, *(column[rows] for column in columns))

    def joined(self, other: "Measurements | None", weight: float) -> "Measurements":
        """Add the rows of another, if there is one, at a lower weight."""
        if other is None:
            return self
        u, v = np.append(self.u, other.u), np.append(self.v, other.v)
        weights = np.append(self.weights, weight * other.weights)
        return Measurements(self.n, u, v, np.append(self.y, other.y), weights)

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of rows that each place is in."""
        return np.bincount(np.append(self.u, self.v), minlength=self.n)

    @cached_property
    def undirected(self) -> "Measurements":
        """The same rows, each from its lower place to its higher."""
        ends = np.minimum(self.u, self.v), np.maximum(self.u, self.v)
        return Measurements(self.n, *ends, self.y, self.weights)

    @cached_property
    def graph(self) -> Graph:
        """The undirected graph whose edges are the measurements."""
        rows = self.undirected
        tails, heads = np.append(rows.u, rows.v), np.append(rows.v, rows.u)
        return Graph(merged(self.n, tails, heads, np.tile(rows.y, 2), np.minimum), False)

    @cached_property
    def counts(self) -> np.ndarray:
        """The measurements that each row stands for, if the median row stands for one."""
        return self.weights / np.quantile(self.weights, 0.5, method="lower")

    def quantile(self, share: float) -> float:
        """Return a weighted quantile of all the distances."""
        return float(weighted_quantiles(self.y, self.weights, np.array(share)))

    def by_pair(self, use_median: bool) -> Pairs:
        """Take the weighted median or mean of each pair's rows."""
        firsts = np.flatnonzero(np.diff(self.keys, prepend=-1))
        return Pairs(self.keys[firsts], *self._centres(firsts, 0, use_median))

    def ways_back(self, keys: np.ndarray) -> np.ndarray:
        """Return the median of each pair's way back, or NaN if that was not measured."""
        pairs, (u, v) = self.by_pair(use_median=True), np.divmod(keys, self.n)
        at, has = find(pairs.keys, pair_keys(self.n, v, u))
        return np.where(has, pairs.values[at], np.nan)

    def left_out(self, rows: np.ndarray, use_median: bool) -> Pairs:
        """Like `by_pair`, for the pair of each row, less one measurement of that row."""
        removed = np.minimum(self.counts[rows], 1)
        return Pairs(self.keys[rows], *self._centres(rows, removed, use_median))

    def _centres(
        self, rows: np.ndarray, removed: np.ndarray | float, use_median: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the centre and the count of each row's pair, with some of it removed."""
        starts, pair = np.unique(self.keys, return_index=True, return_inverse=True)[1:]
        first = starts[pair[rows]]
        last = np.append(starts[1:], len(self))[pair[rows]] - 1
        counts = np.bincount(pair, self.counts)[pair[rows]] - removed
        if not use_median:
            sums = np.bincount(pair, self.counts * self.y)[pair[rows]]
            means = (sums - removed * self.y[rows]) / np.where(counts > 0, counts, 1)
            return np.where(first == last, self.y[first], means), counts
        cumulative = np.cumsum(self.counts)
        before = cumulative[first] - self.counts[first]
        middles = []
        for share in 0.5 - _TIE, 0.5 + _TIE:
            half = before + share * counts
            half += np.where(half > cumulative[rows] - removed, removed, 0)
            middles.append(self.y[cumulative.searchsorted(half).clip(first, last)])
        return np.mean(middles, axis=0), counts


def pair_keys(n: int, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Give each ordered pair of n places a number."""
    return u.astype(np.int64) * n + v


def find(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of some keys among sorted ones, and which are there."""
    positions = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    return positions, keys[positions] == wanted


def is_table(u: np.ndarray, v: np.ndarray) -> bool:
    """Tell a column of origins and a row of destinations from a list of pairs."""
    return u.ndim == 2 and v.ndim == 1


def weighted_quantiles(
    values: np.ndarray, weights: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Return the least values at which the weights have reached some shares."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return values[order[cumulative.searchsorted(shares * cumulative[-1])]]
