"""From a Dask frame of edges to a graph in parts."""

import math
from collections.abc import Hashable
from functools import partial
from operator import getitem
from typing import Any, NamedTuple

import dask.dataframe as dd
import numpy as np
import pandas as pd

from ..._data.frames import Frame
from ..._input.edge_frame import find_columns, frame_edges, refuse_missing_ids
from ..._input.edges import DEFAULT_WEIGHT, ENDS, report_absent_weight
from ..._input.network import real_lengths, real_strengths
from .parts import Block, Parts, each, gather, persist, task

_ROWS_PER_PART = 1_500_000  # so that a task needs a few hundred megabytes
_FEWEST_PARTS, _MOST_PARTS = 2, 256  # the tasks grow with the square of the parts
_EXACT_IN_FLOAT = 1 << 53  # a float holds every integer up to this
_TEXT = "string[pyarrow]"
_NEGATIVE = "embed ignores direction, so that is a negative cycle. Remove the edge."
_ALL_TO_TEXT = "Convert both columns with astype(str)."
_FLOATS_TO_TEXT = (
    "If the floats are whole numbers, convert their column with "
    'astype("int64").astype(str), so that 1.0 becomes "1".'
)


class PartedGraph(NamedTuple):
    """An undirected graph. Each edge is stored both ways, with its weight."""

    labels: Parts  # sorted
    strips: Parts
    sizes: list[int]  # the nodes of each part
    label_type: Any
    has_strengths: bool  # or else its weights are lengths

    @property
    def offsets(self) -> list[int]:
        """The number of each part's first node among all, and then their count."""
        return np.cumsum([0, *self.sizes]).tolist()


def read_parts(edges: Any, weight: Hashable, from_strengths: bool) -> PartedGraph:
    """Validate the edges, and send each to the parts of its two ends.

    The parts depend only on the labels and the number of rows, and their contents are
    sorted, so nothing later depends on how the frame was cut.
    """
    partitions = _select_columns(edges, weight).to_delayed()
    surveys = gather(_survey, partitions)
    _refuse_missing(surveys)
    label_type = _label_type([ids for survey in surveys for ids in survey.ends])
    wanted_parts = math.ceil(sum(survey.n_rows for survey in surveys) / _ROWS_PER_PART)
    n_parts = int(np.clip(wanted_parts, _FEWEST_PARTS, _MOST_PARTS))
    parts = range(n_parts)
    split = each(partial(_split, label_type, from_strengths, n_parts), partitions)
    rows = persist([task(_joined, *(task(getitem, s, i) for s in split)) for i in parts])
    labels = persist(each(_labels, rows))
    merge = np.add if from_strengths else np.minimum
    strips = []
    for i in parts:
        blocks = [task(_block, merge, rows[i], j, labels[i], labels[j]) for j in parts]
        strips.append(task(tuple, blocks))
    strips, sizes = persist(strips), gather(len, labels)
    return PartedGraph(labels, strips, sizes, label_type, from_strengths)


def _select_columns(edges: Any, weight: Hashable) -> Any:
    """Return the ends and any weights under their plain names."""
    if not isinstance(edges, dd.DataFrame):
        raise TypeError(
            f"The edges must be a Dask frame; got {type(edges).__name__}. Read them with "
            "dask.dataframe.read_parquet, or pass a graph in memory to NodeEmbedding."
        )
    names = list(edges.columns)
    columns = [names[k] for k in find_columns(names, weight) if k is not None]
    if weight is not None and len(columns) == len(ENDS):
        others = [name for name in names if name not in columns]
        numeric = [name for name in others if edges.dtypes[name].kind in "iufm"]
        report_absent_weight(weight, others, numeric)
    renaming = dict(zip(columns, (*ENDS, DEFAULT_WEIGHT), strict=False))
    return edges[columns].rename(columns=renaming)


class _Ids(NamedTuple):
    """What one column of one partition holds. Dask's own types may be placeholders."""

    kind: str | None  # NumPy's letter for it, "O" for text, and None if there are no ids
    least: int = 0  # of integers
    greatest: int = 0
    float_holds_them: bool = True


class _Survey(NamedTuple):
    n_rows: int
    ends: list[_Ids]
    missing: list[np.ndarray]  # for each end, the rows that lack an id


