"""Measured distances between numbered places."""

from functools import cached_property

import numpy as np

from ..graph._csr import merged
from ..graph._structure import Graph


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
        is_new = (np.diff(keys[order], prepend=-1) != 0) | (
            np.diff(y[order], prepend=0) != 0
        )
        firsts = np.flatnonzero(is_new)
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

    def by_pair(self, use_median: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each distinct pair's key, its median or mean distance, and its rows."""
        keys, firsts, counts = np.unique(self.keys, return_index=True, return_counts=True)
        totals = np.add.reduceat(self.weights, firsts)
        values = np.add.reduceat(self.weights * self.y, firsts) / totals
        if use_median:
            cumulative = np.cumsum(self.weights)
            halves = cumulative[firsts] - self.weights[firsts] + totals / 2
            middles = cumulative.searchsorted(halves).clip(firsts, firsts + counts - 1)
            values = np.where(counts > 2, self.y[middles], values)
        return keys, np.where(counts > 1, values, self.y[firsts]), counts


def pair_keys(n: int, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Give each ordered pair of n places a number."""
    return u.astype(np.int64) * n + v


def find(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of some keys among sorted ones, and which are there."""
    positions = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    return positions, keys[positions] == wanted
