"""Potentials that make negative lengths positive, as in Johnson's algorithm."""

import numpy as np
from scipy import sparse

from .._base.tolerances import CYCLE_RTOL
from .csr import edge_tails, exact_below


def without_negatives(lengths: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """Return Johnson's lengths, none of them negative, and the potential p behind them.

    A path from u to v is longer there by ``p[u] - p[v]``. scipy's ``johnson`` would find
    p again for each block, and always take as many rounds as there are nodes.
    """
    n = lengths.shape[0]
    potential = np.zeros(n)
    if lengths.data.min(initial=0) >= 0:
        return lengths, potential
    tails, heads = edge_tails(lengths), lengths.indices
    floor = 2 * np.minimum(lengths.data, 0).sum()  # only a cycle can go this low
    exact = exact_below(lengths.data)
    for _ in range(n + 1):
        offers = potential[tails] + lengths.data
        slack = offers - potential[heads]
        size = -np.minimum(potential[tails], potential[heads])
        better = slack < np.where(size < exact, 0, -CYCLE_RTOL * size)
        if not better.any():
            parts = np.maximum(slack, 0), heads, lengths.indptr
            return sparse.csr_array(parts, shape=lengths.shape), potential
        np.minimum.at(potential, heads[better], offers[better])
        if potential.min() < floor:
            break
    raise ValueError(
        "The graph has a negative cycle, so paths can be made ever shorter and none is "
        "shortest. Remove the cycle, or lengthen one of its edges."
    )
