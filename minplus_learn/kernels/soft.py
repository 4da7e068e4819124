"""Damped Newton steps on the soft minimum, for sixteen rows at a time.

Each lane of a vector is one row's regression, so rows never mix. A row's routes to a
column are weighted by 2 ** -(excess over the shortest route / temperature). Taking the
excess per entry, instead of factoring the weights into an ordinary matrix product,
costs about the same and cannot underflow, so float32 serves at every temperature.
"""

from typing import NamedTuple

import numpy as np

from .jit import kernel
from .simd import (
    LANES,
    accumulate,
    full_like,
    plus,
    if_less,
    if_odd,
    load,
    minimum,
    rough_exp2,
    rough_log2,
    spread,
    store,
)

GROUP = 4
"""Columns handled together. Panels and windows hold whole groups."""

_GROUP = (0, 1, 2, 3)
_GRADIENT, _CURVATURE = 4, 5
SCRATCH_ROWS = 6

_TRACE = 2.0**-40
_FAR = 1e15  # packed values are clipped here, so that squares fit float32


class Side(NamedTuple):
    """One factor in the layout of `soft_steps`. P panels hold 16 rows each."""

    data: np.ndarray  # (P, C, 16) float32, from `pack`
    columns: np.ndarray  # (P, C) int32: the row of the other factor for each slot
    heat: np.ndarray  # (P, 16): each row's unit of temperature
    state: np.ndarray  # (P, rank, 16): the factor
    velocity: np.ndarray  # (P, rank, 16)
    factor: np.ndarray  # (16 P, rank): `state` again, as the other side reads it
    loss: np.ndarray  # (P, 16): each row's squared hard residual before the last step


@kernel
def pack(
    X: np.ndarray,
    transposed: bool,
    row_offset: np.ndarray,
    column_offset: np.ndarray,
    unit: float,
    cap: float,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    """Centre and scale the chosen entries of X, or of its transpose, into panels.

    The last mantissa bit marks a value as only a lower bound. Infinity becomes the
    bound ``cap``; NaN and padding become a bound that always holds. ``out`` is int32.
    """
    for p in range(columns.shape[0]):
        for c in range(columns.shape[1]):
            j = columns[p, c]
            for lane in range(LANES):
                i = p * LANES + lane
                value, bound = -_FAR, 1
                if j >= 0 and i < row_offset.shape[0]:
                    x = np.float64(X[j, i] if transposed else X[i, j])
                    if x == x:
                        bound = 1 if x == np.inf else 0
                        value = (cap if bound else x) - row_offset[i] - column_offset[j]
                        value /= unit
                        value = _FAR if value > _FAR else value
                        value = -_FAR if value < -_FAR else value
                out[p, c, lane] = np.float32(value).view(np.int32) & ~1 | bound


@kernel
def soft_steps(
    sides: tuple[Side, Side],
    n_moving: int,
    temperatures: np.ndarray,
    rates: np.ndarray,
    revival: np.ndarray,
    windows: np.ndarray,
    momentum: float,
    damping: float,
    alpha: np.ndarray,
    scratch: np.ndarray,
    one: float,
) -> None:
    """Take one step per temperature on each of the first ``n_moving`` sides.

    Step ``t`` of side ``s`` sees ``windows[t, s, 1]`` slots of each panel, starting at
    slot ``windows[t, s, 0]`` and wrapping round. ``alpha[s]`` is the shrinkage per slot.
    An entry that serves fewer than ``2 ** revival[t]`` columns is lowered until it does.
    ``scratch`` has shape (rank, SCRATCH_ROWS, 16), and ``one`` is 1: see `plus`.
    """
    rank = scratch.shape[0]
    for step in range(temperatures.shape[0]):
        for s in range(n_moving):
            data, columns, heat, state, velocity, factor, loss = sides[s]
            other = sides[1 - s].factor
            first, width = windows[step, s, 0], windows[step, s, 1]
            shrink = alpha[s] * width
            for p in range(data.shape[0]):
                tau = load(heat, (p, 0)) * temperatures[step]
                coldness = full_like(tau, 1) / tau
                squares = mean = full_like(tau, 0)
                for k in range(rank):
                    store(scratch, (k, (_GRADIENT, _CURVATURE), 0), 0)
                    mean = mean + load(state, (p, k, 0))
                mean = mean / rank

                c = first
                for _ in range(width // GROUP):
                    js = (
                        columns[p, c],
                        columns[p, c + 1],
                        columns[p, c + 2],
                        columns[p, c + 3],
                    )
                    x = load(data, (p, (c, c + 1, c + 2, c + 3), 0))
                    c = c + GROUP if c + GROUP < data.shape[1] else 0

                    low = full_like(x, np.inf)
                    for k in range(rank):
                        route = plus(spread(other, (js, k)), load(state, (p, k, 0)), one)
                        low = minimum(route, low)
                    total = full_like(x, 0)
                    for k in range(rank):
                        route = plus(spread(other, (js, k)), load(state, (p, k, 0)), one)
                        weight = rough_exp2(low - route, coldness)
                        store(scratch, (k, _GROUP, 0), weight)
                        total = total + weight

                    hard = low - x
                    residual = hard - rough_log2(total) * tau
                    hard = if_odd(x, minimum(hard, 0), hard)
                    squares = accumulate(squares, hard * hard)
                    share = if_odd(x, if_less(residual, 0, 1, 0), 1) / total
                    pull = share * residual
                    for k in range(rank):
                        weight = load(scratch, (k, _GROUP, 0))
                        at = (k, _GRADIENT, 0)
                        store(scratch, at, accumulate(load(scratch, at), weight * pull))
                        to = (k, _CURVATURE, 0)
                        store(scratch, to, accumulate(load(scratch, to), weight * share))

                store(loss, (p, 0), squares)
                for k in range(rank):
                    value = load(state, (p, k, 0))
                    slope = load(scratch, (k, _GRADIENT, 0)) + (value - mean) * shrink
                    use = load(scratch, (k, _CURVATURE, 0))
                    curvature = use + (shrink + damping)
                    # An entry that serves no column has no gradient. Its use measures
                    # how far it is above the routes taken, so lower it by that much.
                    idle = minimum(rough_log2(use + _TRACE) - revival[step], 0)
                    value = value + idle * tau
                    move = load(velocity, (p, k, 0)) * momentum
                    move = move - slope / curvature * rates[step]
                    store(velocity, (p, k, 0), move)
                    store(state, (p, k, 0), value + move)

        # Publish only now: with momentum, steps that see each other's results diverge.
        for s in range(n_moving):
            state, factor = sides[s].state, sides[s].factor
            for p in range(state.shape[0]):
                for k in range(rank):
                    for lane in range(LANES):
                        factor[p * LANES + lane, k] = state[p, k, lane]
