"""Lengths for a graph whose weights are strengths, so that heavier is closer.

Neither kind depends on the unit of strength.
"""

import numpy as np
from scipy import sparse

from .._base.arrays import row_blocks
from .._kernels.compiling.jit import read_only
from .._kernels.search.neighbours import shared_strengths
from .csr import edge_tails, with_data

_STEP = 0.3  # the least overlap length, so that a long chain of cliques is still long
_HUB_DISCOUNT = 0.5  # a neighbour counts as its degree to minus this power
_CALL_NODES = 1 << 12  # between which Ctrl-C gets its turn


def walk_lengths(strengths: sparse.csr_array) -> sparse.csr_array:
    """Return `walk_length` for each edge."""
    leaving = np.repeat(strengths.sum(axis=1), np.diff(strengths.indptr))
    entering = strengths.sum(axis=0)[strengths.indices]
    return with_data(strengths, walk_length(strengths.data, leaving, entering))


def walk_length(w: np.ndarray, leaving: np.ndarray, entering: np.ndarray) -> np.ndarray:
    """Return ``-log(w / sqrt(leaving * entering))``, for the total strengths at the ends.

    A shortest path is then the likeliest random walk, averaged over its two directions.
    """
    lengths = np.sqrt(leaving)
    lengths /= w
    lengths *= np.sqrt(entering)
    return np.maximum(np.log(lengths, out=lengths), 0, out=lengths)


def overlap_lengths(strengths: sparse.csr_array, directed: bool) -> sparse.csr_array:
    """Return `overlap_length` for each edge. Neighbourhoods ignore direction."""
    both_ways = sparse.csr_array(strengths + strengths.T) if directed else strengths
    degree = np.diff(both_ways.indptr)
    importance = importances(degree)
    size = neighbourhood_sizes(both_ways @ importance, both_ways.sum(axis=1), degree)

    common = with_data(both_ways, np.zeros(both_ways.nnz))
    indptr, indices = read_only(both_ways.indptr), read_only(both_ways.indices)
    arrays = indptr, indices, read_only(both_ways.data)
    scratch, out = np.zeros(len(degree)), common.data
    for nodes in row_blocks(len(degree), 1, _CALL_NODES):
        shared_strengths(*arrays, importance, nodes.start, nodes.stop, scratch, out)

    u, v = edge_tails(strengths), strengths.indices
    shared = np.asarray(common[u, v]).ravel() if directed and len(u) else common.data
    ends = importance[u] * importance[v], np.maximum(size[u], size[v])
    return with_data(strengths, overlap_length(strengths.data, shared, *ends))


def importances(degree: np.ndarray) -> np.ndarray:
    """Return how much each node counts as a neighbour. Sharing a hub says little."""
    return (1.0 + degree) ** -_HUB_DISCOUNT


def neighbourhood_sizes(
    of_neighbours: np.ndarray, total_strength: np.ndarray, degree: np.ndarray
) -> np.ndarray:
    """Add to the neighbours' weight that of the node itself, at its mean strength."""
    return of_neighbours + total_strength / np.maximum(degree, 1) * importances(degree)


def overlap_length(
    w: np.ndarray, shared: np.ndarray, both_importances: np.ndarray, larger: np.ndarray
) -> np.ndarray:
    """Return ``_STEP - log(share)``, for the share of neighbours common to both ends.

    The edge itself counts as shared. The share is of the ``larger`` neighbourhood, so a
    hub is no shortcut.
    """
    log_share = np.log(shared + w * np.sqrt(both_importances)) - np.log(larger)
    return _STEP - np.minimum(log_share, 0)
