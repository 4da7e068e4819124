"""Warnings about strengths of ties, given where lengths are expected."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._base.warnings import warn
from .._graph.csr import with_data
from .._graph.structure import Graph

_SAMPLE_NODES = 256  # enough to recognise similarities
_MOST, _NEARLY_ALL = 0.5, 0.9
_FEWEST_PAIRS = 3  # a smaller matrix shows no pattern
_FEWEST_EDGES = 20  # as stored, so 10 undirected ones; fewer can be mostly 0 by chance


def warn_if_similarities(X: np.ndarray) -> None:
    """Warn of a symmetric matrix whose diagonal is above its other entries.

    No route between two nodes is shorter than the mean of their two round trips, and no
    entry of a kernel or a covariance matrix is larger than that mean.
    """
    step = 1 + len(X) // _SAMPLE_NODES
    sample = X[::step, ::step]
    i, j = np.triu_indices(len(sample), 1)
    own = (sample[i, i] + sample[j, j]) / 2
    is_telling = np.isfinite(own) & np.isfinite(sample[i, j]) & (own != sample[i, j])
    is_below = sample[i, j][is_telling] < own[is_telling]
    if len(is_below) >= _FEWEST_PAIRS and is_below.mean() >= _NEARLY_ALL:
        warn(
            "The diagonal of X holds its largest values, as in a matrix of similarities, "
            "but X is fitted as distances. Convert positive similarities with "
            "-numpy.log(X), and correlations with numpy.sqrt(numpy.maximum(2 - 2 * X, "
            "0)). If X does hold distances, set its diagonal to 0."
        )


def warn_of_zero_lengths(graph: Graph) -> None:
    """Warn if edges of length 0 are the rule, or put most nodes at one point."""
    is_zero = graph.lengths.data == 0
    if is_zero.any():
        links = with_data(graph.lengths, is_zero).copy()
        links.eliminate_zeros()
        _, point = connected_components(links, connection="strong")
        is_collapsed = np.bincount(point).max() > _MOST * graph.n
        warn_if_mostly_zeros(int(is_zero.sum()), len(is_zero), is_collapsed)


def warn_if_mostly_zeros(n_zeros: int, n_edges: int, is_collapsed: bool = False) -> None:
    """Like `warn_of_zero_lengths`, from the counts of a graph's stored edges."""
    if n_edges >= _FEWEST_EDGES and (is_collapsed or n_zeros > _MOST * n_edges):
        warn(
            f"{n_zeros / n_edges:.0%} of the edges have weight 0. A weight is a length "
            "here, so the nodes that such edges join are at one point, and get the same "
            "features. If 0 means no tie, remove those edges, or use NodeEmbedding with "
            'lengths="overlap". To count hops, pass weight=None.'
        )
