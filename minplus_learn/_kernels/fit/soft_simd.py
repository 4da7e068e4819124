"""The vector version of the soft steps. `soft.plain_soft_steps` is easier to read."""

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from ..compiling.jit import kernel
from ..compiling.simd import (
    UNROLL,
    accumulate,
    broadcast,
    full_like,
    load,
    minimum,
    plus,
    rough_exp2,
    rough_log2,
    store,
)
from ..compiling.vectors import LANES, aligned_zeros
from .loss_simd import cost, weight
from .soft import DAMPING, GROUP, IDLE, MOMENTUM, RATE, TEMPERATURE, TRACE, WIDTH, Slab

# For each waypoint, the scratch has a vector for each column of a group, and then these.
_GRADIENT, _CURVATURE, _SCRATCH_ROWS = range(GROUP, GROUP + 3)


def soft_steps(
    sides: tuple[Slab, Slab], n_moving: int, steps: np.ndarray, first: int, alpha: float
) -> None:
    """Do what `soft.plain_soft_steps` does."""
    scratch = aligned_zeros((sides[0].state.shape[1], _SCRATCH_ROWS, LANES))
    _steps(sides, n_moving, steps, first, alpha, scratch, 1.0)


@kernel
def _steps(
    sides: tuple[Slab, Slab],
    n_moving: int,
    steps: np.ndarray,
    first: int,
    alpha: float,
    scratch: np.ndarray,
    one: float,
) -> None:
    """One function, so that packs stay in registers. ``one`` is 1: see `plus`."""
    rank = scratch.shape[0]
    for step in range(steps.shape[0]):
        rate, momentum = steps[step, RATE], steps[step, MOMENTUM]
        groups = (int(steps[step, WIDTH]) + GROUP - 1) // GROUP
        for s in range(n_moving):
            data, columns, heat, state, velocity, factor, loss, coverage, _ = sides[s]
            hard_threshold = sides[s].threshold
            threshold = max(hard_threshold, steps[step, TEMPERATURE])
            other, slots = sides[1 - s].factor, data.shape[1]
            width = GROUP * groups if GROUP * groups < slots else slots
            seen = coverage * width / slots
            for p in range(data.shape[0]):
                tau = load(heat, (p, 0)) * steps[step, TEMPERATURE]
                inverse_temperature = full_like(tau, 1) / tau
                squares = mean = full_like(tau, 0)
                for k in range(rank):
                    store(scratch, (k, (_GRADIENT, _CURVATURE), 0), 0)
                    mean = mean + load(state, (p, k, 0))
                mean = mean / rank

                slot = GROUP * first % slots
                for _ in range(width // len(UNROLL)):
                    # Take the next few slots of the window, and their columns.
                    at = js = UNROLL
                    for g in range(len(UNROLL)):
                        at = tuple_setitem(at, g, slot + g)
                        js = tuple_setitem(js, g, np.int64(columns[p, slot + g]))
                    x = load(data, (p, at, 0))
                    slot = slot + len(UNROLL) if slot + len(UNROLL) < slots else 0

                    # Weigh each route by its excess over the shortest.
                    shortest = full_like(x, np.inf)
                    for k in range(rank):
                        leg = load(state, (p, k, 0))
                        route = plus(broadcast(other, (js, k)), leg, one)
                        store(scratch, (k, UNROLL, 0), route)
                        shortest = minimum(route, shortest)
                    total = full_like(x, 0)
                    for k in range(rank):
                        route = load(scratch, (k, UNROLL, 0))
                        route_weight = rough_exp2(shortest - route, inverse_temperature)
                        store(scratch, (k, UNROLL, 0), route_weight)
                        total = total + route_weight

                    # Share out the residual.
                    hard = shortest - x
                    soft = hard - rough_log2(total) * tau
                    squares = accumulate(squares, cost(hard, x, hard_threshold))
                    share = weight(soft, x, threshold) / total
                    residual_share = share * soft
                    for k in range(rank):
                        route_weight = load(scratch, (k, UNROLL, 0))
                        gradient = load(scratch, (k, _GRADIENT, 0))
                        gradient = accumulate(gradient, route_weight * residual_share)
                        store(scratch, (k, _GRADIENT, 0), gradient)
                        curvature = load(scratch, (k, _CURVATURE, 0))
                        curvature = accumulate(curvature, route_weight * share)
                        store(scratch, (k, _CURVATURE, 0), curvature)

                # Take the step, and lower idle legs.
                store(loss, (p, 0), squares)
                penalty = alpha * seen
                for k in range(rank):
                    leg = load(state, (p, k, 0))
                    gradient = load(scratch, (k, _GRADIENT, 0)) + (leg - mean) * penalty
                    curvature = load(scratch, (k, _CURVATURE, 0))
                    busyness = (curvature + TRACE) * (1 / (IDLE * seen))
                    drop = minimum(rough_log2(busyness), 0) * tau
                    newton = gradient / (curvature + (penalty + DAMPING))
                    move = load(velocity, (p, k, 0)) * momentum - newton * rate
                    store(velocity, (p, k, 0), move)
                    store(state, (p, k, 0), leg + drop + move)
        first += groups

        for s in range(n_moving):
            state, factor = sides[s].state, sides[s].factor
            for p in range(state.shape[0]):
                for k in range(rank):
                    for lane in range(LANES):
                        factor[p * LANES + lane, k] = state[p, k, lane]
