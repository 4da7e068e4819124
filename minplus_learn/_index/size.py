"""Foreseeing the size of an exact index, and refusing one that is too large."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._graph.csr import exact_below
from .._kernels.index.pruned_search import count_exact_legs

MAX_EXACT_LEGS = 200_000_000
"""The most legs of an exact index. They take up to 2.4 GB; building, four times that."""

MAX_EXACT_WORK = 10**11
"""The most nodes times the square of their mean legs: some minutes of building."""

_PROBES = 6  # nodes whose exact legs are counted, to foresee the size of the index


def foreseen_legs(sides: list[sparse.csr_array], rng: np.random.Generator) -> float:
    """Count the exact legs of a few nodes, if the index could exceed a limit. Else 0."""
    n = sides[0].shape[0]
    if n / 2 <= _allowed_legs(n, len(sides)):
        return 0
    counts, exact = [], exact_below(sides[0].data)
    for source in rng.integers(n, size=_PROBES):
        for edges in sides:
            distance = dijkstra(edges, indices=source)
            graph = edges.indptr, edges.indices, edges.data, exact
            scratch = np.isinf(distance), np.empty(n, np.int32)
            counts.append(count_exact_legs(*graph, distance, *scratch))
        if len(counts) > 1 and 2 * max(counts) < _allowed_legs(n, len(sides)):
            break
    return float(np.mean(counts))


def _allowed_legs(n: int, n_sides: int) -> float:
    """Return the most legs that an exact index may have for a node and direction."""
    return min(MAX_EXACT_LEGS / n / n_sides, (MAX_EXACT_WORK / n / n_sides) ** 0.5)


def check_size(n: int, mean_legs: float, n_sides: int) -> None:
    """Refuse an exact index with too many legs."""
    allowed = _allowed_legs(n, n_sides)
    if mean_legs > allowed:
        raise ValueError(
            f"An exact index would need about {mean_legs:,.0f} legs a node, and the "
            f"limit for {n:,} nodes is {allowed:,.0f}. Set max_legs, to 32 say, for an "
            "approximate one."
        )
