"""What the two ends of each edge have in common."""

import numpy as np

from ..compiling.jit import kernel


@kernel
def shared_strengths(
    indptr: np.ndarray,
    heads: np.ndarray,
    strengths: np.ndarray,
    importance: np.ndarray,
    start: int,
    stop: int,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Sum ``importance[x] * min(w[u, x], w[v, x])`` over the neighbours x of u and v.

    The graph w is symmetric, in CSR form. This fills ``out`` for the edges (u, v) with u
    from ``start`` to ``stop``, and for their mirrors, if u is the end of higher degree:
    scanning only the shorter list keeps hubs cheap. ``scratch`` is n zeros, and stays so.
    """
    for u in range(start, stop):
        degree = indptr[u + 1] - indptr[u]
        for edge in range(indptr[u], indptr[u + 1]):
            scratch[heads[edge]] = strengths[edge]
        for edge in range(indptr[u], indptr[u + 1]):
            v = heads[edge]
            other_degree = indptr[v + 1] - indptr[v]
            if other_degree > degree or (other_degree == degree and v > u):
                continue
            total, mirror = 0.0, edge
            for onward in range(indptr[v], indptr[v + 1]):
                x = np.uint32(heads[onward])
                total += importance[x] * min(scratch[x], strengths[onward])
                mirror = onward if x == u else mirror
            out[edge] = out[mirror] = total
        for edge in range(indptr[u], indptr[u + 1]):
            scratch[heads[edge]] = 0
