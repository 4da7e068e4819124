"""The min-plus matrix product."""

import numpy as np

from ..compiling.jit import kernel, read_only
from ..compiling.vectors import STRIP_BYTES, Vectorized, aligned_zeros


class RightFactor:
    """A matrix B, laid out once for any number of products A ⊗ B."""

    def __init__(self, B: np.ndarray) -> None:
        self.width = B.shape[1]
        self.strips = _to_strips(B)

    def multiply(
        self,
        A: np.ndarray,
        out: np.ndarray | None = None,
        argmin: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return A ⊗ B in B's float type, and fill ``argmin`` with the first minima."""
        dtype = self.strips.dtype
        if out is None:
            out = np.empty((len(A), self.width), dtype)
        if out.dtype != dtype:
            raise TypeError(f"out must have the right factor's type, {dtype}.")
        at = None if argmin is None else np.empty_like(out)
        _product(read_only(A.astype(dtype, copy=False)), self.strips, out, at)
        if argmin is not None:
            argmin[...] = at
        return out


def multiply(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return A ⊗ B in B's float type. Neither may hold NaN or minus infinity."""
    return RightFactor(B).multiply(A)


@kernel
def least_sum(legs: np.ndarray, u: int, v: int, rank: int) -> float:
    """Return one entry of a product: row u's first ``rank`` legs by row v's last."""
    least = np.inf
    for k in range(rank):
        least = min(least, legs[u, k] + legs[v, legs.shape[1] - rank + k])
    return least


def _to_strips(B: np.ndarray) -> np.ndarray:
    """Cut a right factor into contiguous strips of columns, padded with zeros."""
    inner, width = B.shape
    lanes = STRIP_BYTES // B.itemsize
    whole, rest = divmod(width, lanes)
    strips = aligned_zeros((whole + (rest > 0), inner, lanes), B.dtype)
    strips[:whole] = B[:, : whole * lanes].reshape(inner, whole, lanes).swapaxes(0, 1)
    strips[whole:, :, :rest] = B[:, whole * lanes :]
    return strips


def plain_product(
    A: np.ndarray, strips: np.ndarray, out: np.ndarray, argmin: np.ndarray | None
) -> None:
    """Write A ⊗ B to ``out``, and the first index of each minimum to ``argmin``."""
    out[...] = np.inf
    if argmin is not None:
        argmin[...] = 0
    for k in range(A.shape[1]):
        routes = A[:, k, None] + strips[:, k].ravel()[: out.shape[1]]
        if argmin is not None:
            argmin[routes < out] = k
        np.minimum(out, routes, out=out)


_product = Vectorized(plain_product)
