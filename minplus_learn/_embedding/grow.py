"""Features for the nodes that a graph has gained since the fit."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._parallel import Workers
from ..solvers.placement import Basis
from .components import by_size, hub_legs, subgraph
from .embedding import Embedding
from .fit import normalized
from .landmarks import table
from .placing import place_nodes, smooth_nodes


def extend(
    embedding: Embedding,
    lengths: sparse.csr_array,
    old: np.ndarray,
    nodes: np.ndarray,
    workers: Workers,
) -> tuple[np.ndarray, np.ndarray]:
    """Return features for some nodes of a grown graph, and which of them are served.

    ``old`` holds the fitted nodes' positions in that graph. They keep their features.
    """
    nodes, repeats = np.unique(nodes, return_inverse=True)
    row = np.full(lengths.shape[0], -1)
    row[old] = np.arange(len(old))
    features, served = embedding.features[row[nodes]], embedding.served(row[nodes])
    new = np.flatnonzero(row[nodes] < 0)
    if len(new):
        features[new], served[new] = _by_landmarks(
            embedding, lengths, old, nodes[new], workers
        )
    stray = new[~served[new]]
    if len(stray):
        features[stray], served[stray] = _by_neighbours(
            embedding, lengths, row, nodes[stray]
        )
    return features[repeats], served[repeats]


def _by_landmarks(
    embedding: Embedding,
    lengths: sparse.csr_array,
    old: np.ndarray,
    nodes: np.ndarray,
    workers: Workers,
) -> tuple[np.ndarray, np.ndarray]:
    """Place nodes in each major component whose landmarks they are connected with."""
    rank, landmarks = embedding.rank, embedding.landmarks
    lengths, scale = normalized(lengths)
    if not 1e-30 < scale / embedding.far < 1e30:
        raise ValueError(
            "The graph's lengths are out of all proportion to the fitted ones. Use the "
            "same unit for both, or fit again."
        )
    reverse = lengths.T.tocsr() if embedding.directed else lengths
    tables = []
    for there, back in [(reverse, lengths), (lengths, reverse)][: 1 + embedding.directed]:
        if len(nodes) < len(landmarks):
            tables.append(table(back, nodes, old[landmarks], workers).T)
        else:
            tables.append(table(there, old[landmarks], nodes, workers))

    features = np.full((len(nodes), len(tables), rank), embedding.far)
    served = np.zeros(len(nodes), bool)
    for c, limits in enumerate(zip(embedding.caps, embedding.units, strict=True)):
        own, waypoints = embedding.component[landmarks] == c, embedding.owner == c
        fitted = (
            embedding.features.reshape(-1, len(tables), rank)[:, :, waypoints] / scale
        )
        members = np.flatnonzero(embedding.component == c)
        linked = np.any([np.isfinite(t[:, own]).any(axis=1) for t in tables], axis=0)
        placed = np.empty((linked.sum(), *fitted.shape[1:]))
        for side, distances in enumerate(tables):
            rows, out = distances[np.ix_(linked, own)], placed[:, side]
            factors = fitted[landmarks[own]]
            typical = factors[:, side].mean(axis=0)
            basis = Basis(factors[:, -1 - side], typical, *np.divide(limits, scale))
            place_nodes(rows, basis, workers, out)
            if own.sum() < len(members):  # as in the fit
                edges = (lengths, reverse)[side][nodes[linked]][:, old[members]]
                smooth_nodes(rows, basis, edges, fitted[members, side], workers, out)
        features[np.ix_(linked, np.arange(len(tables)), waypoints)] = placed * scale
        served |= linked
    return features.reshape(len(nodes), -1), served


def _by_neighbours(
    embedding: Embedding, lengths: sparse.csr_array, row: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put nodes behind their nearest fitted node, or else in new minor components."""
    gaps, _, nearest = dijkstra(
        abs(lengths),
        directed=False,
        indices=np.flatnonzero(row >= 0),
        return_predecessors=True,
        min_only=True,
    )
    attached = gaps[nodes] < np.inf
    rows = row[np.where(attached, nearest[nodes], 0)]
    features = embedding.features[rows] + gaps[nodes, None]
    if not attached.all():
        fresh = np.flatnonzero(gaps == np.inf)
        edges = subgraph(lengths, fresh)
        component = by_size(edges) + embedding.component.max() + 1
        legs = hub_legs(edges, component, embedding.rank, embedding.directed)
        at = fresh.searchsorted(nodes[~attached])
        features[~attached] = legs[at] + embedding.offsets(component[at])
    return features, attached & embedding.served(rows)
