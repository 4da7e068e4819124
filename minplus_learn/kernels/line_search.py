"""The exact line search of Algorithm 1."""

from typing import Any

import numpy as np

from .jit import helper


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
) -> tuple[float, float]:
    """Minimise a piecewise quadratic over steps s in [0, reach]. Return s and the gain.

    The function is the sum over rows i of ``weights[i] * min(lines[i] + s * direction)
    ** 2``, plus ``2 * slope * s + curvature * s ** 2``. Lines within ``tie`` of each
    other are level. ``events`` is scratch of shape (lines.size, 3), for a heap of
    breakpoints: the step, and the jumps in slope and curvature there.
    """
    n_events = 0
    for i in range(lines.shape[0]):
        low = np.inf
        for k in range(lines.shape[1]):
            low = lines[i, k] if lines[i, k] < low else low
        rate = np.inf
        for k in range(lines.shape[1]):
            if lines[i, k] <= low + tie and direction[k] < rate:
                rate = direction[k]
        slope += weights[i] * low * rate
        curvature += weights[i] * rate * rate
        while True:  # follow the row's lower envelope
            step, after = reach, -1
            for k in range(lines.shape[1]):
                closing = rate - direction[k]
                if closing > 0 and lines[i, k] - low < step * closing:
                    step, after = (lines[i, k] - low) / closing, k
            if after < 0:
                break
            turn = direction[after]
            events[n_events, 0] = step
            events[n_events, 1] = weights[i] * (lines[i, after] * turn - low * rate)
            events[n_events, 2] = weights[i] * (turn * turn - rate * rate)
            n_events += 1
            low, rate = lines[i, after], turn

    for parent in range(n_events // 2 - 1, -1, -1):
        _sift(events, parent, n_events)
    left = change = best = gain = 0.0
    while True:
        right = events[0, 0] if n_events else reach
        step = -slope / curvature if curvature > 0 else right
        step = right if step > right else step if step > left else left
        at_step = change + (step - left) * (2 * slope + curvature * (step + left))
        if -at_step > gain:
            best, gain = step, -at_step
        if n_events == 0:
            return best, gain
        change += (right - left) * (2 * slope + curvature * (right + left))
        left, slope, curvature = right, slope + events[0, 1], curvature + events[0, 2]
        n_events -= 1
        _exchange(events, np.intp(0), n_events)
        _sift(events, np.intp(0), n_events)


@helper
def _sift(heap: np.ndarray, parent: Any, size: int) -> None:
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        if child + 1 < size and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[parent, 0] <= heap[child, 0]:
            return
        _exchange(heap, parent, child)
        parent = child


@helper
def _exchange(heap: np.ndarray, a: Any, b: int) -> None:
    for column in range(3):
        heap[a, column], heap[b, column] = heap[b, column], heap[a, column]
