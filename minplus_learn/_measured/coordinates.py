"""A smooth first guess: network coordinates with heights (Dabek et al., 2004).

Each place is a point and a height. A distance is the straight line between two points,
and both heights, which stand for the way out of one place and into the other.
"""

from typing import NamedTuple

import numpy as np

from .._parallel import Report, Workers
from ..graph._table import float_table
from ..kernels.product.pairs import add_partners, padded, pair_dots
from .descent import adam, error_weights, slopes
from .measurements import Measurements

_LANDMARKS = 256
_STEPS, _RATE = 200, 0.03
_DETOUR = 1.4  # paths through a few measurements are about this much too long
_FIRST_HEIGHT = 0.05
_JITTER = 1e-3  # parts the places that no landmark tells apart
_LEAST_SQUARE = 1e-6  # float32 resolves no shorter line


class Coordinates(NamedTuple):
    """A point and a height for each place."""

    points: np.ndarray  # (n, dimensions)
    heights: np.ndarray  # (n,)

    def lines(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the straight distance of each pair, without the heights."""
        return np.linalg.norm(self.points[u] - self.points[v], axis=-1)

    def distances(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the guess for each pair."""
        return self.lines(u, v) + (self.heights[u] + self.heights[v])


def fit_coordinates(
    data: Measurements, dimensions: int, loss: str, seed: int, report: Report
) -> Coordinates:
    """Fit coordinates to the measurements, whatever their direction."""
    rng, rows = np.random.default_rng(seed), data.undirected
    u, v, y = rows.u, rows.v, rows.y.astype(np.float32)
    weights = (rows.weights * error_weights(loss, y)).astype(np.float32)
    start = rng.normal(0, _JITTER, (data.n, dimensions + 1))
    scaled = _classical_scaling(data, dimensions, rng)
    start[:, : scaled.shape[1]] += scaled / _DETOUR
    start[:, -1] = _FIRST_HEIGHT
    state, table = start.astype(np.float32), padded(start)
    points, heights = state[:, :-1], state[:, -1]

    def gradient(_: np.ndarray) -> np.ndarray:
        np.maximum(heights, 0, out=heights)
        table[:, :dimensions], table[:, dimensions] = points, 0
        norms = np.square(points).sum(axis=1)
        squares = norms.take(u) + norms.take(v) - 2 * pair_dots(table, u, v)
        lines = np.sqrt(np.maximum(squares, _LEAST_SQUARE))
        pulls = weights * slopes(loss, lines + heights.take(u) + heights.take(v) - y)
        # With a column of ones, the sums over partners include that of their weights.
        table[:, dimensions], sums = 1, np.zeros_like(table)
        add_partners(table, u, v, pulls / lines, sums)
        on_points = sums[:, [dimensions]] * points - sums[:, :dimensions]
        on_heights = np.bincount(u, pulls, data.n) + np.bincount(v, pulls, data.n)
        return np.column_stack([on_points, on_heights.astype(np.float32)])

    adam(state, gradient, _STEPS, _RATE, report)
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
