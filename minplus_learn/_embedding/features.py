"""From legs to features: averaged over each node's neighbourhood, and made comparable.

A node's own legs are noisy, since each rests on a few shortest paths.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._base.arrays import row_blocks
from .._graph.csr import edge_tails, only_edges, with_data
from .._graph.structure import Network
from .model import GraphModel
from .profiles import Profiles, fit_profiles

AUTO_ROUNDS = 6
"""Fewer leave noise, and more blur small communities."""

_SMOOTHING_RATE = 0.7  # the neighbours' share in a node's next row; 1 would oscillate
_HUB_DISCOUNT = 0.25  # in that mean, a neighbour counts as its degree to minus this power
SAMPLE_NODES = 1 << 16  # enough for a standard deviation
_NEGLIGIBLE = 1e-4  # in the fit's unit: a deviation this small is rounding, not signal


def discounts(degree: np.ndarray) -> np.ndarray:
    """Return how much each node counts in its neighbours' means: a hub, for less."""
    return np.maximum(degree, 1) ** -_HUB_DISCOUNT


def neighbour_weights(strengths: sparse.csr_array) -> sparse.csr_array:
    """Weigh each neighbour by its strength and its discount."""
    discount = discounts(np.diff(strengths.indptr))
    return with_data(strengths, strengths.data * discount[strengths.indices])


def round_factors(totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the factors of a node's own row and of its neighbours' weighted sum."""
    has_neighbours = totals > 0
    of_own = 1 - _SMOOTHING_RATE * has_neighbours
    return of_own, _SMOOTHING_RATE / np.where(has_neighbours, totals, 1)


def smoothed(legs: np.ndarray, edges: sparse.csr_array, rounds: int) -> np.ndarray:
    """Move each row toward the mean of its neighbours' rows, ``rounds`` times.

    ``edges`` is symmetric, and weighs the neighbours. A node with none stays as it is.
    """
    weights = neighbour_weights(edges)
    of_own, of_neighbours = round_factors(weights.sum(axis=1))
    weights.data *= np.repeat(of_neighbours, np.diff(edges.indptr))
    for _ in range(rounds):
        moved = weights @ legs
        for rows in row_blocks(*legs.shape):
            moved[rows] += of_own[rows, None] * legs[rows]
        legs = moved
    return legs


class Standard(NamedTuple):
    """Statistics of the fitted nodes' legs, for each column of the features.

    A row's *level* is the mean of its legs, and its *contrasts* are the legs less that.
    The level says how remote a node is. It varies far more than the contrasts, which say
    where the node is, and would drown them.
    """

    mean: np.ndarray
    contrast_deviation: np.ndarray
    level_deviation: np.ndarray


def _own_columns(model: GraphModel, component: int) -> np.ndarray:
    return np.flatnonzero(np.tile(model.owner == component, model.n_sides))


def measure_standard(model: GraphModel, legs: np.ndarray) -> Standard:
    """Measure each major component's legs to its own waypoints."""
    standard = Standard(*np.empty((3, legs.shape[1])))
    for c in range(len(model.caps)):
        members, columns = np.flatnonzero(model.component == c), _own_columns(model, c)
        sample = legs[np.ix_(members[:: 1 + len(members) // SAMPLE_NODES], columns)]
        standard.mean[columns] = mean = sample.mean(axis=0)
        level = (sample - mean).mean(axis=1, keepdims=True)
        rounding = _NEGLIGIBLE * model.units[c]
        standard.contrast_deviation[columns] = (sample - level).std(axis=0) + rounding
        standard.level_deviation[columns] = level.std() + rounding
    return standard


def standardized(
    model: GraphModel, standard: Standard, legs: np.ndarray, component: np.ndarray
) -> np.ndarray:
    """Give each contrast and the level equal weight, and rows a length of nearly 1.

    A leg to another component's waypoint becomes 1. In a minor component, 1 or more.
    """
    features = legs / model.far
    for c in range(len(model.caps)):
        members, columns = np.flatnonzero(component == c), _own_columns(model, c)
        for block in row_blocks(len(members), len(columns)):
            at = np.ix_(members[block], columns)
            centred = legs[at] - standard.mean[columns]
            level = centred.mean(axis=1, keepdims=True)
            rows = (centred - level) / standard.contrast_deviation[columns]
            rows += level / standard.level_deviation[columns] / len(columns) ** 0.5
            # The 1 keeps a row of one or two legs from becoming a mere sign.
            features[at] = rows / np.sqrt(1 + np.square(rows).sum(axis=1, keepdims=True))
    return features


class NodeFeatures(NamedTuple):
    """How legs become features. The defaults leave them as they are."""

    rounds: int = 0  # of smoothing
    smoothed: np.ndarray | None = None  # the fitted nodes' legs after those
    standard: dict | None = None  # the fields of a `Standard`, if from strengths
    profiles: dict | None = None  # the fields of `Profiles`, if that is the output

    def legs(self, model: GraphModel) -> np.ndarray:
        """Return the legs of the fitted nodes, after any smoothing."""
        return model.features if self.smoothed is None else self.smoothed

    def stored_rows(self, model: GraphModel) -> list[np.ndarray]:
        """Return the arrays, with a row for each node, that `of` reads."""
        profiles = [] if self.profiles is None else [self.profiles["rows"]]
        return [self.legs(model), *profiles]

    def of(self, model: GraphModel, rows: np.ndarray, output: str) -> np.ndarray:
        """Return the features of some nodes."""
        if self.profiles is not None:
            return self.profiles["rows"][rows].astype(float)
        legs, component = self.legs(model)[rows], model.component[rows]
        if output == "affinity":
            return model.affinities(legs, component)
        if self.standard is None:
            return legs
        return standardized(model, Standard(**self.standard), legs, component)

    def following(
        self, model: GraphModel, network: Network, rows: np.ndarray
    ) -> "NodeFeatures":
        """Carry the features to a later graph, given each node's fitted row or -1."""
        later = self._replace(smoothed=_smoothed_legs(model, network, self.rounds))
        if self.profiles is None:
            return later
        profiles = Profiles(**self.profiles).following(network, rows)
        return later._replace(profiles=profiles._asdict())


def _smoothed_legs(model: GraphModel, network: Network, rounds: int) -> np.ndarray | None:
    if not rounds:
        return None
    edges, component = network.two_way_strengths(), model.component
    if not np.array_equal(component, model.connected):  # an update may join some
        is_inside = component[edge_tails(edges)] == component[edges.indices]
        edges = only_edges(edges, is_inside)
    return smoothed(model.features, edges, rounds)


def count_rounds(smoothing: int | str, from_strengths: bool, output: str) -> int:
    """Read `NodeEmbedding`'s parameter ``smoothing``."""
    if smoothing == "auto":
        return AUTO_ROUNDS if from_strengths and output != "profile" else 0
    return int(smoothing)


def fit_features(
    model: GraphModel, network: Network, smoothing: int | str, output: str
) -> NodeFeatures:
    """Prepare the features, as `NodeEmbedding`'s parameters of those names say."""
    rounds = count_rounds(smoothing, model.from_strengths, output)
    features = NodeFeatures(rounds, _smoothed_legs(model, network, rounds))
    if output == "profile":
        profiles = fit_profiles(model, features.legs(model), network)
        return features._replace(profiles=profiles._asdict())
    if rounds and model.from_strengths:
        standard = measure_standard(model, features.legs(model))
        return features._replace(standard=standard._asdict())
    return features
