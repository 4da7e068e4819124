"""Graphs as plain lists, which any serializer and any networkx or pandas can read."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

_NETWORKX_CLASSES = nx.MultiDiGraph, nx.MultiGraph, nx.DiGraph, nx.Graph


def to_parts(graph: nx.Graph) -> tuple[type, dict, list, list, dict]:
    """Return a graph's class, attributes, nodes, edges and a subclass's own fields."""
    keys = {"keys": True} if graph.is_multigraph() else {}
    nodes, edges = graph.nodes(data=True), graph.edges(data=True, **keys)
    return type(graph), graph.graph, list(nodes), list(edges), _own_fields(graph)


def from_parts(
    kind: type[nx.Graph], attributes: dict, nodes: list, edges: list, fields: dict
) -> nx.Graph:
    """Undo `to_parts`. Like pickle, it calls no constructor or method of a subclass."""
    base = _networkx_class(kind)
    plain = base()
    plain.graph.update(attributes)
    plain.add_nodes_from(nodes)
    plain.add_edges_from(edges)
    graph = object.__new__(kind)
    vars(graph).update(vars(plain) | fields)
    return graph


def _networkx_class(kind: type) -> type[nx.Graph]:
    return next(base for base in _NETWORKX_CLASSES if issubclass(kind, base))


def _own_fields(graph: nx.Graph) -> dict:
    """Leave out networkx's own fields, its cached views, and what makes a frozen view."""
    base = _networkx_class(type(graph))
    if type(graph) is base or nx.is_frozen(graph):
        return {}
    inherited = vars(base())
    return {
        name: value
        for name, value in vars(graph).items()
        if name not in inherited
        and not isinstance(getattr(base, name, None), cached_property)
    }


def frame_to_parts(frame: Any) -> tuple[list, list, list] | None:
    """Return a pandas frame's names, columns and index, or None for a rare type."""
    index = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    columns = [_column_to_parts(column) for _, column in frame.items()]
    levels = [_column_to_parts(level) for level in index]
    if any(parts is None for parts in columns + levels):
        return None
    return list(frame.columns), columns, levels


def frame_from_parts(names: list, columns: list, levels: list) -> Any:
    """Undo `frame_to_parts`."""
    import pandas as pd

    frame = pd.concat([_column_from_parts(*parts) for parts in columns], axis=1)
    frame.columns = names
    return frame.set_index([_column_from_parts(*parts) for parts in levels])


def _column_to_parts(column: Any) -> tuple | None:
    """Return a name, values, their type's name, and any categories and their order."""
    import pandas as pd

    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        categories, codes = (
            _column_to_parts(dtype.categories),
            pd.Categorical(column).codes,
        )
        return categories and (column.name, codes, "category", categories, dtype.ordered)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return column.name, column.to_numpy(), str(dtype)
    with suppress(TypeError, NotImplementedError):
        if pd.api.types.pandas_dtype(str(dtype)) == dtype:
            missing = {} if dtype == "object" else {"na_value": None}
            return column.name, column.to_numpy(object, **missing).tolist(), str(dtype)
    return None


def _column_from_parts(
    name: Any, values: Any, dtype: str, categories: tuple = (), ordered: bool = False
) -> Any:
    import pandas as pd

    if categories:
        labels = _column_from_parts(*categories)
        return pd.Series(pd.Categorical.from_codes(values, labels, ordered), name=name)
    return pd.Series(values, dtype=dtype, name=name)
