"""The relative error of an index, on close pairs and far ones."""

import numpy as np

from .._base.tolerances import EXACT_RTOL
from .._base.workers import Workers
from .._graph.search import search
from .._graph.structure import Network
from .model import IndexModel

_SOURCES = 64
_TARGETS = 50  # of each kind, for each source


def mean_relative_error(
    network: Network, model: IndexModel, nodes: np.ndarray, workers: Workers
) -> float:
    """Measure from a sample of some nodes to their nearest nodes, and to random ones."""
    rng = np.random.RandomState(0)
    has_edges = np.diff(network.lengths.indptr) > 0
    candidates = np.unique(nodes[has_edges[nodes]])
    if not len(candidates):
        candidates = np.flatnonzero(has_edges)
    sources = rng.permutation(candidates)[:_SOURCES]
    errors = [np.empty(0)]
    for block, found in search(network, sources, workers):
        for source, truth in zip(sources[block], found.T, strict=True):
            # A relative error needs a distance that is neither 0 nor infinite.
            targets = rng.permutation(np.flatnonzero((truth != 0) & (truth < np.inf)))
            count = min(_TARGETS, len(targets))
            if count:
                close = np.argpartition(truth[targets], count - 1)[:count]
                targets = np.concatenate([targets[close], targets[:count]])
                starts = np.full(len(targets), source)
                estimates = model.distances(starts, targets, Workers())
                errors.append(np.abs(estimates / truth[targets] - 1))
    relative = np.concatenate(errors)
    if not len(relative):
        raise ValueError("The graph has no pair of nodes with a distance to score.")
    lost = relative == np.inf
    relative[lost] = relative[~lost].max(initial=1.0)
    return float(np.mean(relative * (relative > EXACT_RTOL)))
