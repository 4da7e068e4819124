"""The error of distance estimates between nodes that were no landmarks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._graph.scale import normalized
from .._graph.structure import Graph, Network
from .._graph.table import float_table
from .._kernels.product.dense import multiply
from .landmarks import EmbeddingParams, fit_component
from .model import GraphModel

_SOURCES, _TARGETS = 128, 4096
_FEWEST_FREE = 32  # with fewer nodes that are no landmarks, their pairs say too little
_FOLDS = 5
_SHUFFLES = 2
_ENOUGH_NODES = 150  # no more folds are fitted once this many have been held out


def held_out_error(
    network: Network, model: GraphModel, nodes: np.ndarray, params: EmbeddingParams
) -> float:
    """Return the RMSE on unseen paths from some nodes, within the largest component.

    That component has waypoints at every rank, so ranks compete on the same ground.
    """
    graph, scale = normalized(network)
    largest = np.bincount(model.connected, model.component == 0).argmax()
    members = np.flatnonzero(model.connected == largest)
    is_served = model.component[members] == 0  # an update may have joined others to it
    graph = graph.subgraph(members)
    free = np.flatnonzero(is_served & ~np.isin(members, model.landmarks))
    own_columns = np.tile(model.owner == 0, model.n_sides)
    own_legs = model.features[members][:, own_columns] / scale
    asked, every = np.isin(members, nodes), np.ones(len(members), bool)

    def error(fits: Iterable[tuple[np.ndarray, np.ndarray]]) -> float | None:
        """Pool the pairs that start at a node asked for, or failing that at any node."""
        from_asked, from_any = np.empty(0), np.empty(0)
        for pool, legs in fits:
            found = _errors(graph, model, legs, pool, asked, params)
            from_asked = np.append(from_asked, found)
            if not len(from_asked):
                found = _errors(graph, model, legs, pool, every, params)
                from_any = np.append(from_any, found)
        errors = from_asked if len(from_asked) else from_any
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else None

    enough_free = len(free) >= _FEWEST_FREE
    if enough_free and (unseen := error([(free, own_legs)])) is not None:
        return unseen * scale
    # The model's own error rewards memorizing. That of held-out nodes is noisy, and too
    # high, since fewer nodes shape the waypoints. Their mean orders the ranks best.
    own = error([(np.flatnonzero(is_served), own_legs)])
    if own is None:
        raise ValueError("The graph has no connected pair of nodes to score.")
    rank = int(np.sum(model.owner == 0))
    unseen = None if enough_free else error(_refits(graph, rank, params))
    return (own if unseen is None else (own + unseen) / 2) * scale


def _refits(
    graph: Graph, rank: int, params: EmbeddingParams
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield folds of nodes, each with the legs of a fit that has other landmarks."""
    n = graph.n
    if n <= _FOLDS:
        return
    rng = np.random.RandomState(0)
    shuffles = [rng.permutation(n) % _FOLDS for _ in range(_SHUFFLES)]
    folds = [shuffle == k for shuffle in shuffles for k in range(_FOLDS)]
    for held_out in folds[: math.ceil(_ENOUGH_NODES * _FOLDS / n)]:
        landmarks = np.flatnonzero(~held_out)
        solver = replace(params.solver, rank=min(rank, len(landmarks)))
        own_params = replace(params, solver=solver)
        fit = fit_component(graph, landmarks, own_params)
        yield np.flatnonzero(held_out), fit.features


def _errors(
    graph: Graph,
    model: GraphModel,
    legs: np.ndarray,
    pool: np.ndarray,
    may_start: np.ndarray,
    params: EmbeddingParams,
) -> np.ndarray:
    """Return the errors of some legs on a sample of the connected pairs in a pool."""
    sources, targets = _sample(pool[may_start[pool]], _SOURCES), _sample(pool, _TARGETS)
    if not len(sources):
        return np.empty(0)
    truth = float_table(graph, sources, targets, params.workers)
    rank = legs.shape[1] // model.n_sides
    estimates = multiply(legs[targets, -rank:], legs[sources, :rank].T)
    counted = np.isfinite(truth) & (targets[:, None] != sources)
    return np.maximum(estimates[counted], model.floor) - truth[counted]


def _sample(items: np.ndarray, count: int) -> np.ndarray:
    return np.sort(np.random.RandomState(0).permutation(items)[:count])
