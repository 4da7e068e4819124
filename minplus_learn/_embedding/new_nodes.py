"""Features and distances in a later version of the fitted graph."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._parallel import Workers
from ..graph._labels import NodeIndex, fitted_positions
from ..graph._network import Network
from ..graph._reach import may_reach, reach_bits
from ..graph._scale import normalized
from ..graph._search import search
from ..graph._table import float_table
from ..kernels.fit.loss import Loss
from ..solvers.placement import Basis
from .minor_components import hub_legs
from .model import GraphModel
from .placement import place_nodes

_PROPORTION = 1e30  # float32 cannot compare lengths that differ by more


class LaterGraph(NamedTuple):
    """A graph that may have gained and lost nodes and edges since the fit."""

    network: Network
    labels: NodeIndex
    fitted_at: np.ndarray  # (n_fitted,): each fitted node's position in it, or -1

    def fitted_rows(self) -> np.ndarray:
        """Return each node's row in the fit, or -1 for a new node."""
        rows = np.full(len(self.network.nodes), -1)
        kept = np.flatnonzero(self.fitted_at >= 0)
        rows[self.fitted_at[kept]] = kept
        return rows


def later_graph(network: Network, model: GraphModel, fitted: np.ndarray) -> LaterGraph:
    """Find the labels of the fitted nodes in a later version of their graph."""
    if network.directed and not model.directed:
        raise ValueError(
            "The graph is directed, but the fitted one was not. Pass an undirected "
            "graph or a symmetric matrix, such as (A + A.T) / 2, or fit again."
        )
    network.directed = model.directed  # an undirected edge is stored both ways
    index = NodeIndex(network.nodes)
    return LaterGraph(network, index, fitted_positions(fitted, index))


def extended_features(
    model: GraphModel, later: LaterGraph, nodes: np.ndarray, workers: Workers
) -> tuple[np.ndarray, np.ndarray]:
    """Return features for some nodes, and the fitted component that each belongs with.

    Fitted nodes keep theirs. A new component gets a number that the fit has not used.
    """
    nodes, repeats = np.unique(nodes, return_inverse=True)
    rows = later.fitted_rows()[nodes]
    features, component = model.features[rows], model.component[rows]
    new = np.flatnonzero(rows < 0)
    if len(new):
        features[new], component[new] = _by_landmarks(model, later, nodes[new], workers)
    stray = new[component[new] < 0]
    if len(stray):
        features[stray], component[stray] = _by_neighbours(model, later, nodes[stray])
    return features[repeats], component[repeats]


def extended_distances(
    model: GraphModel, later: LaterGraph, u: np.ndarray, v: np.ndarray, workers: Workers
) -> np.ndarray:
    """Estimate the distance of each pair. The later graph decides which have a path."""
    nodes, ends = np.unique(np.concatenate([u, v]), return_inverse=True)
    features, component = extended_features(model, later, nodes, workers)
    no_bits = np.empty((len(nodes), 0), np.uint8)
    extended = model._replace(features=features, component=component, reach_bits=no_bits)
    estimates = extended.distances(ends[: len(u)], ends[len(u) :])

    linked = may_reach(later.network.components, reach_bits(later.network), u, v)
    # Components that have been joined share no waypoint, so only a search can tell.
    joined = np.flatnonzero(linked & (estimates == np.inf))
    sources, column = np.unique(u[joined], return_inverse=True)
    for block, found in search(later.network, sources, workers):
        here = (block.start <= column) & (column < block.stop)
        estimates[joined[here]] = found[v[joined[here]], column[here] - block.start]
    return np.where(linked, estimates, np.inf)


def _by_landmarks(
    model: GraphModel, later: LaterGraph, nodes: np.ndarray, workers: Workers
) -> tuple[np.ndarray, np.ndarray]:
    """Place nodes in each major component whose landmarks they are connected with.

    Returns their features and the largest such component, or -1.
    """
    graph, scale = normalized(later.network)
    if not 1 / _PROPORTION < scale / model.far < _PROPORTION:
        raise ValueError(
            "The graph's lengths are out of all proportion to the fitted ones. Use the "
            "same unit for both, or fit again."
        )
    features = np.full((len(nodes), model.n_sides, model.rank), model.far)
    component = np.full(len(nodes), -1)
    landmarks = model.landmarks[later.fitted_at[model.landmarks] >= 0]
    if not len(landmarks):
        return features.reshape(len(nodes), -1), component

    # Side 0 holds the legs to the waypoints, and side 1, if any, those from them.
    fitted = model.features.reshape(-1, model.n_sides, model.rank)
    for c in reversed(range(len(model.caps))):
        own, waypoints = landmarks[model.component[landmarks] == c], model.owner == c
        sources = later.fitted_at[own]
        linked = np.isin(graph.components[nodes], graph.components[sources])
        if not linked.any():
            continue
        members = np.flatnonzero((model.component == c) & (later.fitted_at >= 0))
        known = fitted[members][:, :, waypoints] / scale
        landmark_legs = fitted[own][:, :, waypoints] / scale
        loss, unit = Loss(model.caps[c] / scale), model.units[c] / scale
        for side, edges in enumerate(graph.sides):
            table = float_table(edges.reverse, sources, np.arange(graph.n), workers)
            if not model.directed:  # such a landmark has been cut off since the fit
                table[table == np.inf] = np.nan
            typical = landmark_legs[:, side].mean(axis=0)
            basis = Basis(landmark_legs[:, -1 - side], typical, loss, unit)
            legs = np.empty((graph.n, waypoints.sum()))
            kept = later.fitted_at[members], known[:, side], model.from_strengths
            place_nodes(table, basis, edges.lengths, *kept, workers, legs)
            features[:, side][np.ix_(linked, waypoints)] = legs[nodes[linked]] * scale
        component[linked] = c
    return features.reshape(len(nodes), -1), component


def _by_neighbours(
    model: GraphModel, later: LaterGraph, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put nodes behind their nearest fitted node, or else in new minor components."""
    fitted_rows = later.fitted_rows()
    gaps, _, nearest = dijkstra(
        abs(later.network.lengths),
        directed=False,
        indices=np.flatnonzero(fitted_rows >= 0),
        return_predecessors=True,
        min_only=True,
    )
    attached = gaps[nodes] < np.inf
    rows = fitted_rows[np.where(attached, nearest[nodes], 0)]
    features, component = model.features[rows] + gaps[nodes, None], model.component[rows]
    if not attached.all():
        apart = np.flatnonzero(gaps == np.inf)
        graph = later.network.subgraph(apart)
        numbers = graph.components + model.component.max() + 1
        legs = hub_legs(graph, model.rank)
        at = apart.searchsorted(nodes[~attached])
        features[~attached] = legs[at] + model.offsets(numbers[at])
        component[~attached] = numbers[at]
    return features, component