def _survey(partition: pd.DataFrame) -> _Survey:
    columns = [partition[end] for end in ENDS]
    missing = [np.flatnonzero(column.isna()) for column in columns]
    return _Survey(len(partition), [_describe(c.dropna()) for c in columns], missing)


def _describe(column: pd.Series) -> _Ids:
    if column.empty:
        return _Ids(None)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.remove_unused_categories().cat.categories
    ids = column.infer_objects()
    if ids.dtype.kind not in "iu":
        return _Ids("O" if ids.dtype.kind in "OUT" else ids.dtype.kind)
    large = ids[(ids > _EXACT_IN_FLOAT) | (ids < 0)].unique().tolist()
    is_held = all(float(label) == label for label in large)
    return _Ids(ids.dtype.kind, int(ids.min()), int(ids.max()), is_held)


def _refuse_missing(surveys: list[_Survey]) -> None:
    firsts = np.cumsum([0, *(survey.n_rows for survey in surveys)])
    by_partition = [
        [first + rows for rows in survey.missing]
        for survey, first in zip(surveys, firsts, strict=False)
    ]
    refuse_missing_ids(*map(np.concatenate, zip(*by_partition, strict=True)))


def _label_type(columns: list[_Ids]) -> Any:
    """Return a type that holds every id as it is."""
    kinds = {ids.kind for ids in columns if ids.kind}
    if kinds <= {"O"}:
        return _TEXT
    if not kinds <= set("iuf"):
        advice = _FLOATS_TO_TEXT if "f" in kinds else _ALL_TO_TEXT
        raise TypeError(
            f"The ids must be numbers in both columns or text in both. {advice}"
        )
    if "f" in kinds:
        if all(ids.float_holds_them for ids in columns):
            return np.float64
        raise ValueError(
            "Some ids are floats, and others are integers that a float would round, so "
            "nodes could merge. If the floats are whole numbers, convert their column "
            'with astype("int64").'
        )
    if kinds != {"u"} and max(ids.greatest for ids in columns) <= np.iinfo(np.int64).max:
        return np.int64
    if min(ids.least for ids in columns) >= 0:
        return np.uint64
    raise ValueError(
        "Some ids are negative and others are beyond 2 ** 63, so no type of integer "
        f"holds them all. {_ALL_TO_TEXT}"
    )


def _split(
    label_type: Any, from_strengths: bool, n_parts: int, partition: pd.DataFrame
) -> list[pd.DataFrame]:
    """Check a partition as a local fit would, and list its edges both ways by part."""
    edges = frame_edges(Frame(partition), DEFAULT_WEIGHT)
    counts = real_strengths(edges) if from_strengths else real_lengths(edges)
    edges.refuse(edges.weights < 0, "length", _NEGATIVE)
    labels = pd.Index(edges.nodes, dtype=label_type)
    part = (pd.util.hash_array(labels.to_numpy()) % n_parts).astype(np.int32)
    tails = np.append(edges.tails, edges.heads)
    heads = np.append(edges.heads, edges.tails)
    rows = pd.DataFrame(
        {
            "tail": labels.take(tails),
            "head": labels.take(heads),
            "weight": np.tile(edges.weights, 2),
            # An edge that does not count, such as a self-loop, still brings its nodes.
            "head_part": np.where(np.tile(counts, 2), part[heads], -1),
        }
    )
    tail_part = part[tails]
    return [rows[tail_part == i].reset_index(drop=True) for i in range(n_parts)]


def _joined(*pieces: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(pieces, ignore_index=True)


def _labels(rows: pd.DataFrame) -> pd.Index:
    return pd.Index(rows["tail"].unique()).sort_values()


def _block(
    merge: np.ufunc, rows: pd.DataFrame, j: int, own: pd.Index, theirs: pd.Index
) -> Block:
    rows = rows[rows["head_part"].to_numpy() == j]
    tails, heads = _positions(own, rows["tail"]), _positions(theirs, rows["head"])
    keys, weights = tails * len(theirs) + heads, rows["weight"].to_numpy()
    order = np.lexsort((weights, keys))  # parallel edges add up in one order
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    merged, chosen = merge.reduceat(weights[order], firsts), order[firsts]
    return Block(tails[chosen].astype(np.int32), heads[chosen].astype(np.int32), merged)


def _positions(labels: pd.Index, wanted: pd.Series) -> np.ndarray:
    # pandas would keep a hash table on the shared index, which Dask could not count.
    return pd.Index(labels.array).get_indexer(wanted)
