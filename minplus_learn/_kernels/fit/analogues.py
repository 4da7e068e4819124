"""The weighted median of the residuals of pairs that are like a given one."""

import numpy as np

from ..compiling.jit import inlined, kernel

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]
"""A symmetric matrix of residuals, as ``indptr``, sorted ``indices`` and ``data``."""


@kernel
def median_residuals(
    rows: Rows,
    similar: np.ndarray,
    weights: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    found: np.ndarray,
    out: np.ndarray,
) -> None:
    """For each pair, put each of its ``similar`` places in the stead of either end.

    The k-th such place has ``weights[k]``, and the last weight is that of a residual of
    0. ``found`` is scratch, with a row of residual and weight for each that may be found.
    """
    indptr, indices, residuals = rows
    for pair in range(len(out)):
        found[0, 0], found[0, 1] = 0, weights[-1]
        n_found, total = 1, weights[-1]
        for kept, replaced in (u[pair], v[pair]), (v[pair], u[pair]):
            partners = indices[indptr[kept] : indptr[kept + 1]]
            for k in range(similar.shape[1]):
                at = _find(partners, similar[replaced, k])
                if at >= 0:
                    _insert(found, n_found, residuals[indptr[kept] + at], weights[k])
                    n_found, total = n_found + 1, total + weights[k]
        middle, below = 0, found[0, 1]
        while below < total / 2:
            middle += 1
            below += found[middle, 1]
        out[pair] = found[middle, 0]


@inlined
def _find(values: np.ndarray, wanted: int) -> int:
    """Return the position of a number among sorted ones, or -1."""
    first, count = 0, len(values)
    while count > 1:
        half = count // 2
        first += half if values[first + half] <= wanted else 0
        count -= half
    return first if count and values[first] == wanted else -1


@inlined
def _insert(found: np.ndarray, count: int, residual: float, weight: float) -> None:
    """Add a row to the first ``count``, which stay in order of their residuals."""
    at = count
    while at > 0 and found[at - 1, 0] > residual:
        found[at, 0], found[at, 1] = found[at - 1, 0], found[at - 1, 1]
        at -= 1
    found[at, 0], found[at, 1] = residual, weight
