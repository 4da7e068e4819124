"""Damped Newton steps on the soft minimum, for sixteen rows at a time.

Each lane of a vector is one row's regression, so rows never mix. A row's routes to a
column are weighted by 2 ** -(excess over the shortest route / temperature). Taking the
excess per entry, instead of factoring the weights into an ordinary matrix product,
costs about the same and cannot underflow, so float32 serves at every temperature.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from .jit import kernel
from .simd import (
    LANES,
    UNROLL,
    accumulate,
    full_like,
    if_less,
    if_odd,
    load,
    minimum,
    plus,
    rough_exp2,
    rough_log2,
    spread,
    store,
)

GROUP = 4
"""Panels and windows hold whole groups of columns: a multiple of `UNROLL` on any CPU."""

_GRADIENT, _CURVATURE, USE, SCRATCH_ROWS = range(GROUP, GROUP + 4)

_DAMPING = 0.03  # added to each curvature, in columns served
_IDLE = 1 / 16  # an entry that serves fewer columns than this is lowered until it does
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
    coverage: float  # the share of all columns that each panel holds


@kernel
def pack(
    X: np.ndarray,
    transposed: bool,
    row_offset: np.ndarray,
    column_offset: np.ndarray,
    unit: float,
    cap: float,
    floor: float,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    """Centre and scale the chosen entries of X, or of its transpose, into panels.

    The last mantissa bit marks a value as only a lower bound. Infinity becomes the
    bound ``cap``, NaN ``floor``, and padding one that always holds. ``out`` is int32.
    """
    for p in range(columns.shape[0]):
        for c in range(columns.shape[1]):
            j = columns[p, c]
            for lane in range(LANES):
                i = p * LANES + lane
                value, bound = -_FAR, 1
                if j >= 0 and i < row_offset.shape[0]:
                    x = np.float64(X[j, i] if transposed else X[i, j])
                    if x < np.inf:
                        bound = 0
                    else:
                        x = np.float64(cap if x == np.inf else floor)
                    value = (x - row_offset[i] - column_offset[j]) / unit
                    value = _FAR if value > _FAR else value
                    value = -_FAR if value < -_FAR else value
                out[p, c, lane] = np.float32(value).view(np.int32) & ~1 | bound


@kernel
def soft_steps(
    sides: tuple[Side, Side],
    n_moving: int,
    steps: np.ndarray,
    first: int,
    alpha: float,
    scratch: np.ndarray,
    one: float,
) -> None:
    """Take each step on each of the first ``n_moving`` sides.

    A row of ``steps`` holds the temperature, the rate, the momentum and the most slots
    of a panel to look at. These windows follow one another from group ``first``, and
    wrap round. ``scratch`` has shape (rank, SCRATCH_ROWS, 16), and its row `USE` ends
    up with how many columns each component served. ``one`` is 1: see `plus`.
    """
    rank = scratch.shape[0]
    for step in range(steps.shape[0]):
        temperature, rate, momentum = steps[step, 0], steps[step, 1], steps[step, 2]
        groups = (int(steps[step, 3]) + GROUP - 1) // GROUP
        for k in range(rank):
            store(scratch, (k, USE, 0), 0)
        for s in range(n_moving):
            data, columns, heat, state, velocity, factor, loss, coverage = sides[s]
            other, slots = sides[1 - s].factor, data.shape[1]
            width = GROUP * groups if GROUP * groups < slots else slots
            seen = coverage * width / slots
            for p in range(data.shape[0]):
                tau = load(heat, (p, 0)) * temperature
                coldness = full_like(tau, 1) / tau
                squares = mean = full_like(tau, 0)
                for k in range(rank):
                    store(scratch, (k, (_GRADIENT, _CURVATURE), 0), 0)
                    mean = mean + load(state, (p, k, 0))
                mean = mean / rank

                c = GROUP * first % slots
                for _ in range(width // len(UNROLL)):
                    cs = js = UNROLL
                    for g in range(len(UNROLL)):
                        cs = tuple_setitem(cs, g, c + g)
                        js = tuple_setitem(js, g, np.int64(columns[p, c + g]))
                    x = load(data, (p, cs, 0))
                    c = c + len(UNROLL) if c + len(UNROLL) < slots else 0

                    low = full_like(x, np.inf)
                    for k in range(rank):
                        route = plus(spread(other, (js, k)), load(state, (p, k, 0)), one)
                        store(scratch, (k, UNROLL, 0), route)
                        low = minimum(route, low)
                    total = full_like(x, 0)
                    for k in range(rank):
                        weight = rough_exp2(low - load(scratch, (k, UNROLL, 0)), coldness)
                        store(scratch, (k, UNROLL, 0), weight)
                        total = total + weight

                    hard = low - x
                    residual = hard - rough_log2(total) * tau
                    hard = if_odd(x, minimum(hard, 0), hard)
                    squares = accumulate(squares, hard * hard)
                    share = if_odd(x, if_less(residual, 0, 1, 0), 1) / total
                    pull = share * residual
                    for k in range(rank):
                        weight = load(scratch, (k, UNROLL, 0))
                        at = (k, _GRADIENT, 0)
                        store(scratch, at, accumulate(load(scratch, at), weight * pull))
                        to = (k, _CURVATURE, 0)
                        store(scratch, to, accumulate(load(scratch, to), weight * share))

                store(loss, (p, 0), squares)
                shrink = alpha * seen
                for k in range(rank):
                    value = load(state, (p, k, 0))
                    slope = load(scratch, (k, _GRADIENT, 0)) + (value - mean) * shrink
                    use = load(scratch, (k, _CURVATURE, 0))
                    store(scratch, (k, USE, 0), load(scratch, (k, USE, 0)) + use)
                    # An entry that serves no column has no gradient. Its use measures
                    # how far it is above the routes taken, so lower it by that much.
                    idle = minimum(rough_log2((use + _TRACE) * (1 / (_IDLE * seen))), 0)
                    move = load(velocity, (p, k, 0)) * momentum
                    move = move - slope / (use + (shrink + _DAMPING)) * rate
                    store(velocity, (p, k, 0), move)
                    store(state, (p, k, 0), value + idle * tau + move)
        first += groups

        # Publish only now: with momentum, steps that see each other's results diverge.
        for s in range(n_moving):
            state, factor = sides[s].state, sides[s].factor
            for p in range(state.shape[0]):
                for k in range(rank):
                    for lane in range(LANES):
                        factor[p * LANES + lane, k] = state[p, k, lane]
