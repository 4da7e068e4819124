"""The edges of each kind of graph, as arrays."""

import copy
from collections import Counter
from collections.abc import Collection, Hashable
from numbers import Real
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._parameters import require
from .._warnings import listed, warn

DEFAULT_WEIGHT = "weight"


class Edges(NamedTuple):
    """A graph as it was given: with self-loops, parallel edges and any weights."""

    nodes: np.ndarray  # (n,): the labels
    tails: np.ndarray  # (n_edges,) int32
    heads: np.ndarray  # (n_edges,) int32
    weights: np.ndarray  # (n_edges,) float64
    directed: bool | None  # None for a matrix, which is undirected if it is symmetric

    def refuse(self, bad: np.ndarray, noun: str, reason: str) -> None:
        """Raise an error that names the first of some marked edges, if there is one."""
        if bad.any():
            first = bad.argmax()
            ends = tuple(self.nodes[[self.tails[first], self.heads[first]]].tolist())
            raise ValueError(f"Edge {ends} has {noun} {self.weights[first]:g}. {reason}")


def label_array(labels: Collection[Hashable]) -> np.ndarray:
    """Hold labels in a flat array, without unpacking tuples or unifying types."""
    return np.fromiter(labels, object, len(labels))


def networkx_edges(graph: nx.Graph, weight: Hashable) -> Edges:
    """List the edges of a networkx graph. An undirected edge is listed once."""
    graph = copy.copy(graph)  # shallow: networkx caches its views on the object
    position = {node: i for i, node in enumerate(graph)}
    tails, heads, weights, n_named = [], [], [], 0
    for u, v, attributes in graph.edges(data=True):
        tails.append(position[u])
        heads.append(position[v])
        if weight is not None and weight in attributes:
            weights.append(as_number(attributes[weight], (u, v)))
            n_named += 1
        else:
            weights.append(1.0)
    if weight is not None and n_named == 0 and tails:
        _report_absent_attribute(graph, weight)
    elif weight is not None:
        warn_if_some_missing(len(tails) - n_named, len(tails), weight)
    return Edges(
        label_array(graph),
        np.array(tails, np.int32),
        np.array(heads, np.int32),
        np.array(weights, float),
        graph.is_directed(),
    )


def _report_absent_attribute(graph: nx.Graph, weight: Hashable) -> None:
    names, numeric = set(), Counter[Hashable]()
    for *_, attributes in graph.edges(data=True):
        for name, value in attributes.items():
            names.add(name)
            numeric[name] += _could_be_weight(value)
    report_absent_weight(weight, names, [name for name in numeric if numeric[name]])


def _could_be_weight(value: Any) -> bool:
    if isinstance(value, str):  # as some file formats give numbers
        return value.replace(".", "", 1).isdecimal()
    return isinstance(value, Real) and not isinstance(value, bool)


def report_absent_weight(weight: Hashable, names: Collection, numeric: list) -> None:
    """Refuse a name that no edge has. For the default, point to any likely one."""
    if weight != DEFAULT_WEIGHT:
        raise ValueError(
            f"No edge has the attribute {weight!r}. The attributes found are "
            f"{sorted(names, key=str)}. Pass one as weight, or weight=None to count hops."
        )
    if numeric:
        warn(
            f"No edge has the attribute {weight!r}, so each counts as 1. To use "
            f"{listed(numeric)}, pass that name as weight. To count hops without this "
            "warning, pass weight=None."
        )


def warn_if_some_missing(n_missing: int, n_edges: int, weight: Hashable) -> None:
    """Warn that edges without a weight count as 1, among others that have one."""
    if n_missing:
        warn(
            f"{n_missing:,} of {n_edges:,} edges lack the attribute {weight!r}, and "
            "count as 1. Give them a value, remove them, or pass weight=None to count "
            "hops."
        )


def as_number(value: Any, edge: tuple[Hashable, Hashable]) -> float:
    """Read one edge's weight, which may be text."""
    try:
        if not isinstance(value, np.complexfloating | np.timedelta64 | np.datetime64):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"Edge {edge} has length {value!r}, which is not a real number. Correct it, or "
        "pass weight=None to count hops."
    )


def matrix_edges(matrix: Any, weight: Hashable) -> Edges:
    """List the stored entries of a sparse adjacency matrix."""
    expected = '"weight" or None for a sparse matrix, whose edges have no attributes'
    require(weight in (DEFAULT_WEIGHT, None), "weight", weight, expected)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"Edge lengths must be real numbers; got dtype {matrix.dtype}.")
    entries = matrix.tocoo(copy=False)
    # A block format pads with zeros, and False says that there is no edge.
    padded = matrix.format == "bsr" or matrix.dtype == bool
    stored = entries.data != 0 if padded else slice(None)
    weights = entries.data[stored]
    return Edges(
        np.arange(matrix.shape[0]),
        entries.row[stored].astype(np.int32, copy=False),
        entries.col[stored].astype(np.int32, copy=False),
        np.ones(len(weights)) if weight is None else weights.astype(float, copy=False),
        None,
    )
