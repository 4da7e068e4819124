"""A graph's fitted legs, and what can be read from them."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._base.arrays import CACHED_ENTRIES, row_blocks
from .._factorization.problem import ALL
from .._graph.reach import may_reach
from .._kernels.product.dense import least_sum, multiply

TEMPERATURE = 1.5
"""Of affinities, in units of the residual that a fit of rank 1 leaves."""


class GraphModel(NamedTuple):
    """Every length here is in the graph's own unit."""

    features: np.ndarray  # (n, rank), or outgoing and then incoming: (n, 2 * rank)
    component: np.ndarray  # (n,): as fitted, which says whose waypoints a node uses
    connected: np.ndarray  # (n,): the components now, which an update may join or split
    owner: np.ndarray  # (rank,): the major component that each waypoint serves
    landmarks: np.ndarray
    caps: np.ndarray  # per major component, as in `Loss`
    units: np.ndarray  # per major component, as in `Problem`
    far: float  # how far a node is from the waypoints of other components
    base: int  # see `offsets`
    reach_bits: np.ndarray  # (n, bytes): see the function of that name
    from_strengths: bool  # whether the lengths were made from strengths
    floor: float  # the least estimate: 0, unless an edge is negative

    @property
    def rank(self) -> int:
        return len(self.owner)

    @property
    def directed(self) -> bool:
        return self.features.shape[1] > self.rank

    @property
    def n_sides(self) -> int:
        """Count each node's legs to one waypoint: there, and if directed also back."""
        return self.features.shape[1] // self.rank

    def is_major(self, components: np.ndarray) -> np.ndarray:
        """Tell which components have waypoints."""
        return components < len(self.caps)

    def offsets(self, components: np.ndarray) -> np.ndarray:
        """Give each minor component its own corner of feature space, far from the rest.

        The corners form a grid: a component's coordinates are its number's digits.
        """
        digits, rest = np.zeros((len(components), self.rank)), components
        for k in range(self.rank - 1):
            rest, digits[:, k] = np.divmod(rest, self.base)
        digits[:, -1] = rest
        return np.tile(self.far * (1 + digits), self.n_sides)

    def legs(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lengths from u to each waypoint and on to v, within a component."""
        first, second = self.features[u, : self.rank], self.features[v, -self.rank :]
        minor = ~self.is_major(self.component[u])
        if minor.any():
            offsets = self.offsets(self.component[u[minor]])[:, : self.rank]
            first[minor] -= offsets
            second[minor] -= offsets
        return first, second

    def distances(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Estimate the length of the shortest path for each pair."""
        out = np.empty(len(sources))
        row_width = self.rank + self.reach_bits.shape[1]
        for pairs in row_blocks(len(out), row_width, CACHED_ENTRIES):
            u, v = sources[pairs], targets[pairs]
            lengths = np.maximum(np.add(*self.legs(u, v)).min(axis=1), self.floor)
            lengths[~may_reach(self.connected, self.reach_bits, u, v)] = np.inf
            out[pairs] = np.where(u == v, 0, lengths)
        return out

    def distance(self, u: int, v: int) -> float:
        """Like `distances`, for one pair that shares its waypoints."""
        if u == v or self.connected.item(u) != self.connected.item(v):
            return 0.0 if u == v else np.inf
        if self.component.item(u) >= len(self.caps):
            return self.distances(np.array([u]), np.array([v])).item()
        if self.reach_bits.size and self._bits(v) & ~self._bits(u):
            return np.inf
        return max(least_sum(self.features, u, v, len(self.owner)), self.floor)

    def shares_waypoints(self, u: int, v: int) -> bool:
        """Tell whether two nodes have legs to the same waypoints."""
        return self.component.item(u) == self.component.item(v)

    def route(self, u: int, v: int, length: float) -> tuple[int, float, float]:
        """Return the waypoint behind a pair's estimate or -1, and the two legs."""
        if u == v or length == np.inf or not self.shares_waypoints(u, v):
            return -1, length / 2, length / 2
        first, second = np.vstack(self.legs(np.array([u]), np.array([v]))).tolist()
        k = int(np.argmin(np.add(first, second)))
        return k if self.is_major(self.component[u]) else -1, first[k], second[k]

    def table(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Like `distances`, from each source to each target."""
        outgoing, _ = self.legs(sources, sources)
        _, incoming = self.legs(targets, targets)
        out = multiply(outgoing, incoming.T)
        np.maximum(out, self.floor, out=out)
        for rows in row_blocks(len(out), len(targets) * (1 + self.reach_bits.shape[1])):
            u = sources[rows, None]
            out[rows][~may_reach(self.connected, self.reach_bits, u, targets)] = np.inf
            out[rows][u == targets] = 0
        return out

    def own_waypoints(self, components: np.ndarray) -> np.ndarray:
        """Mark the columns in which some components have real legs: all, if minor."""
        return (components[:, None] == self.owner) | ~self.is_major(components)[:, None]

    def contrasts(self, moves: np.ndarray, components: np.ndarray) -> np.ndarray:
        """Return the moves of real legs less their mean in each row, and 0 for others."""
        is_own = self.own_waypoints(components)
        return (moves - moves.mean(axis=1, keepdims=True, where=is_own)) * is_own

    def mean_legs(self, legs: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Return each node's mean leg, over the waypoints of its own component.

        In a minor component that is `far`, since no node is more remote.
        """
        own = np.tile(self.component[nodes, None] == self.owner, self.n_sides)
        counts = own.sum(axis=1)
        means = (legs[nodes] * own).sum(axis=1) / np.maximum(counts, 1)
        return np.where(counts > 0, means, self.far)

    def _bits(self, node: int) -> int:
        return int.from_bytes(self.reach_bits[node].tobytes())

    def round_trips(self, nodes: slice = ALL) -> np.ndarray:
        """Return the way to each waypoint and back, infinite for another component's."""
        trips = self.features[nodes, : self.rank] + self.features[nodes, -self.rank :]
        trips[self.component[nodes, None] != self.owner] = np.inf
        return trips

    def nearest_waypoints(self) -> np.ndarray:
        """Return each node's waypoint of the shortest round trip, or -1 for none."""
        blocks = row_blocks(*self.features.shape)
        nearest = np.concatenate([self.round_trips(b).argmin(axis=1) for b in blocks])
        return np.where(self.is_major(self.component), nearest, -1)

    def affinities(self, features: np.ndarray, components: np.ndarray) -> np.ndarray:
        """Turn features into memberships, which are even in a minor component."""
        legs = np.where(self.is_major(components)[:, None], features, 0)
        legs = legs.reshape(-1, self.rank)
        with np.errstate(over="ignore"):  # a score of -inf is a membership of 0
            scores = (legs.min(axis=1)[:, None] - legs) / (TEMPERATURE * self.units[0])
        return softmax(scores, axis=1).reshape(features.shape)
