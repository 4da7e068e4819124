"""Reading undirected distances, which come as a square table or as a graph."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from .._base.arrays import finite_range, label_array, mirrored_tiles
from .._base.workers import Workers
from .._data.labels import NodeIndex, fitted_positions
from .._diagnostics.long_tables import refuse_long_table, refuse_not_square
from .._graph.structure import Network
from .._graph.table import distance_table
from .guesses.places import check_square_axes
from .kinds import Given, Kind, identify
from .matrix import read_matrix, read_new_rows, wide_table
from .names import as_text, check_order
from .network import read_network
from .table import Table

# Mirrored entries may differ by the roundings of a long path's sum or of a text file,
# relative to the data's range, and by a few roundings of any constant in it.
_ASYMMETRY, _PATH_ROUNDINGS, _OFFSET_ROUNDINGS = 1e-6, 1000, 8


class Rows(NamedTuple):
    """The rows that a factorization was given."""

    table: Table
    network: Network | None = None  # the graph, if they are its shortest paths
    output_index: np.ndarray | None = None  # for pandas output, if that of X does not fit


def read_distances(
    estimator: BaseEstimator, X: Any, reading: dict[str, Any], workers: Workers
) -> Rows:
    """Read the input of a fit. Both axes of the table get the labels of the nodes."""
    given = identify(X)
    if given.is_labelled_graph():
        network, distances = _shortest_paths(given, reading, workers)
        values = read_matrix(estimator, distances, reset=True).values
        nodes = network.nodes.tolist()
        return Rows(Table(values, nodes, nodes), network)
    if given.kind is Kind.OTHER and np.asarray(given.data).ndim == 1:
        raise ValueError(
            "X is a vector, not a matrix. If it holds condensed distances from "
            "pdist, pass scipy.spatial.distance.squareform(X)."
        )
    table = read_matrix(estimator, wide_table(given), reset=True)
    refuse_long_table(table)
    check_square_axes(table)
    if len(table.rows) != len(table.columns):
        refuse_not_square(table)
    values = np.ascontiguousarray(table.values)
    return Rows(replace(table, values=values, rows=table.columns))


def read_later_distances(
    estimator: BaseEstimator,
    X: Any,
    nodes: np.ndarray,
    reading: dict[str, Any],
    workers: Workers,
) -> Rows:
    """Read distances to the ``nodes`` of a fit, from rows or from a later graph."""
    given = identify(X)
    names = given.data.names if given.kind is Kind.FRAME else None
    if _are_fitted(estimator, names) or not given.is_labelled_graph():
        what = "the nodes that the model was fitted on"
        check_order(names, nodes, what, may_shift=False)
        return Rows(read_new_rows(estimator, given, sign=1))
    network, distances = _shortest_paths(given, reading, workers)
    if nodes.dtype != object:  # fitted on a matrix without labels
        distances = read_matrix(estimator, distances, reset=False).values
    else:
        columns = fitted_positions(nodes, NodeIndex(network.nodes))
        distances = distances.take(columns, axis=1)
        distances[:, columns < 0] = np.nan  # nodes that the graph has lost
    table = Table(distances, network.nodes.tolist(), nodes.tolist())
    return Rows(table, network, None if names is None else label_array(table.rows))


def _are_fitted(estimator: BaseEstimator, names: list[Hashable] | None) -> bool:
    """Recognise the columns of the fit, even if two nodes are "source" and "target"."""
    fitted = as_text(getattr(estimator, "_columns", []))
    return names is not None and sorted(as_text(names)) == sorted(fitted)


def _shortest_paths(
    graph: Given, reading: dict[str, Any], workers: Workers
) -> tuple[Network, np.ndarray]:
    network = read_network(graph, **reading)
    if network.directed:
        raise ValueError(
            "The graph is directed, so its distances need not be symmetric. Fit "
            "MinPlusFactorization on "
            "minplus_learn.graph.shortest_path_distances(graph), or use NodeEmbedding."
        )
    return network, distance_table(network, workers)


def symmetrized(X: np.ndarray) -> np.ndarray:
    """Check symmetry up to rounding. Fill gaps from their mirrors, in a copy if any."""
    low, high = finite_range(X)
    eps = float(np.finfo(X.dtype).eps)
    allowed = max(_ASYMMETRY, _PATH_ROUNDINGS * eps) * (high - low)
    allowed += _OFFSET_ROUNDINGS * eps * max(abs(low), abs(high))
    gaps = False
    for tile, mirror in mirrored_tiles(X):
        apart = (tile > mirror + allowed) | (mirror > tile + allowed)
        if apart.any():
            raise ValueError(
                f"X is not symmetric: one entry is {tile[apart][0]} and its mirror is "
                f"{mirror[apart][0]}. If the difference is rounding or noise, average "
                "the two: X = numpy.asarray(X, float); X = numpy.where(numpy.isnan(X), "
                "X.T, X); X = (X + X.T) / 2. Use MinPlusFactorization for directed "
                "distances. To give one triangle, fill the other with NaN."
            )
        gaps = gaps or bool(np.any(np.isnan(tile) != np.isnan(mirror)))
    if gaps:
        X = X.copy()
        for tile, mirror in mirrored_tiles(X):
            tile[...] = mirror[...] = np.fmin(tile, mirror)
    return X
