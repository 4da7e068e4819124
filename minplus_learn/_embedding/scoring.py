"""The error of distance estimates on pairs that the fit has not seen."""

from dataclasses import replace

import numpy as np

from ..graph._network import Network
from .embedding import Embedding
from .fit import embed, normalized
from .landmarks import Plan, table, withheld

_SOURCES, _TARGETS = 128, 4096
_FEWEST_FREE = 32  # with fewer nodes that are no landmarks, their pairs say too little


def held_out_error(
    network: Network, embedding: Embedding, nodes: np.ndarray, plan: Plan
) -> float:
    """Return the RMSE on unseen paths from some nodes, within the largest component.

    That component has waypoints at every rank, so ranks compete on the same ground.
    """
    members = np.flatnonzero(embedding.component == 0)
    pool = np.setdiff1d(members, embedding.landmarks, assume_unique=True)
    refit = len(pool) < _FEWEST_FREE
    if refit:
        embedding, _ = embed(network, replace(plan, withhold=True))
        pool = np.intersect1d(members, embedding.landmarks)

    lengths, scale = normalized(network.lengths)
    targets = _sample(np.arange(len(pool)), _TARGETS)
    for candidates in np.flatnonzero(np.isin(pool, nodes)), np.arange(len(pool)):
        sources = _sample(candidates, _SOURCES)
        truth = table(lengths, pool[sources], pool[targets], plan.workers)
        unseen = targets[:, None] != sources
        if refit:
            unseen &= withheld(len(pool))[np.ix_(targets, sources)]
        v, u = np.nonzero(unseen & np.isfinite(truth))
        if len(u):
            estimates = embedding.distances(pool[sources[u]], pool[targets[v]])
            return float(np.sqrt(np.mean((estimates / scale - truth[v, u]) ** 2))) * scale
    raise ValueError("The graph has too few connected pairs to hold any out for a score.")


def _sample(items: np.ndarray, count: int) -> np.ndarray:
    return np.sort(np.random.RandomState(0).permutation(items)[:count])
