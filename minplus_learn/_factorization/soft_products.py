"""Hot soft steps as ordinary matrix products, which are quicker at high ranks.

The weight of a route is the product of its two legs' exponentials. So those are formed
once for each leg, where `soft_steps` takes one for each row, column and waypoint. When it
is cold, the weights of a far pair all underflow, and that kernel must take over.
"""

import math

import numpy as np

from .._base.arrays import row_blocks
from .._base.blas import one_blas_thread
from .._kernels.compiling.vectors import LANES
from .._kernels.fit.loss import weight
from .._kernels.fit.soft import (
    DAMPING,
    GROUP,
    IDLE,
    MOMENTUM,
    RATE,
    TEMPERATURE,
    TRACE,
    WIDTH,
    Slab,
)

LEAST_RANK = 48  # below it, the passes over each entry outweigh the products
BLOCK_PANELS = 6
"""So many panels share their order of columns. More would raise the residual by 1%."""

# A leg's exponential lies between 2 ** _BOTTOM and 2 ** _TOP, so that sums of products
# neither overflow float32 nor fall among its slow denormal numbers.
_BOTTOM, _TOP = -62, 56
_LEAST_TOTAL = 2.0**8  # of an entry's routes; below it, clipped legs would count
_LIFT = np.float32(2.0**56)  # of the reciprocals of those totals, for the same reason
_LOG_2 = math.log(2)


def product_steps(
    sides: tuple[Slab, Slab], n_moving: int, steps: np.ndarray, first: int, alpha: float
) -> tuple[int, int]:
    """Do what `soft_steps` does, but for the losses, until a step is too cold.

    All rows must have a heat of 1. Returns the steps taken, and the next window's group.
    """
    moving, n_taken = sides[:n_moving], 0
    velocities = [_by_row(side.velocity) for side in moving]
    with one_blas_thread():
        for step in steps:
            groups, tau = math.ceil(step[WIDTH] / GROUP), step[TEMPERATURE]
            legs = _exponentials(sides, tau)
            sums = [
                _route_sums(
                    side, legs[s], legs[1 - s], GROUP * first, GROUP * groups, tau
                )
                for s, side in enumerate(moving)
            ]
            found = [own for own in sums if own is not None]
            if len(found) < n_moving:
                break
            for side, own, velocity in zip(moving, found, velocities, strict=True):
                _move(side, own, velocity, step, GROUP * groups, alpha)
            first, n_taken = first + groups, n_taken + 1
    for side, velocity in zip(moving, velocities, strict=True):
        side.state[...], side.velocity[...] = _by_panel(side.factor), _by_panel(velocity)
    return n_taken, first


def _by_row(panels: np.ndarray) -> np.ndarray:
    return panels.swapaxes(1, 2).reshape(-1, panels.shape[1]).copy()


def _by_panel(rows: np.ndarray) -> np.ndarray:
    return rows.reshape(-1, LANES, rows.shape[1]).swapaxes(1, 2)


def _exponentials(sides: tuple[Slab, Slab], tau: float) -> list[tuple]:
    """Return each side's exponentials, and the length of a leg whose exponential is 1."""
    A, B = (side.factor for side in sides)
    balance = (B.mean(axis=0) - A.mean(axis=0)) / 2  # it changes no route
    found = []
    for legs in [A] if A is B else [A + balance, B - balance]:
        level = legs.min(axis=1) + _TOP * tau
        exponents = level[:, None] - legs
        exponents *= np.float32(_LOG_2 / tau)
        np.maximum(exponents, np.float32(_BOTTOM * _LOG_2), out=exponents)
        found.append((np.exp(exponents, out=exponents), level))
    return [found[0], found[-1]]


def _route_sums(
    side: Slab, own: tuple, other: tuple, start: int, width: int, tau: float
) -> np.ndarray | None:
    """Return the gradient and the curvature of each leg, or None if it is too cold."""
    (terms, levels), (other_terms, other_levels) = own, other
    slots = side.data.shape[1]
    window = (start + np.arange(min(width, slots))) % slots
    threshold = np.float32(max(side.threshold, tau))
    sums = np.empty((2, *terms.shape), np.float32)
    for panels in row_blocks(len(side.data), 1, BLOCK_PANELS):
        rows = slice(LANES * panels.start, LANES * panels.stop)
        columns = side.columns[panels.start, window]
        x = side.data[panels].swapaxes(0, 1)[window].reshape(len(window), -1)
        partners = other_terms[columns]
        totals = partners @ terms[rows].T
        if totals.min() < _LEAST_TOTAL:
            return None
        excess = np.log(totals)
        excess *= np.float32(-tau / _LOG_2)
        excess += levels[rows]
        excess += other_levels[columns, None]
        excess -= x
        shares = np.divide(_LIFT, totals, out=totals)
        is_bound = (x.view(np.int32) & 1).astype(bool)
        if is_bound.any() or threshold < np.inf:
            shares *= weight(excess, is_bound, threshold)
        excess *= shares
        sums[0, rows], sums[1, rows] = excess.T @ partners, shares.T @ partners
    sums *= terms / _LIFT
    return sums


def _move(
    side: Slab,
    sums: np.ndarray,
    velocity: np.ndarray,
    step: np.ndarray,
    width: int,
    alpha: float,
) -> None:
    """Take the step of `soft._plain_step`, which explains it."""
    legs, (gradient, curvature) = side.factor, sums
    seen = side.coverage * min(1, width / side.data.shape[1])
    if alpha:
        gradient += (legs - legs.mean(axis=1, keepdims=True)) * (alpha * seen)
    busyness = np.minimum((curvature + TRACE) / (IDLE * seen), 1)
    velocity *= step[MOMENTUM]
    velocity -= step[RATE] * gradient / (curvature + (alpha * seen + DAMPING))
    legs += velocity
    legs += np.log(busyness) * (step[TEMPERATURE] / _LOG_2)
