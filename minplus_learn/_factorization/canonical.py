"""One representative for all the factors that share a product."""

import numpy as np

from .._base.arrays import CACHED_ENTRIES, row_blocks
from .._base.tolerances import UNIT_ROUNDOFF
from .._kernels.product.dense import RightFactor

_SLACK_RTOL = 8 * UNIT_ROUNDOFF  # of the two sums and the difference behind a slack


def lowered(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return the least A that leaves ``A ⊗ B.T`` unchanged."""
    forward, backward = RightFactor(B.T), RightFactor(B)
    least = np.empty(A.shape, B.dtype)
    for rows in row_blocks(len(A), len(B), CACHED_ENTRIES):
        product = forward.multiply(A[rows])
        backward.multiply(np.negative(product, out=product), least[rows])
    return np.minimum(A, -least)


def lowered_symmetric(F: np.ndarray) -> np.ndarray:
    """Lower each entry as far as it can go with ``F ⊗ F.T`` unchanged.

    Rows take turns, since two idle entries lowered at once could undercut their pair.
    """
    columns = np.array(F.T, order="C")
    routes = np.empty_like(columns)
    rounding = _SLACK_RTOL * np.abs(F).max()
    for i in np.flatnonzero((lowered(F, F) < F - rounding).any(axis=1)):
        own = columns[:, i]
        np.add(columns, own[:, None], out=routes)
        routes -= routes.min(axis=0)
        routes[:, i] /= 2  # the diagonal holds a leg twice
        own -= routes.min(axis=1)
    return np.ascontiguousarray(columns.T)


def waypoint_order(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Order waypoints by the mean length of a route through them, shortest first."""
    return np.argsort(A.mean(axis=0) + B.mean(axis=0), kind="stable")


def canonical(
    A: np.ndarray, B: np.ndarray, symmetric: bool, lower: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Lower both factors, unless they fit a soft minimum, and order their waypoints."""
    if lower and symmetric:
        A = B = lowered_symmetric(A)
    elif lower:
        A = lowered(A, B)
        B = lowered(B, A)
    order = waypoint_order(A, B)
    return A.take(order, axis=1), B.take(order, axis=1)
