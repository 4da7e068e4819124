"""The normal equations of a soft minimum of linear routes, for one target."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, int64, kernel

_CUTOFF = 8.0  # temperatures; a route that is further from the best has no share


class Scratch(NamedTuple):
    """Room for one row."""

    lengths: np.ndarray  # (n_routes,)
    active: np.ndarray  # (n_routes,) of integers: the routes that have a share, in order
    shares: np.ndarray  # (n_routes,): the estimate's derivative by each active route
    products: np.ndarray  # the lower triangle of the row's outer product


@kernel
def normal_equations(
    Z: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    coefficients: np.ndarray,
    rank: int,
    temperature: float,
    residuals: np.ndarray,
    gradient: np.ndarray,
    gram: np.ndarray,
    scratch: Scratch,
) -> None:
    """Find each row's residual, and add the row to ``gradient`` and ``gram``.

    The routes of row i are ``Z[i] @ coefficients``. Its estimate is the soft minimum of
    the first ``rank``, less that of any others. ``gram[r, s]`` holds the lower triangle
    of the block for the routes r >= s. A row costs little once few routes share it.
    """
    lengths, active, shares, products = scratch
    n_routes = len(lengths)
    for i in range(len(Z)):
        if weights[i] == 0:
            continue
        row = Z[i]
        lengths[:] = 0
        for j in range(len(row)):
            for r in range(n_routes):
                lengths[r] += row[j] * coefficients[j, r]

        estimate, n_active, sign = 0.0, int64(0), 1.0
        for first in range(0, n_routes, rank):
            least, n_active = _soft_minimum(
                scratch, first, rank, temperature, sign, n_active
            )
            estimate += sign * least
            sign = -sign
        residuals[i] = y[i] - estimate

        _outer_product(row, products)
        for a in range(n_active):
            weight = weights[i] * shares[a]
            _add_multiple(gradient[active[a]], weight * residuals[i], row)
            for b in range(a + 1):
                _add_multiple(gram[active[a], active[b]], weight * shares[b], products)


@inlined
def _soft_minimum(
    scratch: Scratch, first: int, rank: int, temperature: float, sign: float, start: int
) -> tuple[float, int]:
    """Append the active routes of a group. Return its value, and the new count."""
    lengths, active, shares, _ = scratch
    best = first
    for r in range(first, first + rank):
        if lengths[r] < lengths[best]:
            best = r
    stop, total = start, 0.0
    for r in range(first, first + rank):
        excess = lengths[r] - lengths[best]
        if r == best or excess < _CUTOFF * temperature:
            active[stop] = r
            shares[stop] = 1.0 if r == best else np.exp(-excess / temperature)
            total += shares[stop]
            stop += 1
    for a in range(start, stop):
        shares[a] *= sign / total
    softening = temperature * np.log(total) if total > 1 else 0.0
    return lengths[best] - softening, stop


@inlined
def _outer_product(row: np.ndarray, products: np.ndarray) -> None:
    start = 0
    for j in range(len(row)):
        part = products[start : start + j + 1]
        for k in range(j + 1):
            part[k] = row[j] * row[k]
        start += j + 1


@inlined
def _add_multiple(total: np.ndarray, factor: float, values: np.ndarray) -> None:
    for k in range(len(values)):
        total[k] += factor * values[k]
