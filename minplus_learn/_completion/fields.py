"""Smooth fields over the map, through which neighbouring places share what they learn.

A field has a value at each of its *knots*, which are some of the places. Any point takes
a Gaussian average of its nearest knots. There is one field for each of three scales.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

_PLACES_PER_KNOT = 2, 8, 32
_AMPLITUDES = 1.0, 1.4, 2.0  # of the same fields
_NEAREST_KNOTS = 8
_DECAY = 2  # the weight of the furthest of those is exp(-_DECAY)


def draw_knots(n: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Choose the knots of each field among n places."""
    return tuple(rng.permutation(n)[: max(1, n // count)] for count in _PLACES_PER_KNOT)


def field_basis(
    points: np.ndarray, knots: tuple[np.ndarray, ...], rows: slice
) -> sparse.csr_array:
    """Return the weight of every field's knots at some rows of the points."""
    blocks = []
    for own, amplitude in zip(knots, _AMPLITUDES, strict=True):
        count = min(_NEAREST_KNOTS, len(own))
        lines, nearest = KDTree(points[own]).query(points[rows], range(1, count + 1))
        furthest = np.where(lines[:, -1:] > 0, lines[:, -1:], 1)
        weights = np.exp(-_DECAY * (lines / furthest) ** 2)
        weights *= amplitude / np.linalg.norm(weights, axis=1, keepdims=True)
        parts = weights.ravel(), nearest.ravel(), count * np.arange(len(lines) + 1)
        blocks.append(sparse.csr_array(parts, shape=(len(lines), len(own))))
    return sparse.csr_array(sparse.hstack(blocks), dtype=np.float32)
