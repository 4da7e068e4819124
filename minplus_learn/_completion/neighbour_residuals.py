"""Correcting a pair by the residuals of its nearest neighbours.

A few waypoints cannot hold every local detail, such as a slow link between two sites. But
places that are alike share such details. A *neighbour* of a pair is a measured pair with
one end in common, and a similar place at the other.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sklearn.neighbors import NearestNeighbors

from .._base.blas import one_blas_thread
from .._kernels.compiling.jit import read_only
from .._kernels.fit.neighbour_residuals import median_residuals
from .measurements import Measurements

Estimate = Callable[[np.ndarray, np.ndarray], np.ndarray]

_LANDMARKS = 64  # places are alike if their distances to these differ by a constant
_SIMILAR = 16
_WEIGHT_OF_ZERO = 0.05  # against 1 / k for the k-th most similar place


class Neighbours(NamedTuple):
    """Each place's most similar others, and the residuals in symmetric CSR form."""

    similar: np.ndarray  # (n, count)
    indptr: np.ndarray
    indices: np.ndarray
    residuals: np.ndarray

    def corrections(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the weighted median of the residuals of each pair's neighbours."""
        similar, indptr, indices, residuals = map(read_only, self)
        count = similar.shape[1]
        weights = np.append(1 / np.arange(1, count + 1), _WEIGHT_OF_ZERO)
        shape = np.broadcast_shapes(u.shape, v.shape)
        order = u.argsort(kind="stable") if u.ndim == 1 else slice(None)
        u, v = (
            end.astype(np.int32, "C").ravel()[order] for end in np.broadcast_arrays(u, v)
        )
        dense = np.full((count + 1, len(similar)), np.nan, np.float32)
        found, medians = np.empty((2 * count + 1, 2)), np.empty(u.size)
        rows = indptr, indices, residuals
        median_residuals(rows, similar, weights, u, v, dense, found, medians)
        medians[order] = medians.copy()
        return medians.reshape(shape)

    def with_places(self, count: int) -> "Neighbours":
        """Append places that are like no other, and in no measured pair."""
        n, width = self.similar.shape
        themselves = np.arange(n, n + count, dtype=np.int32)[:, None].repeat(width, 1)
        return self._replace(
            similar=np.vstack([self.similar, themselves]),
            indptr=np.append(self.indptr, np.full(count, self.indptr[-1])),
        )


def find_neighbours(data: Measurements, estimate: Estimate, seed: int) -> Neighbours:
    """Compare a model with its measurements, whatever their direction."""
    n, residuals = data.n, data.y - estimate(data.u, data.v)
    ends = np.append(data.u, data.v), np.append(data.v, data.u)
    both_ways = Measurements(n, *ends, np.tile(residuals, 2), np.tile(data.weights, 2))
    keys, values, _ = both_ways.by_pair(use_median=True)
    return Neighbours(
        similar=_similar_places(n, estimate, seed),
        indptr=keys.searchsorted(n * np.arange(n + 1)),
        indices=(keys % n).astype(np.int32),
        residuals=values.astype(np.float32),
    )


def _similar_places(n: int, estimate: Estimate, seed: int) -> np.ndarray:
    landmarks = np.random.default_rng(seed).permutation(n)[:_LANDMARKS]
    places = np.arange(n)
    round_trips = estimate(places[:, None], landmarks).astype(float)
    round_trips += estimate(landmarks[:, None], places).T
    round_trips -= round_trips.mean(axis=1, keepdims=True)
    search = NearestNeighbors(n_neighbors=min(_SIMILAR, n - 1), algorithm="brute")
    with one_blas_thread():
        similar = search.fit(round_trips).kneighbors(return_distance=False)
    return similar.astype(np.int32)
