"""Small helpers for edges in CSR form."""

import numpy as np
from scipy import sparse

_FLOAT_DIGITS = 53


def with_data(edges: sparse.csr_array, data: np.ndarray) -> sparse.csr_array:
    """Return the same edges with other values. They share their indices."""
    return sparse.csr_array((data, edges.indices, edges.indptr), shape=edges.shape)


def edge_tails(edges: sparse.csr_array) -> np.ndarray:
    """Return the node that each stored edge leaves."""
    return np.repeat(np.arange(edges.shape[0], dtype=np.int32), np.diff(edges.indptr))


def exact_below(lengths: np.ndarray) -> float:
    """Return the size below which float64 holds every sum of some lengths exactly.

    That is 2 ** 53 times the greatest power of two that divides them all.
    """
    fractions, exponents = np.frexp(np.abs(lengths[lengths != 0], dtype=float))
    digits = np.ldexp(fractions, _FLOAT_DIGITS).astype(np.int64)
    return float(np.ldexp(digits & -digits, exponents).min(initial=np.inf))


def only_edges(edges: sparse.csr_array, kept: np.ndarray) -> sparse.csr_array:
    """Return the stored edges that are marked."""
    indptr = np.concatenate([[0], np.cumsum(kept)])[edges.indptr].astype(np.int32)
    parts = edges.data[kept], edges.indices[kept], indptr
    return sparse.csr_array(parts, shape=edges.shape)
