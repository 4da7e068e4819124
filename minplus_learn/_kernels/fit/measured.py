"""The passes of gradient descent on measured distances, all in float32."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, kernel, uint32

MOMENTUM, MEMORY = np.float32(0.9), np.float32(0.99)  # of Adam's two running means
_TINY = np.float32(1e-6)


class Targets(NamedTuple):
    """Pairs of rows with their distances, and the loss that compares the two."""

    u: np.ndarray
    v: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    steepness: np.float32  # the loss's slope is this times an estimate's excess,
    steepest: np.float32  # up to this size


@inlined
def _pull(targets: Targets, p: int, estimate: float) -> float:
    """Return the derivative of pair p's loss with respect to its estimate."""
    slope = targets.steepness * (estimate - targets.y[p])
    return targets.weights[p] * min(max(slope, -targets.steepest), targets.steepest)


@kernel
def add_coordinate_slopes(state: np.ndarray, targets: Targets, out: np.ndarray) -> None:
    """Add the gradient of the loss, where each row holds a point and then a height."""
    height = uint32(state.shape[1] - 1)
    for p in range(len(targets.y)):
        i, j, square = uint32(targets.u[p]), uint32(targets.v[p]), _TINY
        for k in range(height):
            square += (state[i, k] - state[j, k]) ** 2
        line = np.sqrt(square)
        pull = _pull(targets, p, line + state[i, height] + state[j, height])
        out[i, height] += pull
        out[j, height] += pull
        per_length = pull / line
        for k in range(height):
            along = per_length * (state[i, k] - state[j, k])
            out[i, k] += along
            out[j, k] -= along


@kernel
def leg_exponents(
    legs: np.ndarray,
    coldness: np.float32,
    lowest: np.float32,
    least: np.ndarray,
    out: np.ndarray,
) -> None:
    """Find each row's least leg, and how far below that each lies, in temperatures."""
    for i in range(len(legs)):
        shortest = legs[i, 0]
        for k in range(legs.shape[1]):
            shortest = min(shortest, legs[i, k])
        least[i] = shortest
        for k in range(legs.shape[1]):
            out[i, k] = max((shortest - legs[i, k]) * coldness, lowest)


@kernel
def route_pulls(
    least: np.ndarray, savings: np.ndarray, targets: Targets, out: np.ndarray
) -> None:
    """Differentiate each pair's loss, if its estimate is two least legs less a saving."""
    for p in range(len(out)):
        out[p] = least[uint32(targets.u[p])] + least[uint32(targets.v[p])]
    for p in range(len(out)):  # with no look-up in it, this loop becomes vector code
        out[p] = _pull(targets, p, out[p] - savings[p])


@kernel
def adam_step(
    x: np.ndarray,
    slope: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    size: np.float32,
) -> None:
    """Update the running means of the slope and of its square, and move x. All flat."""
    one = np.float32(1)
    for i in range(len(x)):
        mean[i] += (one - MOMENTUM) * (slope[i] - mean[i])
        square[i] += (one - MEMORY) * (slope[i] * slope[i] - square[i])
        x[i] -= size * mean[i] / (np.sqrt(square[i]) + _TINY)
