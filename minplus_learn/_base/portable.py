"""An estimator's state as arrays and builtins, for skops.

skops cannot store a networkx graph, most frames, a memory map, pandas' own scalars, a
cycle of references, or most keys that are not text. These may be anywhere: as labels, or
in a graph's attributes. Each becomes a tuple of `TAG`, its kind and its parts.
"""

import copy
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from .arrays import label_array

TAG = "minplus_learn.parts"

_ATOMS = {str, int, float, bool, type(None)}
_NETWORKX_CLASSES = nx.MultiDiGraph, nx.MultiGraph, nx.DiGraph, nx.Graph
_SHARED_KEY = "_shared"


def packed(state: dict[str, Any]) -> dict[str, Any]:
    """Return a state in which everything that skops cannot store is taken apart."""
    packer = _Packer()
    values = {name: packer.convert(value) for name, value in state.items()}
    return values | {_SHARED_KEY: packer.shared}


def unpacked(state: dict[str, Any]) -> dict[str, Any]:
    """Undo `packed`."""
    values = dict(state)
    unpacker = _Unpacker(values.pop(_SHARED_KEY, []))
    return {name: unpacker.convert(value) for name, value in values.items()}


class _Copier:
    """Copies nested containers, and converts their items. Originals are not changed."""

    def __init__(self) -> None:
        # By id. An original is kept beside its copy, so that no other takes its id.
        self.copies: dict[int, tuple[Any, Any]] = {}

    def convert(self, value: Any) -> Any:
        raise NotImplementedError

    def remember(self, original: Any, copied: Any) -> Any:
        self.copies[id(original)] = original, copied
        return copied

    def with_converted_items(self, value: Any) -> Any:
        """Convert a builtin container or a flat array of objects, and keep all else.

        A list or a dict is remembered before it is filled, since it may hold itself.
        """
        kind = type(value)
        holds_objects = kind is np.ndarray and value.dtype == object and value.ndim == 1
        if kind not in (list, tuple, dict) and not holds_objects:
            return value
        items = value.values() if kind is dict else value
        if _ATOMS.issuperset(map(type, items)):
            return value
        converted = (x if type(x) in _ATOMS else self.convert(x) for x in items)
        if kind is dict:
            copied = self.remember(value, {})
            copied.update(zip(value, converted, strict=True))
        elif kind is list:
            copied = self.remember(value, [])
            copied.extend(converted)
        else:
            copied = label_array(list(converted)) if holds_objects else tuple(converted)
        return copied


class _Packer(_Copier):
    """Whatever it meets again becomes a reference into the list ``shared``."""

    def __init__(self) -> None:
        super().__init__()
        self.shared: list[Any] = []
        self._references: dict[int, tuple] = {}

    def convert(self, value: Any) -> Any:
        if id(value) in self.copies:
            return self._reference_to(value)
        if (parts := _to_parts(value)) is not None:
            return self.remember(value, (TAG, *self.with_converted_items(parts)))
        if type(value) is np.memmap:
            return np.asarray(value)
        return self.with_converted_items(value)

    def _reference_to(self, value: Any) -> tuple:
        if id(value) not in self._references:
            self._references[id(value)] = TAG, "shared", len(self.shared)
            self.shared.append(self.copies[id(value)][1])
        return self._references[id(value)]


class _Unpacker(_Copier):
    def __init__(self, shared: list[Any]) -> None:
        super().__init__()
        self.shared = shared

    def convert(self, value: Any) -> Any:
        if id(value) in self.copies:
            return self.copies[id(value)][1]
        first = value[0] if type(value) is tuple and value else None
        if not (isinstance(first, str) and first == TAG):
            return self.with_converted_items(value)
        _, kind, *parts = self.with_converted_items(value)
        if kind == "shared":
            return self.convert(self.shared[parts[0]])
        return self.remember(value, _FROM_PARTS[kind](*parts))


