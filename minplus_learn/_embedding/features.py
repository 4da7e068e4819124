"""From a graph's fitted legs to the features that a user sees."""

from typing import NamedTuple

import numpy as np

from .._graph.csr import edge_tails, only_edges
from .._graph.structure import Network
from .model import GraphModel
from .smoothing import AUTO_ROUNDS, Standard, measure_standard, smoothed, standardized


class NodeFeatures(NamedTuple):
    """How legs become features. The defaults leave them as they are."""

    rounds: int = 0  # of smoothing
    smoothed: np.ndarray | None = None  # the fitted nodes' legs after those
    standard: tuple | None = None  # the fields of a `Standard`, if from strengths

    def legs(self, model: GraphModel) -> np.ndarray:
        """Return the legs of the fitted nodes, after any smoothing."""
        return model.features if self.smoothed is None else self.smoothed

    def of(self, model: GraphModel, rows: np.ndarray, affinity: bool) -> np.ndarray:
        """Return the features of some nodes."""
        legs, component = self.legs(model)[rows], model.component[rows]
        if affinity:
            return model.affinities(legs, component)
        if self.standard is None:
            return legs
        return standardized(model, Standard(*self.standard), legs, component)

    def following(self, model: GraphModel, network: Network) -> "NodeFeatures":
        """Smooth the legs of a model over its graph. The standard stays as it is."""
        if not self.rounds:
            return self
        edges = network.two_way_strengths()
        if not np.array_equal(
            model.component, model.connected
        ):  # components may have been joined
            is_inside = (
                model.component[edge_tails(edges)] == model.component[edges.indices]
            )
            edges = only_edges(edges, is_inside)
        return self._replace(smoothed=smoothed(model.features, edges, self.rounds))


def count_rounds(smoothing: int | str, from_strengths: bool) -> int:
    """Read `NodeEmbedding`'s parameter ``smoothing``."""
    if smoothing == "auto":
        return AUTO_ROUNDS if from_strengths else 0
    return int(smoothing)


def fit_features(
    model: GraphModel, network: Network, smoothing: int | str
) -> NodeFeatures:
    """Smooth the fitted legs, as `NodeEmbedding`'s parameter of that name says."""
    rounds = count_rounds(smoothing, model.from_strengths)
    features = NodeFeatures(rounds).following(model, network)
    if not (features.rounds and model.from_strengths):
        return features
    return features._replace(
        standard=tuple(measure_standard(model, features.legs(model)))
    )
