"""A graph's model together with its features, and how both follow a later graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.workers import Workers
from .._graph.search import search
from .._graph.structure import Graph
from .catching_up import catch_up
from .features import NodeFeatures
from .later_graph import LaterGraph
from .model import GraphModel
from .new_nodes import later_model


class Embedding(NamedTuple):
    """All that `NodeEmbedding` knows of numbered nodes."""

    model: GraphModel
    features: NodeFeatures

    def updated(self, later: LaterGraph, seed: int, workers: Workers) -> "Embedding":
        """Take in a later graph: place its new and rewired nodes, and smooth over it."""
        model = later_model(self.model, later, moves_rewired=True)
        catch_up(model, later, seed, workers)
        return Embedding(model, self.features.following(model, later.network))

    def extended(self, later: LaterGraph) -> "Embedding":
        """Like `updated`, but every fitted node stays exactly as it is."""
        model = later_model(self.model, later, moves_rewired=False)
        features = self.features.following(model, later.network)
        is_fitted = later.rows >= 0
        rows = later.rows[is_fitted]
        model.component[is_fitted] = self.model.component[rows]
        model.features[is_fitted] = self.model.features[rows]
        features.legs(model)[is_fitted] = self.features.legs(self.model)[rows]
        return Embedding(model, features)

    def distances(
        self, u: np.ndarray, v: np.ndarray, graph: Callable[[], Graph]
    ) -> np.ndarray:
        """Estimate each pair. ``graph`` is read only for pairs that share no waypoint."""
        return self._searched(self.model.distances(u, v), u, v, graph)

    def table(
        self, u: np.ndarray, v: np.ndarray, graph: Callable[[], Graph]
    ) -> np.ndarray:
        """Like `distances`, from each source to each target."""
        return self._searched(self.model.table(u, v), u[:, None], v, graph)

    def _searched(
        self,
        estimates: np.ndarray,
        u: np.ndarray,
        v: np.ndarray,
        graph: Callable[[], Graph],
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
