"""An estimator's state as arrays and builtins, which pickle, joblib and skops all store.

skops cannot store a networkx graph, most frames, a memory map or pandas' own scalars,
which may be anywhere: as labels, or in a graph's attributes. Each becomes a tuple of
`TAG`, its kind and its parts. That also keeps other libraries' internals out of a file.
"""

import copy
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from ..graph._edges import label_array

TAG = "minplus_learn.parts"

_ATOMS = {str, int, float, bool, type(None)}
_NETWORKX_CLASSES = nx.MultiDiGraph, nx.MultiGraph, nx.DiGraph, nx.Graph


def packed(value: Any) -> Any:
    """Return a value with everything in it that skops cannot store taken apart."""
    parts = _to_parts(value)
    if parts is not None:
        return TAG, *packed(parts)
    return _map_items(packed, np.asarray(value) if type(value) is np.memmap else value)


def unpacked(value: Any) -> Any:
    """Undo `packed`."""
    value = _map_items(unpacked, value)
    if type(value) is tuple and value and isinstance(value[0], str) and value[0] == TAG:
        return _FROM_PARTS[value[1]](*value[2:])
    return value


def _map_items(convert: Callable[[Any], Any], value: Any) -> Any:
    """Convert the items of a builtin container, or of a flat array of objects."""
    kind = type(value)
    holds_objects = kind is np.ndarray and value.dtype == object and value.ndim == 1
    if kind not in (list, tuple, dict) and not holds_objects:
        return value
    items = value.values() if kind is dict else value
    if _ATOMS.issuperset(map(type, items)):
        return value
    converted = [item if type(item) in _ATOMS else convert(item) for item in items]
    if kind is dict:
        return dict(zip(value, converted, strict=True))
    return label_array(converted) if holds_objects else kind(converted)


def _to_parts(value: Any) -> tuple | None:
    """Return the kind and the parts of a value, or None if it can be stored whole."""
    if type(value) in (tuple, dict):  # a large graph has millions of these
        return None
    if isinstance(value, nx.Graph):
        return "networkx", *_graph_to_parts(value)
    if (pa := sys.modules.get("pyarrow")) and isinstance(value, pa.Table):
        return "arrow", _table_to_bytes(value)
    if (pd := sys.modules.get("pandas")) is None:
        return None
    if isinstance(value, pd.DataFrame):
        return (parts := _frame_to_parts(value)) and ("pandas", *parts)
    if isinstance(value, pd.Timestamp):
        return "timestamp", value.to_datetime64(), value.tz and _zone_name(value)
    if isinstance(value, pd.Timedelta):
        return "timedelta", value.to_timedelta64()
    is_missing = value is pd.NA or value is pd.NaT
    return ("missing", "NA" if value is pd.NA else "NaT") if is_missing else None


def _pandas() -> Any:
    import pandas

    return pandas


def _zone_name(moment: Any) -> str:
    """Name a time zone as pandas reads it, or else by its offset at that moment."""
    name = getattr(moment.tz, "key", None) or getattr(moment.tz, "zone", None)
    return name or (moment.strftime("%z") if moment.utcoffset() else "UTC")


def _timestamp(utc: np.datetime64, zone: str | None) -> Any:
    moment = _pandas().Timestamp(utc)
    return moment if zone is None else moment.tz_localize("UTC").tz_convert(zone)


def _table_to_bytes(table: Any) -> np.ndarray:
    import pyarrow as pa

    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return np.frombuffer(sink.getvalue().to_pybytes(), np.uint8)


def _table_from_bytes(stream: np.ndarray) -> Any:
    import pyarrow as pa

    return pa.ipc.open_stream(stream.tobytes()).read_all()


def _graph_to_parts(graph: nx.Graph) -> tuple[type, dict, list, list, dict]:
    """Return a graph's class, attributes, nodes, edges and a subclass's own fields."""
    keys = {"keys": True} if graph.is_multigraph() else {}
    twin = copy.copy(graph)  # networkx would cache its views on the caller's graph
    nodes, edges = twin.nodes(data=True), twin.edges(data=True, **keys)
    return type(graph), graph.graph, list(nodes), list(edges), _own_fields(graph)


def _graph_from_parts(
    kind: type[nx.Graph], attributes: dict, nodes: list, edges: list, fields: dict
) -> nx.Graph:
    """Rebuild a graph. Like pickle, this calls no constructor or method of a subclass."""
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


def _frame_to_parts(frame: Any) -> tuple[list, list, list] | None:
    """Return a pandas frame's names, columns and index, or None for a rare type."""
    index = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    columns = [_column_to_parts(column) for _, column in frame.items()]
    levels = [_column_to_parts(level) for level in index]
    if not columns or any(parts is None for parts in columns + levels):
        return None
    return list(frame.columns), columns, levels


def _frame_from_parts(names: list, columns: list, levels: list) -> Any:
    frame = _pandas().concat([_column_from_parts(*parts) for parts in columns], axis=1)
    frame.columns = names
    return frame.set_index([_column_from_parts(*parts) for parts in levels])


def _column_to_parts(column: Any) -> tuple | None:
    """Return a name, values, their type's name, and any categories and their order."""
    pd, dtype = _pandas(), column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        categories = _column_to_parts(dtype.categories)
        codes = pd.Categorical(column).codes
        return categories and (column.name, codes, "category", categories, dtype.ordered)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return column.name, column.to_numpy(), str(dtype)
    if isinstance(dtype, pd.ArrowDtype):
        import pyarrow as pa

        return column.name, pa.table({"values": pa.array(column.array)}), "arrow"
    name = str(dtype)
    if isinstance(dtype, pd.StringDtype) and name == "string":
        name = f"string[{dtype.storage}]"
    with suppress(TypeError, NotImplementedError):
        if pd.api.types.pandas_dtype(name) == dtype:
            return column.name, column.to_numpy(object).tolist(), name
    return None


def _column_from_parts(
    name: Any, values: Any, dtype: str, categories: tuple = (), ordered: bool = False
) -> Any:
    pd = _pandas()
    if categories:
        labels = _column_from_parts(*categories)
        return pd.Series(pd.Categorical.from_codes(values, labels, ordered), name=name)
    if dtype == "arrow":
        return pd.Series(pd.arrays.ArrowExtensionArray(values["values"]), name=name)
    return pd.Series(values, dtype=dtype, name=name)


_FROM_PARTS: dict[str, Callable[..., Any]] = {
    "arrow": _table_from_bytes,
    "missing": lambda name: {"NA": _pandas().NA, "NaT": _pandas().NaT}[name],
    "networkx": _graph_from_parts,
    "pandas": _frame_from_parts,
    "timedelta": lambda duration: _pandas().Timedelta(duration),
    "timestamp": _timestamp,
}
