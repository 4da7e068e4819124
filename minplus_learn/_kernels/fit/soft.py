"""Damped Newton steps on the soft minimum, for sixteen rows at a time.

Each lane of a vector is one row's regression, so rows never mix. A row's routes to a
column are weighted by 2 ** -(excess over the shortest route / temperature). Taking the
excess per entry, instead of factoring the weights into an ordinary matrix product,
costs about the same and cannot underflow, so float32 serves at every temperature.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import kernel
from ..compiling.vectors import LANES, Vectorized
from .loss import Targets, cost, read_entry, weight

GROUP = 4
"""Panels and windows hold whole groups of columns: a multiple of `UNROLL` on any CPU."""

TEMPERATURE, RATE, MOMENTUM, WIDTH = range(4)
"""The columns of a table of steps. The width is the most slots of a panel to look at."""

DAMPING = 0.03  # added to each curvature, in columns served
IDLE = 1 / 16  # a leg that serves fewer columns than this is lowered until it does
TRACE = 2.0**-40  # the least weight of a route, which keeps slow denormal numbers out
FAR = 1e15  # packed values are clipped here, so that squares fit float32


class Slab(NamedTuple):
    """One factor in the layout of `soft_steps`. P panels hold 16 rows each."""

    data: np.ndarray  # (P, C, 16) float32, from `pack`
    columns: np.ndarray  # (P, C) int32: the row of the other factor for each slot
    heat: np.ndarray  # (P, 16): each row's unit of temperature
    state: np.ndarray  # (P, rank, 16): the factor
    velocity: np.ndarray  # (P, rank, 16)
    factor: np.ndarray  # (16 P, rank): `state` again, as the other side reads it
    loss: np.ndarray  # (P, 16): each row's squared hard residual before the last step
    coverage: float  # the share of all columns that each panel holds
    threshold: float  # as in `Loss`, in the unit of the data here


@kernel
def pack(
    targets: Targets,
    transposed: bool,
    row_offset: np.ndarray,
    column_offset: np.ndarray,
    unit: float,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    """Centre and scale the chosen entries of X, or of its transpose, into panels.

    The last mantissa bit marks a value as only a lower bound. Padding is a bound that
    always holds. ``out`` is int32.
    """
    X, loss = targets
    for p in range(columns.shape[0]):
        for c in range(columns.shape[1]):
            j = columns[p, c]
            for lane in range(LANES):
                i = p * LANES + lane
                value, is_bound = -FAR, True
                if j >= 0 and i < row_offset.shape[0]:
                    x, is_bound = read_entry(X[j, i] if transposed else X[i, j], loss)
                    value = (x - row_offset[i] - column_offset[j]) / unit
                    value = FAR if value > FAR else value
                    value = -FAR if value < -FAR else value
                out[p, c, lane] = np.float32(value).view(np.int32) & ~1 | is_bound


def plain_soft_steps(
    sides: tuple[Slab, Slab], n_moving: int, steps: np.ndarray, first: int, alpha: float
) -> None:
    """Take each step on each of the first ``n_moving`` sides.

    Parameters
    ----------
    sides : tuple of two Slab
        Each is the other's fixed factor. In a symmetric problem they are the same.
    n_moving : int
        1 or 2.
    steps : ndarray of shape (n_steps, 4)
        Its columns are `TEMPERATURE`, `RATE`, `MOMENTUM` and `WIDTH`.
    first : int
        The windows of columns follow one another from this group, and wrap round.
    alpha : float
        The penalty, as in `Problem`.
    """
    for step in steps:
        groups = math.ceil(step[WIDTH] / GROUP)
        for s in range(n_moving):
            slots = sides[s].data.shape[1]
            window = (GROUP * first + np.arange(min(GROUP * groups, slots))) % slots
            for panel in range(len(sides[s].data)):
                other = sides[1 - s].factor
                _plain_step(sides[s], panel, other, window, step, alpha)
        first += groups
        # Publish only now: with momentum, steps that see each other's results diverge.
        for side in sides[:n_moving]:
            side.factor[...] = side.state.swapaxes(1, 2).reshape(side.factor.shape)


def _plain_step(
    side: Slab,
    panel: int,
    other: np.ndarray,
    window: np.ndarray,
    step: np.ndarray,
    alpha: float,
) -> None:
    """Move one panel. The axes of its routes are column, waypoint and row."""
    x, legs = side.data[panel, window], side.state[panel]
    is_bound = x.view(np.int32) % 2 == 1
    tau = side.heat[panel] * step[TEMPERATURE]
    routes = other[side.columns[panel, window], :, None] + legs
    shortest = routes.min(axis=1)
    weights = np.maximum(np.exp2((shortest[:, None] - routes) / tau), TRACE)
    total = weights.sum(axis=1)

    hard = shortest - x
    soft = hard - np.log2(total) * tau
    side.loss[panel] = cost(hard, is_bound, side.threshold).sum(axis=0)
    # The soft minimum errs by about its temperature, which makes no entry an outlier.
    threshold = max(side.threshold, step[TEMPERATURE])
    shares = weights * (weight(soft, is_bound, threshold) / total)[:, None]
    seen = side.coverage * len(window) / side.data.shape[1]
    gradient = (shares * soft[:, None]).sum(axis=0)
    gradient += (legs - legs.mean(axis=0)) * alpha * seen
    curvature = shares.sum(axis=0)

    # A leg that serves no column has no gradient. Its share measures how far it is above
    # the routes taken, so lower it by that much.
    drop = np.minimum(np.log2((curvature + TRACE) / (IDLE * seen)), 0) * tau
    newton = gradient / (curvature + alpha * seen + DAMPING)
    side.velocity[panel] = step[MOMENTUM] * side.velocity[panel] - step[RATE] * newton
    legs += drop + side.velocity[panel]


soft_steps = Vectorized(plain_soft_steps)
