"""The exact line search of Algorithm 1. `descent` says what lines and columns are."""

import numpy as np

from ..compiling.jit import helper, inlined, int64, uint32

Columns = np.ndarray | None

_STEP, _SLOPE, _CURVATURE = range(3)


@inlined
def coordinate(columns: Columns, i: int, route: int) -> int:
    """Return the coordinate that moves a row's line."""
    if columns is None:
        return route
    return uint32(columns[i, route])


@inlined
def lowest(lines: np.ndarray, i: int) -> float:
    """Return a row's residual."""
    low = np.inf
    for route in range(lines.shape[1]):
        low = lines[i, route] if lines[i, route] < low else low
    return low


@helper
def line_search(
    lines: np.ndarray,
    weights: np.ndarray,
    direction: np.ndarray,
    slope: float,
    curvature: float,
    reach: float,
    tie: float,
    events: np.ndarray,
    columns: Columns = None,
) -> tuple[float, float]:
    """Minimise a piecewise quadratic over steps s in [0, reach]. Return s and the gain.

    The function is the sum over rows i of ``weights[i] * min(lines[i] + s * direction)
    ** 2``, plus ``2 * slope * s + curvature * s ** 2``. Lines within ``tie`` of each
    other are level. ``events`` is scratch of shape (lines.size, 3), for a heap of
    breakpoints: the step, and the jumps in slope and curvature there.
    """
    n_events = 0
    for i in range(lines.shape[0]):
        # Of the level lines, the row follows the one that rises least.
        low, rate = lowest(lines, i), np.inf
        for route in range(lines.shape[1]):
            own_rate = direction[coordinate(columns, i, route)]
            is_level = lines[i, route] <= low + tie
            rate = own_rate if is_level & (own_rate < rate) else rate
        slope += weights[i] * low * rate
        curvature += weights[i] * rate * rate

        # Follow its lower envelope, from one breakpoint to the next. The rate falls at
        # each, so no line is taken twice, and a line with NaN is never taken.
        while True:
            step, crossing = reach, -1
            for route in range(lines.shape[1]):
                closing = rate - direction[coordinate(columns, i, route)]
                if closing > 0 and lines[i, route] - low < step * closing:
                    step, crossing = (lines[i, route] - low) / closing, route
            if crossing < 0:
                break
            new_low = lines[i, crossing]
            new_rate = direction[coordinate(columns, i, crossing)]
            events[n_events, _STEP] = step
            events[n_events, _SLOPE] = weights[i] * (new_low * new_rate - low * rate)
            events[n_events, _CURVATURE] = weights[i] * (
                new_rate * new_rate - rate * rate
            )
            n_events += 1
            low, rate = new_low, new_rate
    return _best_step(events, n_events, slope, curvature, reach)


@helper
def _best_step(
    events: np.ndarray, n_events: int, slope: float, curvature: float, reach: float
) -> tuple[float, float]:
    """Minimise each quadratic piece in turn, from one breakpoint to the next."""
    for parent in range(n_events // 2 - 1, -1, -1):
        sift(events, parent, n_events)
    left = change_at_left = best = gain = 0.0
    while True:  # each round but the last takes an event off the heap
        right = events[0, _STEP] if n_events else reach
        step = -slope / curvature if curvature > 0 else right
        step = step if step > left else left
        step = step if step < right else right
        change = change_at_left + (step - left) * (2 * slope + curvature * (step + left))
        if -change > gain:
            best, gain = step, -change
        if n_events == 0:
            return best, gain
        change_at_left += (right - left) * (2 * slope + curvature * (right + left))
        left = right
        slope += events[0, _SLOPE]
        curvature += events[0, _CURVATURE]
        n_events -= 1
        exchange(events, int64(0), n_events)
        sift(events, int64(0), n_events)


@inlined
def sift(heap: np.ndarray, parent: int, size: int) -> None:
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        if child + 1 < size:
            child += heap[child + 1, _STEP] < heap[child, _STEP]
        if heap[parent, _STEP] <= heap[child, _STEP]:
            return
        exchange(heap, parent, child)
        parent = child


@inlined
def exchange(heap: np.ndarray, a: int, b: int) -> None:
    for column in range(3):
        heap[a, column], heap[b, column] = heap[b, column], heap[a, column]
