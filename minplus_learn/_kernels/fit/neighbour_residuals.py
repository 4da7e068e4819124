"""The weighted median of the residuals of pairs that are like a given one."""

import numpy as np

from ..compiling.jit import inlined, kernel, uint32

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]
"""A symmetric matrix of residuals, as ``indptr``, sorted ``indices`` and ``data``."""


@kernel
def median_residuals(
    rows: Rows,
    similar: np.ndarray,
    weights: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    dense: np.ndarray,
    found: np.ndarray,
    out: np.ndarray,
) -> None:
    """For each pair, put each of its ``similar`` places in the stead of either end.

    The k-th such place has ``weights[k]``, and the last weight is that of a residual of
    0. Pairs should come in order of u. ``dense`` is scratch, all NaN, with a row for each
    similar place and then one for u. ``found`` is scratch too, with a row of residual and
    weight for each neighbour that may be found.
    """
    count = similar.shape[1]
    for pair in range(len(out)):
        if pair == 0 or u[pair] != u[pair - 1]:
            _scatter(rows, similar, u[pair], dense, np.float32(0))
        found[0, 0], found[0, 1] = 0, weights[-1]
        n_found, total, end = 1, weights[-1], uint32(v[pair])
        for k in range(count):
            for residual in dense[count, uint32(similar[end, k])], dense[k, end]:
                if not np.isnan(residual):
                    _insert(found, n_found, residual, weights[k])
                    n_found, total = n_found + 1, total + weights[k]
        middle, below = 0, found[0, 1]
        # At the last row `below` is the total, and NaN ends this at once.
        while below < total / 2:
            middle += 1
            below += found[middle, 1]
        out[pair] = found[middle, 0]
        if pair + 1 == len(out) or u[pair] != u[pair + 1]:
            _scatter(rows, similar, u[pair], dense, np.float32(np.nan))


@inlined
def _scatter(
    rows: Rows, similar: np.ndarray, place: int, dense: np.ndarray, added: np.float32
) -> None:
    """Write out the rows of a place and of those like it. Adding NaN erases them."""
    indptr, indices, residuals = rows
    for k in range(len(dense)):
        row = similar[place, k] if k < similar.shape[1] else place
        for at in range(indptr[row], indptr[row + 1]):
            dense[k, indices[at]] = residuals[at] + added


@inlined
def _insert(found: np.ndarray, count: int, residual: float, weight: float) -> None:
    """Add a row to the first ``count``, which stay in order of their residuals."""
    at = count
    while at > 0 and found[at - 1, 0] > residual:
        found[at, 0], found[at, 1] = found[at - 1, 0], found[at - 1, 1]
        at -= 1
    found[at, 0], found[at, 1] = residual, weight
