"""Legs for the new nodes of a later graph, from those of their neighbours.

Searching the later graph would measure new nodes over its shortcuts, which the fitted
nodes know nothing of. Their neighbours' legs are in the fit's own terms.
"""

import numpy as np
from scipy import sparse

from .._graph.csr import edge_tails, only_edges
from .._graph.reach import reach_bits
from .._graph.scale import typical_length
from .._graph.structure import Graph
from .features import neighbour_weights
from .fit import hub_legs
from .later_graph import LaterGraph
from .model import GraphModel

_PROPORTION = 1e30  # lengths that differ by more cannot be in one unit
_WELL_JOINED = 0.1  # a minor component's edges to the outside, over those inside it
_SAMPLE_NODES = 2048  # enough for a mean
_PENDING = -1


def later_model(model: GraphModel, later: LaterGraph, moves_rewired: bool) -> GraphModel:
    """Return the model of a later graph, with the same waypoints.

    New nodes are embedded behind their neighbours. So are minor components that are now
    well joined to the rest, and rewired nodes if asked for. All others keep their legs.
    """
    network, rows = later.network, later.rows
    if not 1 / _PROPORTION < typical_length(network.lengths) / model.far < _PROPORTION:
        raise ValueError(
            "The graph's lengths are out of all proportion to the fitted ones. Use the "
            "same unit for both, or fit again."
        )
    weights = neighbour_weights(network.two_way_strengths())
    legs = model.features[rows]
    earlier = np.where(rows < 0, _PENDING, model.component[rows])
    may_move = _is_absorbed(model, weights, earlier) | (later.is_rewired & moves_rewired)
    component = np.where(may_move, _PENDING, earlier)
    spread = _Spread(model, network, weights, legs, component)
    spread.run()
    # A fitted node with no embedded neighbour keeps its legs, and can pass them on.
    np.copyto(component, earlier, where=component == _PENDING)
    spread.run()

    apart = np.flatnonzero(component == _PENDING)
    if len(apart):
        graph = network.subgraph(apart)
        first_unused = max(model.component.max() + 1, len(model.caps))
        component[apart] = first_unused + graph.components
        legs[apart] = hub_legs(graph, model.rank) + model.offsets(component[apart])
    landmarks = later.fitted_at[model.landmarks]
    return model._replace(
        features=legs,
        component=component,
        landmarks=np.sort(landmarks[landmarks >= 0]),
        connected=network.components,
        reach_bits=reach_bits(network),
        floor=model.floor if network.lengths.data.min(initial=0) >= 0 else -np.inf,
    )


def _is_absorbed(
    model: GraphModel, links: sparse.csr_array, component: np.ndarray
) -> np.ndarray:
    """Mark the nodes of minor components that now have many edges to the outside."""
    own = component[edge_tails(links)]
    is_inside = own == component[links.indices]
    size = component.max() + 2  # bins are shifted by 1, so that _PENDING has one
    n_inside = np.bincount(own[is_inside] + 1, minlength=size) / 2
    n_outside = np.bincount(own[~is_inside] + 1, minlength=size)
    is_joined = n_outside > _WELL_JOINED * n_inside
    return is_joined[component + 1] & ~model.is_major(component)


class _Spread:
    """Embeds nodes in waves, each from the neighbours that were embedded before it."""

    def __init__(
        self,
        model: GraphModel,
        graph: Graph,
        weights: sparse.csr_array,
        legs: np.ndarray,
        component: np.ndarray,
    ) -> None:
        self.model, self.graph, self.weights = model, graph, weights
        self.legs = legs.reshape(graph.n, model.n_sides, model.rank)
        self.component = component
        fitted = model.features.reshape(-1, model.n_sides, model.rank)
        is_own = (model.component[:, None] == model.owner)[:, None]
        self.longest = fitted.max(axis=0, where=is_own, initial=0)
        self.longest_move = typical_length(graph.lengths)  # toward the neighbours' mean
        self.bias = np.zeros(model.n_sides)
        if model.from_strengths:
            self.bias = self._measure_bias()

    def _measure_bias(self) -> np.ndarray:
        """Return how much too long this rule would make the legs of fitted nodes.

        Smoothed legs have nearly one mean in every row, so features magnify any shift.
        """
        embedded = np.flatnonzero(self.component == 0)
        nodes = embedded[:: 1 + len(embedded) // _SAMPLE_NODES]
        components = self.component[nodes]
        has_neighbour = np.diff(self._within(self.weights, nodes, components).indptr) > 0
        if not has_neighbour.any():
            return self.bias
        nodes, components = nodes[has_neighbour], components[has_neighbour]
        excess = [
            self._legs(nodes, components, side, edges) - self.legs[nodes, side]
            for side, edges in enumerate(self.graph.sides)
        ]
        return np.mean(excess, axis=(1, 2), where=self.model.owner == 0)

    def run(self) -> None:
        """Fill in the legs and the component of each node that can be reached."""
        candidates = pending = np.flatnonzero(self.component == _PENDING)
        # Only a node that has just stopped pending brings candidates, and it does so
        # once.
        while len(candidates):
            nodes, components = self._vote(candidates)
            self._embed(nodes, components)
            onward = np.unique(self.weights[nodes].indices)
            candidates = onward[self.component[onward] == _PENDING]
        # Once more, now that neighbours from the same wave and from later ones count.
        nodes = pending[self.component[pending] != _PENDING]
        self._embed(nodes, self.component[nodes])

    def _embed(self, nodes: np.ndarray, components: np.ndarray) -> None:
        for side, edges in enumerate(self.graph.sides):
            self.legs[nodes, side] = self._legs(nodes, components, side, edges)
        self.component[nodes] = components

    def _vote(self, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes with a embedded neighbour, and their weightiest component."""
        links = self.weights[candidates].tocoo()
        theirs = self.component[links.col]
        is_embedded = theirs != _PENDING
        entries = links.data[is_embedded], (links.row[is_embedded], theirs[is_embedded])
        shape = len(candidates), theirs.max(initial=0) + 1
        votes = sparse.csr_array(entries, shape=shape).tocoo()
        order = np.lexsort((-votes.data, votes.row))
        voters, winners = np.unique(votes.row[order], return_index=True)
        return candidates[voters], votes.col[order][winners]

    def _legs(
        self, nodes: np.ndarray, components: np.ndarray, side: int, edges: Graph
    ) -> np.ndarray:
        """Take the shortest way through a neighbour, and then move toward their mean."""
        weights = self._within(self.weights, nodes, components)
        mean = weights @ self.legs[:, side] / weights.sum(axis=1)[:, None]
        links = self._within(edges.lengths, nodes, components)
        has_way = np.diff(links.indptr) > 0
        shortest = np.maximum(mean, self.longest[side])  # with no edge in this direction
        routes = self.legs[links.indices, side] + links.data[:, None]
        shortest[has_way] = np.minimum.reduceat(routes, links.indptr[:-1][has_way])

        contrast = self.model.contrasts(mean - shortest, components)
        move = np.clip(contrast, -self.longest_move, self.longest_move)
        legs = shortest + move - self.bias[side]
        return np.where(self.model.own_waypoints(components), legs, self.model.far)

    def _within(
        self, edges: sparse.csr_array, nodes: np.ndarray, components: np.ndarray
    ) -> sparse.csr_array:
        """Return the edges from some nodes to the embedded ones of given components."""
        links = edges[nodes]
        is_inside = self.component[links.indices] == components[edge_tails(links)]
        return only_edges(links, is_inside)
