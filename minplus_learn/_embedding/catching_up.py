"""How an update lets the fitted nodes learn from a graph that has grown.

Their legs were measured when it had fewer edges, and say less than a fresh fit's would.
"""

import numpy as np

from .._base.workers import Workers
from .._factorization.problem import ALL
from .._factorization.projection import Basis
from .._graph.csr import edge_tails, only_edges
from .._graph.scale import typical_length
from .._graph.table import compact_table
from .._kernels.fit.loss import Loss
from .later_graph import LaterGraph
from .model import GraphModel
from .placement import place_nodes
from .smoothing import neighbour_weights

_LEAST_NEW_SHARE = 0.01  # of the edges; fewer do not repay a search
_BLEND = 0.8  # times the share of new edges; more would unsettle a trained classifier
_LANDMARK_SHARE = 0.5  # a blend of old and new legs needs fewer than a fit
_NEW_NEIGHBOUR_WEIGHT = 2  # against an old one, which the legs already reflect


def catch_up(model: GraphModel, later: LaterGraph, seed: int, workers: Workers) -> None:
    """Move the legs of a later graph's model, in place."""
    if not model.from_strengths:
        _follow_new_neighbours(model, later)
    elif later.new_share >= _LEAST_NEW_SHARE:
        rng = np.random.default_rng([seed, later.network.lengths.nnz])
        for c in range(len(model.caps)):
            _measure_again(model, later, c, rng, workers)


def _follow_new_neighbours(model: GraphModel, later: LaterGraph) -> None:
    """Move legs toward those of new neighbours, by at most a typical edge.

    With given lengths the features are the legs, so a classifier would notice a search.
    """
    weights, component = (
        neighbour_weights(later.network.two_way_strengths()),
        model.component,
    )
    u, v, is_new = edge_tails(weights), weights.indices, later.rows < 0
    to_new = only_edges(weights, ~is_new[u] & is_new[v] & (component[u] == component[v]))
    nodes = np.flatnonzero(np.diff(to_new.indptr))
    to_new, legs = to_new[nodes], model.features
    move = to_new @ legs - to_new.sum(axis=1)[:, None] * legs[nodes]
    move *= _NEW_NEIGHBOUR_WEIGHT / weights[nodes].sum(axis=1)[:, None]
    limit = typical_length(later.network.lengths)
    for side in np.split(np.arange(legs.shape[1]), model.n_sides):
        contrast = model.contrasts(move[:, side], component[nodes])
        legs[np.ix_(nodes, side)] += np.clip(contrast, -limit, limit)


def _measure_again(
    model: GraphModel,
    later: LaterGraph,
    c: int,
    rng: np.random.Generator,
    workers: Workers,
) -> None:
    """Place a component's nodes afresh, and blend that in as far as the edges are new."""
    landmarks = model.landmarks[model.component[model.landmarks] == c]
    waypoints = np.flatnonzero(model.owner == c)
    if len(landmarks) <= len(waypoints):
        return
    piece = np.bincount(model.connected[landmarks]).argmax()  # it may have been split
    landmarks = rng.permutation(landmarks[model.connected[landmarks] == piece])
    landmarks = landmarks[: 1 + int(_LANDMARK_SHARE * len(landmarks))]
    members = np.flatnonzero((model.component == c) & (model.connected == piece))
    rows = ALL if len(members) == later.network.n else members

    # Side 0 holds the legs to the waypoints, and side 1, if any, those from them.
    columns = [side * model.rank + waypoints for side in range(model.n_sides)]
    fixed = [model.features[np.ix_(landmarks, own)] for own in columns]
    for side, edges in enumerate(later.network.sides):
        loss, unit = Loss(float(model.caps[c])), float(model.units[c])
        B = fixed[-1 - side].astype(np.float32)
        basis = Basis(B, fixed[side].mean(axis=0), loss, unit)
        table = compact_table(edges.reverse, landmarks, rows, workers)
        at = np.ix_(members, columns[side])
        move = np.empty((len(members), len(waypoints)))
        place_nodes(table, basis, True, workers, move)
        move -= model.features[at]
        move -= move.mean(axis=0)  # all paths have shrunk, but a column keeps its level
        model.features[at] += _BLEND * later.new_share * move
