"""Fitting a whole graph: fit its components, lay them out, and cache the result."""

import os
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra
from sklearn.utils.validation import check_memory

from .._base.parameters import require
from .._base.version import __version__
from .._base.warnings import warn
from .._factorization.anneal import ANNEALING
from .._factorization.restarts import SolverParams
from .._graph.potentials import without_negatives
from .._graph.reach import EXACT_REACH, reach_bits
from .._graph.scale import normalized
from .._graph.structure import Graph, Network
from .landmarks import Core, EmbeddingParams, choose_landmarks, fit_component
from .model import TEMPERATURE, GraphModel

_MOSTLY_UNREACHABLE = 0.5
_FAR_OVER_LONGEST = 3  # times the longest leg, which exceeds any route of two legs
_FAR_TEMPERATURES = 20  # an affinity of e ** -20 is negligible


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
            "have no path, so many nodes get similar features"
        )
        if len(self.model.features) > EXACT_REACH:
            message += ", and many such pairs get a finite distance"
        warn(
            f"{message}. For features, ignore direction with directed=False. For "
            "distances, use DistanceIndex, which is infinite exactly where there is no "
            "path."
        )


def fit_graph(network: Network, params: EmbeddingParams) -> GraphFit:
    """Give every node of a graph its legs."""
    graph, scale = normalized(network)
    component, rank = graph.components, params.solver.rank
    sizes = np.bincount(component)
    shares = share_waypoints(sizes, rank)
    members = [np.flatnonzero(component == c) for c in range(len(shares))]
    by_component = params.by_component(list(map(len, members)), shares, graph.lengths.nnz)
    parts = []
    for nodes, own in zip(members, by_component, strict=True):
        subgraph = graph.subgraph(nodes)
        parts.append(fit_component(subgraph, choose_landmarks(subgraph, own), own))

    blocks = [part.features for part in parts]
    minor = np.flatnonzero(component >= len(shares))
    if len(minor):
        blocks.append(hub_legs(graph.subgraph(minor), rank))
    longest = max(max(block.max(), -block.min()) for block in blocks)
    cores = [part.core for part in parts]
    model = model_without_nodes(cores, longest, len(sizes), scale, params)

    for block in blocks:
        block *= scale
    features, n_sides = blocks[0], len(graph.sides)
    if len(sizes) > 1:
        features = np.full((graph.n, rank * n_sides), model.far)
        for c, nodes in enumerate(members):
            features[np.ix_(nodes, np.tile(model.owner == c, n_sides))] = blocks[c]
    landmarks = [own[part.landmarks] for own, part in zip(members, parts, strict=True)]
    model = model._replace(
        features=features,
        component=component,
        connected=component,
        landmarks=np.sort(np.concatenate(landmarks)),
        reach_bits=reach_bits(graph),
        floor=0.0 if graph.lengths.data.min(initial=0) >= 0 else -np.inf,
    )
    if len(minor):
        features[minor] = blocks[-1] + model.offsets(component[minor])
    n_iter = max(len(core.run.curve) for core in cores)
    converged = all(core.run.converged for core in cores)
    return GraphFit(model, n_iter, converged, cores[0].unreachable_share)


def model_without_nodes(
    cores: list[Core],
    longest_leg: float,
    n_components: int,
    scale: float,
    params: EmbeddingParams,
) -> GraphModel:
    """Lay out the feature space, given the cores and legs in units of ``scale``."""
    rank, no_nodes = params.solver.rank, np.empty(0, np.int32)
    caps = np.array([core.loss.cap for core in cores])
    units = np.array([core.unit for core in cores])
    # `far` is beyond any route within a component, and too far for an affinity.
    beyond_affinity = longest_leg + _FAR_TEMPERATURES * TEMPERATURE * units[0]
    far = float(np.ceil(max(_FAR_OVER_LONGEST * longest_leg, beyond_affinity, *caps)))
    return GraphModel(
        features=np.empty((0, rank)),
        component=no_nodes,
        connected=no_nodes,
        owner=np.repeat(np.arange(len(cores)), [core.A.shape[1] for core in cores]),
        landmarks=no_nodes,
        caps=caps * scale,
        units=np.maximum(units * scale, np.finfo(float).tiny),
        far=far * scale,
        base=max(2, int(np.ceil(n_components ** (1 / rank)))),
        reach_bits=np.empty((0, 0), np.uint8),
        from_strengths=params.from_strengths,
        floor=0.0,
    )


def share_waypoints(sizes: np.ndarray, rank: int) -> list[int]:
    """Count the waypoints of each major component, in proportion to its size.

    Each waypoint in turn goes to the component that would then have the most nodes per
    waypoint. One that gets none is minor.
    """
    sizes = sizes[:rank]
    shares = np.zeros(len(sizes), int)
    for _ in range(rank):
        shares[np.argmax(sizes / (shares + 1))] += 1
    return shares[shares > 0].tolist()


def hub_legs(graph: Graph, rank: int) -> np.ndarray:
    """Measure each node against the ``rank`` nodes of highest degree in its component.

    One search serves all components at once, however many there are.
    """
    own, sizes = graph.components, np.bincount(graph.components)
    by_degree = np.lexsort((-graph.degrees, own))
    firsts = np.cumsum(sizes) - sizes
    columns = []
    for side in reversed(graph.sides):
        shifted, potential = without_negatives(side.lengths)
        for k in range(rank):
            hubs = by_degree[firsts + k % sizes]
            found = dijkstra(shifted, indices=hubs, min_only=True)
            columns.append(found + potential - potential[hubs[own]])
    legs = np.column_stack(columns)
    return np.minimum(legs, np.ptp(legs[legs < np.inf]))


def read_memory(memory: Any) -> Any:
    """Return a `joblib.Memory` for a path or a memory, and None for None."""
    if isinstance(memory, os.PathLike):
        memory = os.fspath(memory)
    valid = memory is None or isinstance(memory, str) or hasattr(memory, "cache")
    require(valid, "memory", memory, "None, a path or a joblib.Memory")
    return None if memory is None else check_memory(memory)


def cached_fit(memory: Any, network: Network, params: EmbeddingParams) -> GraphFit:
    """Fit a graph, unless this release has fitted the same lengths in the same way."""
    if memory is None:
        return fit_graph(network, params)
    lengths, solver = network.lengths, params.solver
    key = {
        "release": __version__,
        "graph": (lengths.indptr, lengths.indices, lengths.data, network.directed),
        "search": (solver.rank, solver.t, solver.max_iter, solver.tol),
        # joblib hashes a function by its name, which says nothing of its values.
        "mu": _step_sizes(solver),
        "counts": (params.n_landmarks, params.n_restarts),
        "draw": (params.seed, params.from_strengths),
    }
    return memory.cache(_fit, ignore=["network", "params"])(key, network, params)


def _step_sizes(solver: SolverParams) -> list[float]:
    """List the step sizes that a fit could ask for, up to the first that raises."""
    sizes = []
    with suppress(Exception):  # the fit raises it, if it gets that far
        for iteration in range(max(solver.max_iter, ANNEALING.most_levels)):
            sizes.append(solver.mu(iteration))
    return sizes


def _fit(key: dict[str, Any], network: Network, params: EmbeddingParams) -> GraphFit:
    return fit_graph(network, params)
