"""Which routes decide which rows, and dropping those that the data does not support."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.arrays import CACHED_ENTRIES, row_blocks
from .._base.tolerances import EXACT_RTOL, UNIT_ROUNDOFF

Refit = Callable[[np.ndarray], np.ndarray]
"""Moves the finite coefficients to a local minimum, and leaves the others infinite."""

_ROUNDINGS = 8  # of a target: two routes that are closer tie
_DOUBTFUL, _MOST_TRIALS = 4, 8  # a route missed by fewer prices than this gets a trial


class Routes(NamedTuple):
    """One target's regression."""

    A: np.ndarray  # (n, d)
    y: np.ndarray
    weights: np.ndarray
    norm: float

    def best_two(
        self, x: np.ndarray, rows: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows' two best routes, and their residuals, each of shape (2, n)."""
        rows = np.arange(len(self.y)) if rows is None else rows
        routes, residuals = np.empty((2, len(rows)), int), np.empty((2, len(rows)))
        for block in row_blocks(len(rows), len(x), CACHED_ENTRIES):
            lengths = self.A[rows[block]] + x
            each = np.arange(len(lengths))
            for order in range(2):
                routes[order, block] = best = lengths.argmin(axis=1)
                residuals[order, block] = lengths[each, best] - self.y[rows[block]]
                lengths[each, best] = np.inf
        return routes, residuals

    def loss(self, x: np.ndarray) -> float:
        """Return the weighted sum of the absolute or the squared residuals."""
        _, (residuals, _) = self.best_two(x)
        return float(self.weights @ np.abs(residuals) ** self.norm)

    def tie(self, residuals: np.ndarray) -> float:
        """Return the difference between two routes that may be only rounding."""
        rounding = _ROUNDINGS * UNIT_ROUNDOFF * np.abs(self.y).max()
        return rounding + EXACT_RTOL * np.abs(residuals).max()

    def deciding(self, x: np.ndarray) -> np.ndarray:
        """Return the route that decides each row. A tie goes to the busier route."""
        routes, (best, second) = self.best_two(x)
        tie = self.tie(best)
        is_tied = second <= best + tie
        alone = np.bincount(routes[0, ~is_tied], minlength=len(x))
        is_best = self.A[is_tied] + x - self.y[is_tied, None] <= best[is_tied, None] + tie
        busyness = alone + is_best.sum(axis=0) / (1 + len(is_best))
        routes[0, is_tied] = np.where(is_best, busyness, -1).argmax(axis=1)
        return routes[0]

    def with_idle_lowered(self, x: np.ndarray) -> np.ndarray:
        """Give each infinite coefficient the least value at which it changes no row."""
        _, (residuals, _) = self.best_two(x)
        lowered, idle = x.copy(), np.isinf(x)
        lowered[idle] = ((self.y + residuals)[:, None] - self.A[:, idle]).max(axis=0)
        return lowered


def automatic_alpha(n_rows: float, n_routes: int, norm: float) -> float:
    """Return the price of a route by the extended BIC (Chen and Chen, 2008).

    The noise is taken as Laplace's under the 1-norm, and as normal under the 2-norm.
    """
    return norm * (np.log(max(n_rows, 1)) / 2 + np.log(n_routes))


def pruned(routes: Routes, x: np.ndarray, price: float, refit: Refit) -> np.ndarray:
    """Drop each route that saves less than the price."""
    tried: list[int] = []
    for _ in range(len(x) + _MOST_TRIALS):  # each round drops a route or makes a trial
        fewer, missed = eliminated(routes, x, price)
        if not np.array_equal(fewer, x):
            x = refit(fewer)
            continue
        # The others may make up for a route, once they have moved.
        doubtful = np.setdiff1d(np.flatnonzero(missed < _DOUBTFUL * price), tried)
        if not len(doubtful) or len(tried) == _MOST_TRIALS:
            break
        tried.append(doubtful[missed[doubtful].argmin()])
        fewer[tried[-1]] = np.inf
        trial = refit(fewer)
        if routes.loss(trial) < routes.loss(x) + price:
            x = trial
    return x


def count_cheap(routes: Routes, x: np.ndarray, price: float) -> int:
    """Count the kept routes that save less than the price, while the others stay put."""
    fewer, _ = eliminated(routes, x, price)
    return int(np.sum(fewer != x))


def eliminated(
    routes: Routes, x: np.ndarray, price: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Drop the route that is least missed, for as long as that is within its price.

    Returns the coefficients, and the loss that dropping each would add. That is infinite
    for a row's only route, even if the row weighs 0, and for one that has been dropped.
    """
    x, d = x.copy(), len(x)
    best, residuals = routes.best_two(x)
    tie = routes.tie(residuals[0])
    prices = np.broadcast_to(price, d)
    for _ in range(d + 1):  # each round but the last drops a route
        is_tied = residuals[1] <= residuals[0] + tie
        added = np.abs(residuals[1]) ** routes.norm - np.abs(residuals[0]) ** routes.norm
        np.multiply(routes.weights, added, out=added, where=added < np.inf)
        missed = np.bincount(best[0], np.where(is_tied, 0, added), d)
        missed[np.isinf(x)] = np.inf
        cheap = np.flatnonzero((missed <= prices) & (missed < np.inf))
        if not len(cheap):
            break
        # Of routes that only tie with others, the one that does so least goes first.
        n_tied = np.bincount(best[:, is_tied].ravel(), minlength=d)
        keys = n_tied[cheap], missed[cheap], missed[cheap] - prices[cheap]
        k = cheap[np.lexsort(keys)[0]]
        x[k] = np.inf
        rows = np.flatnonzero((best == k).any(axis=0))
        best[:, rows], residuals[:, rows] = routes.best_two(x, rows)
    return x, missed
