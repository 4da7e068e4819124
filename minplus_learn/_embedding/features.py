"""From a graph's fitted legs to the features that a user sees."""

from typing import NamedTuple

import numpy as np

from .._parallel import Workers
from ..graph._csr import edge_tails, only_edges
from ..graph._network import Network
from .model import GraphModel
from .new_nodes import LaterGraph, extended_features
from .smoothing import AUTO_ROUNDS, Standard, measure_standard, smoothed, standardized


class NodeFeatures(NamedTuple):
    """How legs become features. The defaults leave them as they are."""

    rounds: int = 0  # of smoothing
    smoothed: np.ndarray | None = None  # the fitted nodes' legs after those
    standard: tuple | None = None  # the fields of a `Standard`, if from strengths

    def legs(self, model: GraphModel) -> np.ndarray:
        """Return the legs of the fitted nodes, after any smoothing."""
        return model.features if self.smoothed is None else self.smoothed

    def of_fitted(
        self, model: GraphModel, rows: np.ndarray, affinity: bool
    ) -> np.ndarray:
        """Return the features of some fitted nodes."""
        return self._finish(
            model, self.legs(model)[rows], model.component[rows], affinity
        )

    def of_later(
        self,
        model: GraphModel,
        later: LaterGraph,
        nodes: np.ndarray,
        affinity: bool,
        workers: Workers,
    ) -> np.ndarray:
        """Return the features of some nodes of a later graph. Fitted ones keep theirs."""
        if not self.rounds:
            legs, component = extended_features(model, later, nodes, workers)
            return self._finish(model, legs, component, affinity)
        # A new node is smoothed among all nodes, so it matters not which are asked for.
        every_node = np.arange(len(later.network.nodes))
        legs, component = extended_features(model, later, every_node, workers)
        edges = later.network.two_way_strengths()
        is_inside = component[edge_tails(edges)] == component[edges.indices]
        legs = smoothed(legs, only_edges(edges, is_inside), self.rounds)[nodes]
        rows = later.fitted_rows()[nodes]
        legs[rows >= 0] = self.legs(model)[rows[rows >= 0]]
        return self._finish(model, legs, component[nodes], affinity)

    def _finish(
        self, model: GraphModel, legs: np.ndarray, component: np.ndarray, affinity: bool
    ) -> np.ndarray:
        if affinity:
            return model.affinities(legs, component)
        if self.standard is None:
            return legs
        return standardized(model, Standard(*self.standard), legs, component)


def fit_features(
    model: GraphModel, network: Network, smoothing: int | str
) -> NodeFeatures:
    """Smooth the fitted legs, as `NodeEmbedding`'s parameter of that name says."""
    if smoothing == "auto":
        smoothing = AUTO_ROUNDS if model.from_strengths else 0
    if smoothing == 0:
        return NodeFeatures()
    legs = smoothed(model.features, network.two_way_strengths(), int(smoothing))
    standard = tuple(measure_standard(model, legs)) if model.from_strengths else None
    return NodeFeatures(int(smoothing), legs, standard)
