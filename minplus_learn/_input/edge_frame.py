"""The edges in a data frame."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._base.arrays import label_array
from .._base.warnings import listed, warn
from .._data.frames import Frame, first_value, is_missing, number_labels
from .._diagnostics.not_graphs import TWO_KINDS
from .arrays import with_nan
from .edges import (
    DEFAULT_WEIGHT,
    ENDS,
    Edges,
    as_numbers,
    could_be_weight,
    report_absent_weight,
    spellings,
)
from .names import meaning

_RENAME = {"polars": "rename({})", "pyarrow": "rename_columns({})"}  # unlike pandas


def frame_edges(frame: Frame, weight: Hashable) -> Edges:
    """List a frame's rows as undirected edges, with nodes in order of appearance."""
    *end_columns, weight_column = find_columns(frame.names, weight, frame.native)
    sources, targets = map(frame.column, end_columns)
    refuse_missing_ids(*(np.flatnonzero(is_missing(end)) for end in (sources, targets)))
    labels, numbers = number_labels(sources, targets)
    nodes, ends = _in_order_of_appearance(label_array(labels), numbers)
    warn_if_spelt_twice(nodes)
    edges = Edges(
        nodes, ends[0], ends[1], np.ones(len(sources)), False, has_direction=True
    )
    if weight_column is not None:
        return edges._replace(weights=_read_weights(frame.column(weight_column), edges))
    if weight is not None and len(sources):
        others = [k for k in range(len(frame.names)) if k not in end_columns]
        numeric = [k for k in others if could_be_weight(first_value(frame.column(k)))]
        names = label_array(frame.names)
        report_absent_weight(weight, names[others].tolist(), names[numeric].tolist())
    return edges


def find_columns(
    names: list, weight: Hashable, native: Any = None
) -> tuple[int, int, int | None]:
    """Return the positions of the sources, the targets and the weights, if any.

    The user's own frame, ``native``, decides how an error spells its advice.
    """
    source, target = (_position(spellings(end, names), names) for end in ENDS)
    if source is None or target is None:
        library = type(native).__module__.partition(".")[0]
        rename = _RENAME.get(library, "rename(columns={})")
        call = rename.format("{<from>: 'source', <to>: 'target'}")
        raise ValueError(
            "A frame of edges needs the columns 'source' and 'target'. Its columns are "
            f"{listed(names, most=20)}. Rename the two that hold the nodes, as in "
            f"frame.{call}. Both columns share one set of ids, so 1 in either is the "
            f"same node; for users and items, {TWO_KINDS}. For a dense adjacency matrix "
            "whose zeros mean no edge, pass scipy.sparse.csr_array(numpy.asarray(frame))."
        )
    if weight == DEFAULT_WEIGHT:
        return source, target, _position(spellings(DEFAULT_WEIGHT, names), names)
    matches = [name for name in names if name == weight and weight is not None]
    return source, target, _position(matches, names)


def _position(matches: list, names: list) -> int | None:
    if len(matches) > 1:
        raise ValueError(
            f"The frame has more than one column {listed(matches)}. Keep one."
        )
    return names.index(matches[0]) if matches else None


def refuse_missing_ids(*rows_by_end: np.ndarray) -> None:
    """Name the first row that lacks a source, or else the first that lacks a target."""
    for end, rows in zip(ENDS, rows_by_end, strict=True):
        if len(rows):
            raise ValueError(
                f"The {end} of row {rows[0]} is missing, and the frame lacks "
                f"{sum(map(len, rows_by_end)):,} id(s) in all. Fill them in, or drop "
                "those rows."
            )


def _in_order_of_appearance(
    ids: np.ndarray, codes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Renumber the nodes as networkx would, reading row by row."""
    ends = codes.reshape(2, -1)
    first_seen = np.full(len(ids), len(codes))
    for column in range(2):
        np.minimum.at(first_seen, ends[column], np.arange(column, len(codes), 2))
    order = first_seen.argsort()
    numbers = np.empty(len(ids), np.int32)
    numbers[order] = np.arange(len(ids))
    return ids[order], numbers[ends]


def warn_if_spelt_twice(nodes: np.ndarray) -> None:
    """Warn of ids that occur both as text and otherwise, such as "7" and 7.0 or "7.0"."""
    if str not in set(map(type, nodes)):
        return
    is_text = np.array([type(node) is str and node[-2:] != ".0" for node in nodes])
    if is_text.all():
        return
    texts = set(map(meaning, nodes[is_text]))
    if twice := [node for node in nodes[~is_text] if meaning(node) in texts]:
        warn(
            f"The ids {listed(twice)} also occur as text in another spelling, and count "
            "as different nodes. If they are the same, give both columns one type. "
            "Whole numbers become floats if a column of a file has blanks."
        )


def _read_weights(column: Any, edges: Edges) -> np.ndarray:
    values = with_nan(column.to_numpy())
    if values.dtype.kind in "biuf":
        return values.astype(float)
    return as_numbers(values.tolist(), edges)
