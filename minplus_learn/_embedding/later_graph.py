"""What has changed between the fitted graph and a later version of it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._base.arrays import row_blocks
from .._base.warnings import warn
from .._data.labels import NodeIndex, fitted_positions
from .._graph.csr import edge_tails
from .._graph.structure import Network

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9], np.uint64)  # of SplitMix64
_LITTLE_LEFT = 0.5  # a later graph with a smaller share of the fitted edges is suspect
_REWIRED = 0.5  # the Jaccard index of a rewired node's old and new neighbours, at most


class EdgeRecord(NamedTuple):
    """Enough of a graph to tell later which edges are new, in four bytes an edge.

    The graph itself will not do, since its owner may change it in place, or drop it.
    """

    digests: np.ndarray  # sorted; of each pair of neighbours, whatever the direction
    degrees: np.ndarray  # (n,): each node's neighbours

    def holds(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Tell which pairs were edges. Among 4 million, 0.1% of others pass for one."""
        if not len(self.digests):
            return np.zeros(len(u), bool)
        digests = _digests(np.minimum(u, v), np.maximum(u, v))
        order = digests.argsort()  # a search for sorted values is several times quicker
        at = np.empty(len(u), np.intp)
        at[order] = self.digests.searchsorted(digests[order])
        return self.digests.take(at, mode="clip") == digests


def record_edges(network: Network) -> EdgeRecord:
    """Take the record of a graph."""
    links, digests = network.two_way_links(), []
    for nodes in row_blocks(network.n, links.nnz // network.n):
        degrees = np.diff(links.indptr[nodes.start : nodes.stop + 1])
        u = np.arange(nodes.start, nodes.stop).repeat(degrees)
        v = links.indices[links.indptr[nodes.start] : links.indptr[nodes.stop]]
        digests.append(_digests(u[u < v], v[u < v]))
    return EdgeRecord(np.sort(np.concatenate(digests)), np.diff(links.indptr))


def _digests(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    half = np.uint64(32)
    mixed = (low.astype(np.uint64) << half | high.astype(np.uint64)) * _MIXERS[0]
    return ((mixed ^ mixed >> half) * _MIXERS[1] >> half).astype(np.uint32)


class LaterGraph:
    """A graph that may have gained and lost nodes and edges since the fit.

    Parameters
    ----------
    network : Network
        The later graph.
    fitted : ndarray of shape (n_fitted,)
        The labels of the fitted nodes.
    record : EdgeRecord or None
        Of the fitted graph. Without one, no edge among fitted nodes counts as changed.
    """

    def __init__(
        self, network: Network, fitted: np.ndarray, record: EdgeRecord | None
    ) -> None:
        self.network, self.labels = network, NodeIndex(network.nodes, network.listing)
        self.fitted_at = fitted_positions(fitted, self.labels)
        """Each fitted node's position in the later graph, or -1."""
        self.rows = np.full(network.n, -1)
        """Each later node's row in the fit, or -1 for a new one."""
        is_kept = self.fitted_at >= 0
        self.rows[self.fitted_at[is_kept]] = np.flatnonzero(is_kept)
        self.is_rewired = np.zeros(network.n, bool)
        """Marks the fitted nodes whose fitted neighbours have mostly changed."""

        self.new_share = float(np.mean(self.rows < 0))
        """The share of the later edges that are new; without a record, of the nodes."""

        share_left = is_kept.mean()
        if record is not None and len(record.digests):
            links = network.two_way_links()
            n_kept, n_later = self._count_edges(links, record)
            self.new_share = float(links.nnz - n_kept.sum()) / max(1, links.nnz)
            n_earlier = record.degrees[self.rows]
            n_either = n_earlier + n_later - n_kept
            self.is_rewired = (n_later > 0) & (n_kept <= _REWIRED * n_either)
            share_left = n_kept.sum() / record.degrees.sum()
        if share_left < _LITTLE_LEFT:
            warn(
                f"Only {share_left:.0%} of the fitted graph is left. Pass the "
                "whole later graph, and not only what is new. If so much has really "
                "changed, fit again."
            )

    def _count_edges(
        self, links: sparse.csr_array, record: EdgeRecord
    ) -> tuple[np.ndarray, np.ndarray]:
        """Count each node's edges that the fit had, and all its edges to fitted nodes."""
        tails, heads = edge_tails(links), links.indices
        u, v = self.rows[tails], self.rows[heads]
        counted = (u >= 0) & (u < v)
        is_old = np.tile(record.holds(u[counted], v[counted]), 2)
        ends = np.append(tails[counted], heads[counted])
        n = self.network.n
        return np.bincount(ends[is_old], minlength=n), np.bincount(ends, minlength=n)
