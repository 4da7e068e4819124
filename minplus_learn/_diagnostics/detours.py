"""Checking long distances against the routes through the other measurements. Internal."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._base.arrays import row_blocks

Ends = tuple[np.ndarray, np.ndarray]
"""The numbers of each cell's origin and destination, which broadcast to the matrix."""

_MOST_CELLS = 16  # that are checked for each value
_ENOUGH_LINKS, _ENOUGH_PER_PLACE = 1 << 17, 32  # a denser table is sampled


def ends_of_table(X: np.ndarray) -> Ends:
    """Make each row and each column a place. A zero on the diagonal then joins two."""
    n, m = X.shape
    return np.arange(n)[:, None], n + np.arange(m)


class Detours:
    """The measurements of a matrix as links, which a route may take in both directions.

    Every length is less the shortest trip's, since a detour would pay that at each stop.
    ``least_long`` divides the long values from the ordinary ones.
    """

    def __init__(self, X: np.ndarray, ends: Ends, least_long: float) -> None:
        self.n = 1 + int(max(end.max() for end in ends))
        most = max(_ENOUGH_LINKS, _ENOUGH_PER_PLACE * self.n)
        ranges = (0, least_long), (least_long, np.inf)
        cells = tuple(np.hstack([_some_cells(X, lo, hi, most) for lo, hi in ranges]))
        self.u, self.v = (np.broadcast_to(end, X.shape)[cells] for end in ends)
        self.values = X[cells].astype(float)
        self.fixed_cost = self.values.min(where=self.values > 0, initial=least_long)

    def ratios(self, value: float, ignored: list[float]) -> np.ndarray:
        """For cells with a value, divide the shortest route by that value.

        A route takes no link that has the same value, or an ignored one. The result is
        infinite if there is no such route.
        """
        own = np.flatnonzero(self.values == value)
        if not len(own) or value <= self.fixed_cost:
            return np.array([np.inf])
        own = np.random.default_rng(0).permutation(own)[:_MOST_CELLS]
        links = ~np.isin(self.values, [value, *ignored])
        lengths = np.maximum(self.values[links] - self.fixed_cost, 0)
        ends = self.u[links].astype(np.int32), self.v[links].astype(np.int32)
        graph = sparse.csr_array((lengths, ends), shape=(self.n, self.n))
        routes = dijkstra(graph, directed=False, indices=self.u[own])
        return routes[np.arange(len(own)), self.v[own]] / (value - self.fixed_cost)


def _some_cells(X: np.ndarray, low: float, high: float, most: int) -> np.ndarray:
    """Return the rows and columns of the values in a range, or of about ``most``."""
    blocks, rng = list(row_blocks(*X.shape)), np.random.default_rng(0)
    count = sum(np.count_nonzero((X[b] >= low) & (X[b] < high)) for b in blocks)
    found = []
    for block in blocks:
        cells = np.argwhere((X[block] >= low) & (X[block] < high))
        is_drawn = count * rng.random(len(cells)) < most
        found.append(cells[is_drawn] + np.array([block.start, 0]))
    return np.vstack(found).T
