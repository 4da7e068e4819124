"""Float64 passes over a data matrix whose NaN and +inf are only lower bounds."""

import numpy as np

from .jit import kernel, uint64

SKETCH_WIDTH = 8


@kernel
def tally(
    X: np.ndarray,
    cap: float,
    floor: float,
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
    likewise. ``squares[i]`` receives the row's squared residual.
    """
    for i in range(X.shape[0]):
        loss = 0.0
        for j in range(X.shape[1]):
            k = uint64(routes[i, j])
            estimate, x = A[i, k] + B[uint64(j), k], np.float64(X[i, j])
            if not x < np.inf:
                x = np.float64(cap if x == np.inf else floor)
                if estimate >= x:
                    continue
            at = uint64(j if by_column else i)
            sums[at, k] += x - estimate
            counts[at, k] += 1.0
            loss += (x - estimate) * (x - estimate)
        squares[i] = loss


@kernel
def swap_losses(
    legs: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    targets: np.ndarray,
    estimates: np.ndarray,
    cap: float,
    out: np.ndarray,
) -> None:
    """Add to ``out[c]`` the squared residual of some pairs once ``c`` is a waypoint too.

    Pair ``p`` joins ``first[p]`` and ``second[p]``, and ``estimates[p]`` is its length
    through the other waypoints.
    """
    for p in range(targets.shape[0]):
        i, j, target, limit = first[p], second[p], targets[p], estimates[p]
        if target == np.inf:
            target, limit = cap, limit if limit < cap else cap
        for c in range(out.shape[0]):
            route = np.float64(legs[i, c]) + legs[j, c]
            residual = (route if route < limit else limit) - target
            out[c] += residual * residual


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
