"""The edges in a data frame. pandas or polars is imported only if the frame is its."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._arrays import with_nan
from .._warnings import listed, warn
from ._edges import Edges, as_numbers, could_be_weight, label_array, report_absent_weight

ENDS = "source", "target"


def is_frame(graph: Any) -> bool:
    """Tell whether something is a table of pandas or polars."""
    return hasattr(graph, "columns") and hasattr(graph, "dtypes")


def is_edge_frame(X: Any) -> bool:
    """Tell a frame of edges from a matrix, even one with nodes of those two names."""
    if not (is_frame(X) and set(ENDS) <= set(X.columns)):
        return False
    return not (
        hasattr(X, "index") and list(X.columns) == list(X.index[: X.shape[1] + 1])
    )


def frame_edges(frame: Any, weight: Hashable) -> Edges:
    """List a frame's rows as undirected edges, with nodes in order of appearance."""
    names = list(frame.columns)
    _check_columns(frame, names, weight)
    sources, targets = (frame[name] for name in ENDS)
    number = _number_with_pandas if hasattr(frame, "iloc") else _number_with_polars
    nodes, ends = _in_order_of_appearance(*number(sources, targets))
    _warn_if_spelt_twice(nodes)
    edges = Edges(nodes, ends[0], ends[1], np.ones(len(frame)), False, has_direction=True)
    if weight in names:
        return edges._replace(weights=_read_weights(frame[weight], edges))
    if weight is not None and len(frame):
        others = [name for name in names if name not in ENDS]
        numeric = [
            name for name in others if could_be_weight(frame[name].head(1).to_list()[0])
        ]
        report_absent_weight(weight, others, numeric)
    return edges


def _check_columns(frame: Any, names: list, weight: Hashable) -> None:
    if repeated := [name for name in (*ENDS, weight) if names.count(name) > 1]:
        raise ValueError(f"The frame has more than one column {repeated[0]!r}. Keep one.")
    if missing := [name for name in ENDS if name not in names]:
        spare = [name for name in names if name not in (*ENDS, weight)]
        renaming = dict(zip(spare, missing, strict=False))
        argument = f"columns={renaming}" if hasattr(frame, "iloc") else renaming
        raise ValueError(
            f"A frame of edges needs the columns 'source' and 'target'; got "
            f"{listed(names)}. Rename those that hold the nodes, as in "
            f"frame.rename({argument}). For a dense adjacency matrix, "
            "pass scipy.sparse.csr_array(frame)."
        )


def _number_with_pandas(sources: Any, targets: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct ids, and a position among them for each source, then target."""
    import pandas as pd

    if sources.dtype != targets.dtype:  # a common type could merge or round ids
        sources, targets = sources.astype(object), targets.astype(object)
    codes, ids = pd.concat([sources, targets], ignore_index=True).factorize()
    _refuse_missing(codes < 0)
    return label_array(ids.tolist()), codes


def _number_with_polars(sources: Any, targets: Any) -> tuple[np.ndarray, np.ndarray]:
    """Like `_number_with_pandas`."""
    import polars as pl

    columns = [c.fill_nan(None) if c.dtype.is_float() else c for c in (sources, targets)]
    _refuse_missing(np.concatenate([column.is_null().to_numpy() for column in columns]))
    if sources.dtype == targets.dtype == pl.String:
        both = pl.concat(columns).to_frame("id")
        ids = both.unique().with_row_index("code")
        found = both.with_row_index("row").join(ids, on="id")
        codes = np.empty(len(both), np.intp)
        codes[found["row"].to_numpy()] = found["code"].to_numpy()
        return label_array(ids["id"].to_list()), codes
    if sources.dtype == targets.dtype and sources.dtype.is_integer():
        numbers, codes = np.unique(pl.concat(columns).to_numpy(), return_inverse=True)
        return label_array(numbers.tolist()), codes
    seen: dict[Hashable, int] = {}
    labels = sources.to_list() + targets.to_list()
    codes = np.array([seen.setdefault(label, len(seen)) for label in labels], np.intp)
    return label_array(seen), codes


def _refuse_missing(missing: np.ndarray) -> None:
    if missing.any():
        column, row = divmod(int(missing.argmax()), len(missing) // 2)
        raise ValueError(
            f"The {ENDS[column]} of row {row} is missing, and {missing.sum():,} id(s) in "
            "all. Fill them in, or drop those rows."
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


def _warn_if_spelt_twice(nodes: np.ndarray) -> None:
    kinds = set(map(type, nodes))
    if str in kinds and len(kinds) > 1:
        texts = {node for node in nodes if isinstance(node, str)}
        others = (node for node in nodes if not isinstance(node, str))
        if twice := [node for node in others if str(node) in texts]:
            warn(
                f"The ids {listed(twice)} also occur as text, and count as other nodes "
                "there. If they are the same, give both columns one type."
            )


def _read_weights(column: Any, edges: Edges) -> np.ndarray:
    values = np.asarray(with_nan(column))
    if values.dtype.kind in "biuf":
        return values.astype(float)
    return as_numbers(values.tolist(), edges)
