"""Lengths for a graph whose weights are strengths, so that heavier is closer.

Neither kind depends on the unit of strength.
"""

import numpy as np
from scipy import sparse

from .._arrays import row_blocks
from ..kernels.compiling.jit import frozen
from ..kernels.search.neighbours import shared_strengths
from ._csr import edge_tails, with_data

_STEP = 0.3  # the least overlap length, so that a long chain of cliques is still long
_HUB_DISCOUNT = 0.5  # a neighbour counts as its degree to minus this power
_CALL_NODES = 1 << 12  # between which Ctrl-C gets its turn


def walk_lengths(strengths: sparse.csr_array) -> sparse.csr_array:
    """Return ``-log(w[u, v] / sqrt(s[u] * s[v]))``, for a node's total strength s.

    A shortest path is then the likeliest random walk, averaged over its two directions.
    In a directed graph, s is what leaves u and what enters v.
    """
    with np.errstate(divide="ignore"):  # a total of 0 belongs to no edge
        leaving, entering = (np.log(strengths.sum(axis=axis)) / 2 for axis in (1, 0))
    lengths = np.repeat(leaving, np.diff(strengths.indptr))
    lengths += entering[strengths.indices]
    lengths -= np.log(strengths.data)
    return with_data(strengths, np.maximum(lengths, 0, out=lengths))


def overlap_lengths(strengths: sparse.csr_array, directed: bool) -> sparse.csr_array:
    """Return a step less the log of the share of neighbours that an edge's ends share.

    The share is of the larger neighbourhood, so a hub is no shortcut. A node is its own
    neighbour, at its mean strength. Neighbours count by strength, and hubs for less,
    since sharing one says little. Neighbourhoods ignore direction.
    """
    both_ways = sparse.csr_array(strengths + strengths.T) if directed else strengths
    degree = np.diff(both_ways.indptr)
    importance = (1.0 + degree) ** -_HUB_DISCOUNT
    mean_strength = both_ways.sum(axis=1) / np.maximum(degree, 1)
    size = both_ways @ importance + mean_strength * importance

    common = with_data(both_ways, np.zeros(both_ways.nnz))
    arrays = (
        frozen(both_ways.indptr),
        frozen(both_ways.indices),
        frozen(both_ways.data),
        importance,
    )
    scratch = np.zeros(len(degree))
    for nodes in row_blocks(len(degree), 1, _CALL_NODES):
        shared_strengths(*arrays, nodes.start, nodes.stop, scratch, common.data)

    u, v = edge_tails(strengths), strengths.indices
    shared = np.asarray(common[u, v]).ravel() if directed and len(u) else common.data
    shared = shared + strengths.data * np.sqrt(importance[u] * importance[v])
    log_share = np.log(shared) - np.log(np.maximum(size[u], size[v]))
    return with_data(strengths, _STEP - np.minimum(log_share, 0))
