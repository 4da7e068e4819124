"""The edges of each kind of graph, as arrays."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from contextlib import suppress
from datetime import timedelta
from itertools import chain, compress
from numbers import Number
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._base.arrays import label_array
from .._base.parameters import require
from .._base.warnings import listed, warn
from .._data.label_order import label_order

DEFAULT_WEIGHT = "weight"
ENDS = "source", "target"

_NOT_REAL = np.complexfloating, np.timedelta64, np.datetime64  # though `float` takes them
_UNREADABLE = TypeError, ValueError, OverflowError


class Edges(NamedTuple):
    """A graph as it was given: with self-loops, parallel edges and any weights."""

    nodes: np.ndarray  # (n,): the labels
    tails: np.ndarray  # (n_edges,) int32
    heads: np.ndarray  # (n_edges,) int32
    weights: np.ndarray  # (n_edges,) float64
    directed: bool | None  # None for a matrix, which is undirected if it is symmetric
    has_direction: bool = False  # whether undirected edges may be read as one-way
    whole_is_exact: bool = True  # no difference between whole numbers is rounding
    listing: np.ndarray | None = None  # as in `Network`

    def by_label(self) -> "Edges":
        """Number the nodes in the order of their labels."""
        order = label_order(self.nodes)
        if np.all(order[:-1] < order[1:]):
            return self
        numbers = np.empty(len(order), np.int32)
        numbers[order] = np.arange(len(order))
        return self._replace(
            nodes=self.nodes[order],
            tails=numbers[self.tails],
            heads=numbers[self.heads],
            listing=numbers,
        )

    def refuse(self, bad: np.ndarray, noun: str, reason: str) -> None:
        """Raise an error that names the first of some marked edges, if there is one."""
        if bad.any():
            first = int(bad.argmax())
            weight = self.weights[first]
            raise ValueError(f"Edge {self.ends(first)} has {noun} {weight:g}. {reason}")

    def ends(self, edge: int) -> tuple[Hashable, ...]:
        """Return the labels of an edge's two nodes."""
        return tuple(self.nodes[[self.tails[edge], self.heads[edge]]].tolist())


def spellings(wanted: str, names: Iterable[Hashable]) -> list[Hashable]:
    """List the names that equal a lower-case one, or failing that do so in any case."""
    alike = [name for name in names if isinstance(name, str) and name.lower() == wanted]
    return [name for name in alike if name == wanted] or list(alike)


def networkx_edges(graph: nx.Graph, weight: Hashable) -> Edges:
    """List the edges of a networkx graph. An undirected edge is listed once."""
    position = {node: i for i, node in enumerate(graph)}
    neighbourhoods = dict(graph.adjacency())  # unlike `edges`, this caches nothing on it
    rows = [neighbourhoods[node] for node in position]
    tails = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row) for row in rows])
    heads = np.fromiter(
        map(position.get, chain.from_iterable(rows)), np.int32, len(tails)
    )
    attributes = list(chain.from_iterable(row.values() for row in rows))
    if graph.is_multigraph():
        n_parallel = [len(by_key) for by_key in attributes]
        tails, heads = tails.repeat(n_parallel), heads.repeat(n_parallel)
        attributes = list(chain.from_iterable(by_key.values() for by_key in attributes))
    if not graph.is_directed():
        once = tails <= heads
        tails, heads = tails[once], heads[once]
        attributes = list(compress(attributes, once.tolist()))

    edges = Edges(
        label_array(graph), tails, heads, np.ones(len(tails)), graph.is_directed()
    )
    if weight is None or (weight == DEFAULT_WEIGHT and not any(attributes)):
        return edges
    if weight == DEFAULT_WEIGHT:
        found = spellings(DEFAULT_WEIGHT, set(chain.from_iterable(attributes)))
        weight = found[0] if len(found) == 1 else weight
    n_missing = sum(weight not in own for own in attributes)
    if n_missing and n_missing == len(attributes):
        _report_absent_attribute(attributes, weight)
        return edges
    warn_if_some_missing(n_missing, len(attributes), weight)
    values = [own.get(weight, 1.0) for own in attributes]
    return edges._replace(weights=as_numbers(values, edges))


def _report_absent_attribute(edge_attributes: list[dict], weight: Hashable) -> None:
    names, numeric = set(), Counter[Hashable]()
    for attributes in edge_attributes:
        for name, value in attributes.items():
            names.add(name)
            numeric[name] += could_be_weight(value)
    report_absent_weight(weight, names, [name for name in numeric if numeric[name]])


def could_be_weight(value: Any) -> bool:
    """Tell whether an attribute holds a number or a duration."""
    if isinstance(value, str):  # as some file formats give numbers
        return is_number(value)
    return isinstance(value, Number | timedelta) and not isinstance(value, bool)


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


def as_numbers(values: list[Any], edges: Edges) -> np.ndarray:
    """Read a weight for each edge, which may be text."""
    if not any(issubclass(kind, _NOT_REAL) for kind in set(map(type, values))):
        with suppress(*_UNREADABLE):
            return np.fromiter(map(float, values), float, len(values))
    first = next(i for i, value in enumerate(values) if not is_number(value))
    raise ValueError(
        f"Edge {edges.ends(first)} has weight {values[first]!r}, which is not a real "
        "number. Correct it, or pass weight=None to count hops."
    )


def is_number(value: Any) -> bool:
    """Tell whether a value is a real number, or text that spells one."""
    try:
        return not isinstance(value, _NOT_REAL) and isinstance(float(value), float)
    except _UNREADABLE:
        return False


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
        np.broadcast_to(1.0, len(weights))
        if weight is None
        else weights.astype(float, copy=False),
        None,
    )