def _to_parts(value: Any) -> tuple | None:
    """Return the kind and the parts of a value, or None if it can be stored whole."""
    if type(value) is tuple:  # a large graph has millions of these, and of dicts
        return None
    if type(value) is dict:
        has_text_keys = all(type(key) is str for key in value)
        return None if has_text_keys else ("dict", list(value.items()))
    if isinstance(value, nx.Graph):
        return "networkx", *_graph_to_parts(value)
    if type(value).__module__ == nx.reportviews.__name__:  # such as graph.edges
        return "list", list(value)
    if (pa := sys.modules.get("pyarrow")) and isinstance(value, pa.Table):
        return "arrow", _table_to_bytes(value)
    if (pd := sys.modules.get("pandas")) is None:
        return None
    if isinstance(value, pd.DataFrame):
        return "frame", *_frame_to_parts(value)
    if isinstance(value, pd.Series):
        return "series", value.to_frame(), value.name, value.attrs
    if isinstance(value, pd.RangeIndex):
        return "range", value.start, value.stop, value.step, value.name
    if isinstance(value, pd.Index):
        return "index", *_index_to_parts(value)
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


def graph_from_parts(
    kind: type[nx.Graph], attributes: dict, nodes: list, edges: list, fields: Any = ()
) -> nx.Graph:
    """Rebuild a graph. Like pickle, this calls no constructor or method of a subclass.

    It adopts the dicts of attributes, which may refer to one another. networkx's own
    methods would copy them.
    """
    plain = _networkx_class(kind)()
    plain.graph = attributes
    plain.add_nodes_from(nodes)
    plain.add_edges_from(edges)
    plain._node.update(nodes)
    incoming = plain._pred if plain.is_directed() else plain._adj
    for u, v, *key, own in edges:
        if key:
            plain._adj[u][v][key[0]] = own
        else:
            plain._adj[u][v] = incoming[v][u] = own
    graph = object.__new__(kind)
    vars(graph).update(vars(plain) | dict(fields))
    return graph


def without_view(value: Any) -> Any:
    """Turn a view into a graph. Its filter may be a lambda, which no file holds."""
    is_view = (
        isinstance(value, nx.Graph) and nx.is_frozen(value) and "_graph" in vars(value)
    )
    return graph_from_parts(*_graph_to_parts(value)) if is_view else value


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


def _frame_to_parts(frame: Any) -> tuple[list, Any, Any, dict]:
    columns = [_column_to_parts(column) for _, column in frame.items()]
    return columns, frame.index, frame.columns, frame.attrs


def _frame_from_parts(columns: list, index: Any, names: Any, attrs: dict) -> Any:
    numbered = {k: _column_from_parts(*parts) for k, parts in enumerate(columns)}
    frame = _pandas().DataFrame(numbered, index=range(len(index)))
    frame.index, frame.columns, frame.attrs = index, names, attrs
    return frame


def frame_from_levels(names: list, columns: list, levels: list) -> Any:
    """Rebuild a pandas frame as formats 2 and 3 stored it."""
    return _frame_from_parts(columns, _index_from_parts(levels), names, {})


def _series_from_parts(frame: Any, name: Any, attrs: dict) -> Any:
    series = frame.iloc[:, 0].copy()
    series.name, series.attrs = name, attrs
    return series


def _index_to_parts(index: Any) -> tuple[list, str | None]:
    levels = map(index.get_level_values, range(index.nlevels))
    return list(map(_column_to_parts, levels)), getattr(index, "freqstr", None)


def _index_from_parts(levels: list, frequency: str | None = None) -> Any:
    pd, columns = _pandas(), [_column_from_parts(*parts) for parts in levels]
    if len(columns) > 1:
        return pd.MultiIndex.from_arrays(columns)
    index = pd.Index(columns[0], dtype=columns[0].dtype)
    if frequency and index.dtype.kind in "mM":
        index.freq = frequency
    return index


def _column_to_parts(column: Any) -> tuple:
    """Return a name, values, their type, and any categories and their order."""
    pd, dtype = _pandas(), column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        categories = _column_to_parts(dtype.categories)
        codes = pd.Categorical(column).codes
        return column.name, codes, "category", categories, dtype.ordered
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
            dtype = name
    return column.name, column.to_numpy(object).tolist(), dtype


def _column_from_parts(
    name: Any, values: Any, dtype: Any, categories: tuple = (), ordered: bool = False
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
    "dict": dict,
    "frame": _frame_from_parts,
    "index": _index_from_parts,
    "list": list,
    "missing": lambda name: {"NA": _pandas().NA, "NaT": _pandas().NaT}[name],
    "networkx": graph_from_parts,
    "pandas": frame_from_levels,
    "range": lambda *bounds: _pandas().RangeIndex(*bounds[:3], name=bounds[3]),
    "series": _series_from_parts,
    "timedelta": lambda duration: _pandas().Timedelta(duration),
    "timestamp": _timestamp,
}
