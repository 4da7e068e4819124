"""A graph's model together with its features, and how both follow a later graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._base.workers import Workers
from .._factorization.problem import ALL
from .._factorization.projection import Basis
from .._graph.csr import edge_tails, only_edges
from .._graph.scale import typical_length
from .._graph.search import search
from .._graph.structure import Graph
from .._graph.table import compact_table
from .._kernels.fit.loss import Loss
from .features import NodeFeatures, neighbour_weights
from .later_graph import LaterGraph
from .model import GraphModel
from .new_nodes import later_model
from .projection import project_nodes

_GraphReader = Callable[[], Graph]

_LEAST_NEW_SHARE = 0.01  # with a smaller share of new edges, no search is made
# Fresh legs weigh this times the share of new edges. More upsets a trained classifier.
_BLEND = 0.8
_LANDMARK_SHARE = 0.5  # of the fit's landmarks, which suffices for such a blend
_NEW_NEIGHBOUR_WEIGHT = 2  # against an old one, which the legs already reflect


class Embedding(NamedTuple):
    """All that `NodeEmbedding` knows of numbered nodes."""

    model: GraphModel
    features: NodeFeatures

    def updated(self, later: LaterGraph, seed: int, workers: Workers) -> "Embedding":
        """Take in a later graph: embed its new and rewired nodes, and smooth over it."""
        model = later_model(self.model, later, moves_rewired=True)
        catch_up(model, later, seed, workers)
        rows = np.where(later.is_rewired, -1, later.rows)
        return Embedding(model, self.features.following(model, later.network, rows))

    def extended(self, later: LaterGraph) -> "Embedding":
        """Like `updated`, but every fitted node stays exactly as it is."""
        model = later_model(self.model, later, moves_rewired=False)
        features = self.features.following(model, later.network, later.rows)
        is_fitted = later.rows >= 0
        rows = later.rows[is_fitted]
        model.component[is_fitted] = self.model.component[rows]
        model.features[is_fitted] = self.model.features[rows]
        earlier = self.features.stored_rows(self.model)
        for new, old in zip(features.stored_rows(model), earlier, strict=True):
            new[is_fitted] = old[rows]
        return Embedding(model, features)

    def distances(self, u: np.ndarray, v: np.ndarray, graph: _GraphReader) -> np.ndarray:
        """Estimate each pair. ``graph`` is read only for pairs that share no waypoint."""
        return self._searched(self.model.distances(u, v), u, v, graph)

    def table(self, u: np.ndarray, v: np.ndarray, graph: _GraphReader) -> np.ndarray:
        """Like `distances`, from each source to each target."""
        return self._searched(self.model.table(u, v), u[:, None], v, graph)

    def _searched(
        self, estimates: np.ndarray, u: np.ndarray, v: np.ndarray, graph: _GraphReader
    ) -> np.ndarray:
        """Search between components that have been joined since the fit."""
        component, connected = self.model.component, self.model.connected
        lacking = (component[u] != component[v]) & (connected[u] == connected[v])
        if lacking.any():
            first, last = (np.broadcast_to(end, lacking.shape)[lacking] for end in (u, v))
            sources, column = np.unique(first, return_inverse=True)
            true = np.empty(len(first))
            for block, found in search(graph(), sources, Workers()):
                here = (block.start <= column) & (column < block.stop)
                true[here] = found[last[here], column[here] - block.start]
            estimates[lacking] = true
        return estimates


def catch_up(model: GraphModel, later: LaterGraph, seed: int, workers: Workers) -> None:
    """Let fitted nodes learn from the edges that are new, by changing ``model``."""
    if not model.from_strengths:
        _follow_new_neighbours(model, later)
    elif later.new_share >= _LEAST_NEW_SHARE:
        rng = np.random.default_rng([seed, later.network.lengths.nnz])
        for c in range(len(model.caps)):
            _measure_again(model, later, c, rng, workers)


def _follow_new_neighbours(model: GraphModel, later: LaterGraph) -> None:
    """Move legs toward those of new neighbours, by at most a typical edge.

    With given lengths the features are the raw legs. A fresh search would move them too
    far for a classifier that was trained on them.
    """
    weights = neighbour_weights(later.network.two_way_strengths())
    component = model.component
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
    model: GraphModel, later: LaterGraph, c: int, rng: Generator, workers: Workers
) -> None:
    """Project a component's nodes afresh, and blend that in by the share of new edges."""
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
        project_nodes(table, basis, True, workers, move)
        move -= model.features[at]
        move -= move.mean(axis=0)  # new edges shorten all paths; keep each column's mean
        model.features[at] += _BLEND * later.new_share * move
