"""Fitted node features, and what can be read from them."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._arrays import row_blocks

TEMPERATURE = 1.5
"""Of affinities, in units of the residual that a fit of rank 1 leaves."""


class Embedding(NamedTuple):
    """Every length here is in the graph's own unit."""

    features: np.ndarray  # (n, rank), or outgoing and then incoming: (n, 2 * rank)
    component: np.ndarray  # (n,)
    owner: np.ndarray  # (rank,): the major component that each waypoint serves
    landmarks: np.ndarray
    caps: np.ndarray  # per major component, as in `Problem`
    units: np.ndarray
    far: float  # how far a node is from the waypoints of other components
    base: int  # see `offsets`
    witnesses: np.ndarray  # (n, bytes): see `components.witnesses`
    floor: float  # the least estimate: 0, unless an edge is negative

    @property
    def rank(self) -> int:
        return len(self.owner)

    @property
    def directed(self) -> bool:
        return self.features.shape[1] > self.rank

    def served(self, nodes: np.ndarray | slice) -> np.ndarray:
        """Tell which nodes lie in a component that has waypoints."""
        return self.component[nodes] < len(self.caps)

    def offsets(self, components: np.ndarray) -> np.ndarray:
        """Give each minor component its own corner of feature space, far from the rest.

        The corners form a grid: a component's coordinates are its number's digits.
        """
        digits, rest = np.zeros((len(components), self.rank)), components
        for k in range(self.rank - 1):
            rest, digits[:, k] = np.divmod(rest, self.base)
        digits[:, -1] = rest
        return np.tile(self.far * (1 + digits), 1 + self.directed)

    def legs(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lengths from u to each waypoint and on to v, within a component."""
        first, second = self.features[u, : self.rank], self.features[v, -self.rank :]
        minor = ~self.served(u)
        if minor.any():
            offsets = self.offsets(self.component[u[minor]])[:, : self.rank]
            first[minor] -= offsets
            second[minor] -= offsets
        return first, second

    def distances(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Estimate the length of the shortest path for each pair."""
        out = np.empty(len(sources))
        for pairs in row_blocks(len(out), self.rank + self.witnesses.shape[1], 1 << 16):
            u, v = sources[pairs], targets[pairs]
            lengths = np.maximum(np.add(*self.legs(u, v)).min(axis=1), self.floor)
            cut = (self.witnesses[v] & ~self.witnesses[u]).any(axis=1)
            lengths[cut | (self.component[u] != self.component[v])] = np.inf
            out[pairs] = np.where(u == v, 0, lengths)
        return out

    def round_trips(self) -> np.ndarray:
        """Return the way to each waypoint and back, infinite for another component's."""
        trips = self.features[:, : self.rank] + self.features[:, -self.rank :]
        trips[self.component[:, None] != self.owner] = np.inf
        return trips

    def affinities(self, features: np.ndarray, served: np.ndarray) -> np.ndarray:
        """Turn features into memberships, which are even where a node is not served."""
        legs = np.where(served[:, None], features, 0).reshape(-1, self.rank)
        with np.errstate(over="ignore"):  # a score of -inf is a membership of 0
            scores = (legs.min(axis=1)[:, None] - legs) / (TEMPERATURE * self.units[0])
        return softmax(scores, axis=1).reshape(features.shape)
