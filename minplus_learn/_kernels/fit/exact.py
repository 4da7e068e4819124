"""Float64 passes over a data matrix."""

import numpy as np

from ..compiling.jit import inlined, kernel, uint64
from .loss import Loss, Targets, cost, read_entry, weight

SKETCH_WIDTH = 8


@kernel
def tally(
    targets: Targets,
    routes: np.ndarray,
    A: np.ndarray,
    B: np.ndarray,
    by_column: bool,
    sums: np.ndarray,
    counts: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Sum the residuals ``X[i, j] - A[i, k] - B[j, k]``, where ``k = routes[i, j]``.

    They go to ``sums[i, k]``, or to ``sums[j, k]`` if ``by_column``, and are counted
    likewise, each by its weight in the loss. ``squares[i]`` receives the row's loss.
    """
    arguments = targets, routes, A, B, by_column, sums, counts, squares
    if targets.loss.threshold == np.inf:  # as a constant, it leaves no division behind
        _tally(np.inf, *arguments)
    else:
        _tally(targets.loss.threshold, *arguments)


@inlined
def _tally(
    threshold: float,
    targets: Targets,
    routes: np.ndarray,
    A: np.ndarray,
    B: np.ndarray,
    by_column: bool,
    sums: np.ndarray,
    counts: np.ndarray,
    squares: np.ndarray,
) -> None:
    X, loss = targets
    for i in range(X.shape[0]):
        total = 0.0
        for j in range(X.shape[1]):
            k = uint64(routes[i, j])
            estimate = A[i, k] + B[uint64(j), k]
            value: float = np.float64(X[i, j])
            # Bounds are rare. Giving them a branch makes the loop three times as fast.
            if not value < np.inf:
                value, is_bound = read_entry(value, loss)
                if weight(estimate - value, is_bound, threshold) == 0:
                    continue
            share = weight(estimate - value, False, threshold)
            at = uint64(j if by_column else i)
            sums[at, k] += share * (value - estimate)
            counts[at, k] += share
            total += cost(estimate - value, False, threshold)
        squares[i] = total


@kernel
def swap_losses(
    legs: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    entries: np.ndarray,
    estimates: np.ndarray,
    loss: Loss,
    out: np.ndarray,
) -> None:
    """Add to ``out[c]`` the loss of some known pairs once ``c`` is a waypoint too.

    Pair ``p`` joins ``first[p]`` and ``second[p]``, and ``estimates[p]`` is its length
    through the other waypoints.
    """
    for p in range(entries.shape[0]):
        i, j, limit = first[p], second[p], estimates[p]
        value, is_bound = read_entry(entries[p], loss)
        if not is_bound and loss.threshold == np.inf:  # constants make this far quicker
            for c in range(out.shape[0]):
                excess = _shorter(legs, i, j, c, limit) - value
                out[c] += cost(excess, False, np.inf)
        else:
            for c in range(out.shape[0]):
                excess = _shorter(legs, i, j, c, limit) - value
                out[c] += cost(excess, is_bound, loss.threshold)


@inlined
def _shorter(legs: np.ndarray, i: int, j: int, c: int, limit: float) -> float:
    route = np.float64(legs[i, c]) + legs[j, c]
    return route if route < limit else limit


@kernel
def sketch(
    X: np.ndarray,
    centre: np.ndarray,
    missing: float,
    unreachable: float,
    directions: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add ``(X - centre) @ directions`` to ``out``, with stand-ins for NaN and +inf.

    Unlike BLAS, this gives a row the same bits in any batch and on any CPU.
    """
    for i in range(X.shape[0]):
        for j in range(X.shape[1]):
            x = X[i, j] - centre[j]
            x = missing if x != x else x
            x = unreachable if x == np.inf else x
            for c in range(SKETCH_WIDTH):
                out[i, c] += x * directions[j, c]
