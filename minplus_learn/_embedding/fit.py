"""Fitting a whole graph: fit its components, and lay them out in one feature space."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._warnings import warn
from ..graph._distances import check_table_size
from ..graph._network import Network
from ..graph._reach import EXACT_REACH, reach_bits
from ..graph._scale import normalized
from ..graph._structure import Graph
from .landmarks import ComponentFit, Plan, choose_landmarks, fit_component
from .minor_components import hub_legs, share_waypoints
from .model import TEMPERATURE, GraphModel

_MOSTLY_UNREACHABLE = 0.5
_FAR_OVER_LONGEST = 3  # a route has two legs, so this is beyond any within a component
_FAR_TEMPERATURES = 20  # an affinity of e ** -20 is none


class GraphFit(NamedTuple):
    """A model, and how its fit went."""

    model: GraphModel
    n_iter: int
    converged: bool
    unreachable_share: float  # of the pairs of landmarks in the largest component

    def warn_if_few_paths(self) -> None:
        """Warn of a directed graph in which most pairs have no path."""
        if self.unreachable_share <= _MOSTLY_UNREACHABLE:
            return
        message = (
            f"About {self.unreachable_share:.0%} of the pairs in this directed graph "
            "have no path, so many nodes get alike features"
        )
        if len(self.model.features) > EXACT_REACH:
            message += ", and many such pairs get a finite distance"
        warn(
            f"{message}. For features, ignore direction with directed=False. For "
            "distances, use DistanceIndex, which is infinite exactly where there is no "
            "path."
        )


def fit_graph(network: Network, plan: Plan) -> GraphFit:
    """Give every node of a graph its legs."""
    graph, scale = normalized(network)
    component, rank = graph.components, plan.settings.rank
    sizes = np.bincount(component)
    shares = share_waypoints(sizes, rank)
    owner = np.repeat(np.arange(len(shares)), shares)
    members = [np.flatnonzero(component == c) for c in range(len(shares))]
    parts = _fit_major_components(graph, members, shares.tolist(), plan)

    blocks = [part.features for part in parts]
    minor = np.flatnonzero(component >= len(shares))
    if len(minor):
        blocks.append(hub_legs(graph.subgraph(minor), rank))
    far = _far(blocks, parts)

    n_sides = len(graph.sides)
    if len(sizes) == 1:
        features = blocks[0]
    else:
        features = np.full((len(component), rank * n_sides), far)
        for c, nodes in enumerate(members):
            features[np.ix_(nodes, np.tile(owner == c, n_sides))] = blocks[c]
    features *= scale

    landmarks = [own[part.landmarks] for own, part in zip(members, parts, strict=True)]
    units = np.array([part.unit for part in parts])
    model = GraphModel(
        features=features,
        component=component,
        owner=owner,
        landmarks=np.sort(np.concatenate(landmarks)),
        caps=np.array([part.loss.cap for part in parts]) * scale,
        units=np.maximum(units * scale, np.finfo(float).tiny),
        far=far * scale,
        base=max(2, int(np.ceil(len(sizes) ** (1 / rank)))),
        reach_bits=reach_bits(graph),
        from_strengths=plan.from_strengths,
        connected=component,
        floor=0.0 if graph.lengths.data.min(initial=0) >= 0 else -np.inf,
    )
    if len(minor):
        features[minor] = blocks[-1] * scale + model.offsets(component[minor])
    n_iter = max(len(part.run.curve) for part in parts)
    converged = all(part.run.converged for part in parts)
    return GraphFit(model, n_iter, converged, parts[0].unreachable_share)


def _fit_major_components(
    graph: Graph, members: list[np.ndarray], shares: list[int], plan: Plan
) -> list[ComponentFit]:
    """Each gets a landmark for each of its waypoints, and its share of the others."""
    rank, n_nodes = plan.settings.rank, sum(map(len, members))
    n_landmarks = min(plan.count_landmarks(n_nodes, graph.lengths.nnz), n_nodes)
    n_largest = n_landmarks * len(members[0]) // n_nodes
    check_table_size(n_largest, n_largest, "Lower n_landmarks: a few thousand suffice.")
    n_spare = n_landmarks - rank
    parts = []
    for nodes, share in zip(members, shares, strict=True):
        count = share + n_spare * (len(nodes) - share) // max(1, n_nodes - rank)
        own_plan = replace(plan, settings=replace(plan.settings, rank=share))
        own = graph.subgraph(nodes)
        parts.append(fit_component(own, choose_landmarks(own, count, own_plan), own_plan))
    return parts


def _far(blocks: list[np.ndarray], parts: list[ComponentFit]) -> float:
    """Return a length beyond any route within a component, too far for an affinity."""
    longest = max(max(block.max(), -block.min()) for block in blocks)
    beyond_affinity = longest + _FAR_TEMPERATURES * TEMPERATURE * parts[0].unit
    caps = (part.loss.cap for part in parts)
    return float(np.ceil(max(_FAR_OVER_LONGEST * longest, beyond_affinity, *caps)))
