"""A smooth baseline: network coordinates with heights (Dabek et al., 2004).

Each place is a point and a height. A distance is the straight line between two points,
and both heights, which stand for the way out of one place and into the other.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .._base.workers import Workers, silent
from .._graph.table import float_table
from .._kernels.fit.measured import adam, add_coordinate_gradient
from .loss import PairLoss
from .measurements import Measurements, is_table

_LANDMARKS = 128
_STEPS, _RATE = 200, 0.03
_DETOUR = 1.4  # paths through a few measurements are about this much too long
_JITTER = 1e-3  # parts the places that no landmark tells apart
_LEAST_SQUARE = 1e-6  # of the spread along an axis that is worth keeping


class Coordinates(NamedTuple):
    """A point and a height for each place. Arrays of places broadcast."""

    points: np.ndarray  # (n, dimensions)
    heights: np.ndarray  # (n,)
    slope: float = 1.0
    exponent: float = 1.0
    is_spherical: bool = False  # the points are unit vectors, and a line is an arc

    def chords(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the Euclidean distance between the points of each pair."""
        if is_table(u, v):
            return cdist(self.points[u[:, 0]], self.points[v]).astype(np.float32)
        return np.linalg.norm(self.points[u] - self.points[v], axis=-1)

    def along(self, chords: np.ndarray) -> np.ndarray:
        """Return slope × line ** exponent, where a line on the globe is an arc."""
        lines = 2 * np.arcsin(np.minimum(chords / 2, 1)) if self.is_spherical else chords
        return self.slope * lines**self.exponent

    def distances(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return for each pair the way along its line, plus both heights."""
        return self.along(self.chords(u, v)) + (self.heights[u] + self.heights[v])

    def with_places(self, points: np.ndarray, heights: np.ndarray) -> "Coordinates":
        """Append some places."""
        return self._replace(
            points=np.vstack([self.points, points.astype(self.points.dtype)]),
            heights=np.append(self.heights, heights.astype(np.float32)),
        )


def fit_coordinates(
    data: Measurements, dimensions: int, loss: PairLoss, seed: int
) -> Coordinates:
    """Fit coordinates to the measurements, whatever their direction."""
    rng, rows = np.random.default_rng(seed), data.undirected
    targets = loss.on(rows)
    start = rng.normal(0, _JITTER, (data.n, dimensions + 1))
    scaled = _classical_scaling(data, dimensions, rng)
    start[:, : scaled.shape[1]] += scaled / _DETOUR
    state = start.astype(np.float32)
    points, heights = state[:, :-1], state[:, -1]

    def gradient() -> np.ndarray:
        np.maximum(heights, 0, out=heights)
        total = np.zeros(state.shape, np.float32)
        add_coordinate_gradient(state, targets, total)
        return total.ravel()

    adam(state.ravel(), gradient, _STEPS, _RATE, silent)
    return Coordinates(points.copy(), np.maximum(heights, 0))


def _classical_scaling(
    data: Measurements, dimensions: int, rng: np.random.Generator
) -> np.ndarray:
    """Embed the shortest paths through the measurements, from some landmarks."""
    landmarks = rng.permutation(data.n)[:_LANDMARKS]
    paths = float_table(data.graph, landmarks, np.arange(data.n), Workers())
    longest = paths.max(where=paths < np.inf, initial=0)
    squares = np.square(np.minimum(paths, longest), dtype=float)
    squares -= squares[landmarks].mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-squares[landmarks] / 2)
    kept = np.flatnonzero(values > _LEAST_SQUARE)[::-1][:dimensions]
    return -squares / 2 @ (vectors[:, kept] / np.sqrt(values[kept]))
