"""Two sparse factors, and the queries that they answer."""

from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._base.arrays import row_blocks
from .._base.workers import Report, Workers
from .._kernels.compiling.jit import bound
from .._kernels.index.sparse_product import Factor, best_route, pair_lengths, route_length

_TASK_PAIRS = 1 << 19  # some tens of milliseconds
_NODES_PER_MERGE = 4000  # scratch for this many nodes costs as much as merging one pair
_FACTOR_FIELDS = "indptr", "waypoints", "lengths"
_factor_of = itemgetter(*_FACTOR_FIELDS)


class IndexModel(NamedTuple):
    """The factors number nodes by importance. Methods take the graph's own numbers."""

    order: np.ndarray  # (n,): the node behind each waypoint number
    numbers: np.ndarray  # (n,): the inverse
    outgoing: Factor  # each node's legs to its waypoints
    incoming: Factor  # and from them; in an undirected graph, the same arrays

    @classmethod
    def of(cls, stored: dict) -> "IndexModel":
        """Undo `stored`. The kernels take a factor as a plain tuple."""
        factors = _factor_of(stored["outgoing"]), _factor_of(stored["incoming"])
        return cls(stored["order"], stored["numbers"], *factors)

    def stored(self) -> dict:
        """Name every array. One factor for both directions is stored once."""
        outgoing = incoming = dict(zip(_FACTOR_FIELDS, self.outgoing, strict=True))
        if self.incoming is not self.outgoing:
            incoming = dict(zip(_FACTOR_FIELDS, self.incoming, strict=True))
        return self._asdict() | {"outgoing": outgoing, "incoming": incoming}

    def count_legs(self) -> np.ndarray:
        """Count each node's legs, in the direction in which it has more."""
        counts = np.maximum(np.diff(self.outgoing[0]), np.diff(self.incoming[0]))
        return counts[self.numbers]

    def route(self, u: int, v: int) -> tuple[int, float, float]:
        """Return the node at which the best route turns, or -1, and its two legs."""
        ends = self.numbers.item(u), self.numbers.item(v)
        waypoint, first, second = best_route(self.outgoing, self.incoming, *ends)
        return (self.order.item(waypoint) if waypoint >= 0 else -1), first, second

    def measure(self) -> Callable[[int, int], float]:
        """Return the quickest function for the distance of one pair."""
        return bound(route_length, (self.numbers, *self.outgoing, *self.incoming), 2)

    def distances(self, u: np.ndarray, v: np.ndarray, workers: Workers) -> np.ndarray:
        """Return the length of the best route for each pair."""
        if len(u) * _NODES_PER_MERGE < len(self.order):
            routes = map(self.route, u.tolist(), v.tolist())
            return np.array([first + second for _, first, second in routes], float)
        by_source = np.argsort(u)
        blocks = [by_source[block] for block in row_blocks(len(u), 1, _TASK_PAIRS)]
        tasks = ((u[block], v[block]) for block in blocks)
        out = np.empty(len(u))
        parts = workers.map(_pairs, self, tasks, len(blocks), "Measuring")
        for block, part in zip(blocks, parts, strict=True):
            out[block] = part
        return out

    def table(self, u: np.ndarray, v: np.ndarray, workers: Workers) -> np.ndarray:
        """Like `distances`, from each source to each target."""
        out = np.empty((len(u), len(v)))
        blocks = list(row_blocks(len(u), len(v), _TASK_PAIRS))
        tasks = ((u[rows].repeat(len(v)), np.tile(v, len(u[rows]))) for rows in blocks)
        task_bytes = out.itemsize * _TASK_PAIRS
        parts = workers.map(_pairs, self, tasks, len(blocks), "Measuring", task_bytes)
        for rows, part in zip(blocks, parts, strict=True):
            out[rows] = part.reshape(out[rows].shape)
        return out


def _pairs(
    model: IndexModel, ends: tuple[np.ndarray, np.ndarray], report: Report
) -> np.ndarray:
    sources, targets = (model.numbers[end] for end in ends)
    out = np.empty(len(sources))
    by_waypoint = np.full(len(model.order), np.inf)
    pair_lengths(model.outgoing, model.incoming, sources, targets, by_waypoint, out)
    return out
