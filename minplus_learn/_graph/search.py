"""Shortest paths from many sources, a block of sources at a time.

| graph | method |
| --- | --- |
| all lengths 1 | breadth-first search, of 64 sources at once unless the graph is deep |
| paths of few edges | sweeps that relax a row of sources at each node |
| deep and sparse, like roads | a contraction hierarchy, and one sweep up and one down |
| anything else, or few sources | scipy's Dijkstra |

The choice depends only on the graph and the sources, so never on the workers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._base.arrays import row_blocks
from .._base.workers import Report, Workers, progress_bar
from .._kernels.search.bfs import SOURCES, hop_counts
from .._kernels.search.sweep import Arcs, row_width, start_rows, sweep
from .hierarchy import contract
from .potentials import without_negatives
from .structure import Graph


@dataclass(frozen=True)
class _Choice:
    """Where one method of search overtakes another. Depths are in hops."""

    deep_for_bits: int = 128  # any deeper, and breadth-first searches seldom share a step
    least_work: int = 1 << 18  # sources times edges; Dijkstra beats loading a kernel
    fewest_to_sweep: int = 8  # sources; a sweep costs a quarter of one Dijkstra search
    deepest_to_sweep: int = 150  # a deeper graph needs more sweeps
    depth_per_source: int = 3  # so it needs more sources to repay them
    fewest_to_contract: int = 192  # sources; on roads, a hierarchy costs 100 searches
    shallow: int = 48  # only a deeper graph is contracted
    densest_to_contract: int = 8  # edges a node
    core_nodes: int = 256  # contracting the last nodes costs more than sweeping them


_CHOICE = _Choice()
_TASK_EDGES = 1 << 21  # Dijkstra's search cannot be interrupted, so its tasks are short
_MOST_SWEEPS = 250  # they are counted in a byte
_FLOAT32_RANGE = 1e-25, 1e25  # of lengths whose sums neither overflow nor lose digits


Method = Callable[[np.ndarray, Report], np.ndarray]


def search(
    graph: Graph, sources: np.ndarray, workers: Workers, *, compact: bool = False
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield slices of ``sources``, each with its distances as (n_nodes, n_sources).

    Only a few more blocks than workers exist at a time. Distances are as exact as
    float64, unless ``compact`` allows float32, and small integers for hop counts: see
    `as_floats`.
    """
    if not len(sources):
        return
    method, width = _choose(graph, sources, workers, compact)
    blocks = list(row_blocks(len(sources), 1, width))
    tasks = (sources[block] for block in blocks)
    block_bytes = 4 * width * graph.n
    found = workers.map(_run, method, tasks, len(blocks), "Searching", block_bytes)
    for block in blocks:
        yield block, next(found) if compact else as_floats(next(found))
    next(found, None)  # lets the progress bar close


def as_floats(distances: np.ndarray) -> np.ndarray:
    """Turn hop counts, whose greatest value means unreachable, into floats."""
    if distances.dtype.kind == "f":
        return distances
    floats = distances.astype(np.float32)
    np.copyto(floats, np.inf, where=distances == np.iinfo(distances.dtype).max)
    return floats


def _run(method: Method, sources: np.ndarray, report: Report) -> np.ndarray:
    return method(sources, report)


def _choose(
    graph: Graph, sources: np.ndarray, workers: Workers, compact: bool
) -> tuple[Method, int]:
    """Return the best method, and how many sources it takes at a time."""
    lengths = graph.lengths
    n, edges = graph.n, (lengths.indptr, lengths.indices)
    least, greatest = lengths.data.min(initial=1), lengths.data.max(initial=1)
    if least == greatest:
        depth = _depth(lengths, sources)
        if depth <= _CHOICE.deep_for_bits:
            return partial(_breadth_first, *edges), SOURCES
        return partial(_breadth_first_singly, *edges), SOURCES

    potential = None
    if least < 0:
        lengths, potential = without_negatives(lengths)
        graph = Graph(lengths, graph.directed)
    # Removing a potential cancels digits, so float32 would have too few left.
    narrow = compact and potential is None and _fits_float32(lengths.data, greatest)
    dtype = np.float32 if narrow else np.float64
    method: Method = partial(_dijkstra, lengths, dtype)
    width = max(1, _TASK_EDGES // (lengths.nnz + n))
    count = len(sources)
    if count >= _CHOICE.fewest_to_sweep and count * lengths.nnz >= _CHOICE.least_work:
        depth = _depth(lengths, sources)
        is_sparse = lengths.nnz <= _CHOICE.densest_to_contract * n
        if depth > _CHOICE.shallow and is_sparse and count >= _CHOICE.fewest_to_contract:
            with progress_bar("Contracting", workers.verbose) as report:
                order, n_core, up, down = contract(graph, _CHOICE.core_nodes, report)
            arcs = _arcs(up.T.tocsr(), dtype), _arcs(down, dtype)
            method = partial(_up_and_down, *arcs, np.argsort(order), n_core, method)
            width = row_width(dtype)
        elif depth <= min(_CHOICE.deepest_to_sweep, _CHOICE.depth_per_source * count):
            incoming = _arcs(graph.reverse.lengths, dtype)
            method, width = partial(_sweeps, incoming, method), row_width(dtype)
    return (method if potential is None else partial(_shifted, method, potential)), width


def _fits_float32(lengths: np.ndarray, greatest: float) -> bool:
    low, high = _FLOAT32_RANGE
    return greatest < high and not np.any((lengths > 0) & (lengths < low))


def _depth(lengths: sparse.csr_array, sources: np.ndarray) -> int:
    """Count the hops from the busiest source to the furthest node in its reach."""
    degrees = lengths.indptr[sources + 1] - lengths.indptr[sources]
    probe = sources[[degrees.argmax()]]
    hops = hop_counts(lengths.indptr, lengths.indices, probe)
    return int(hops.max(where=hops < np.iinfo(hops.dtype).max, initial=0))


def _arcs(incoming: sparse.csr_array, dtype: type) -> Arcs:
    indptr = incoming.indptr.astype(np.int32, copy=False)
    indices = incoming.indices.astype(np.int32, copy=False)
    return Arcs(indptr, indices, incoming.data.astype(dtype))


def _breadth_first(
    indptr: np.ndarray, indices: np.ndarray, sources: np.ndarray, report: Report
) -> np.ndarray:
    return hop_counts(indptr, indices, sources)


def _breadth_first_singly(
    indptr: np.ndarray, indices: np.ndarray, sources: np.ndarray, report: Report
) -> np.ndarray:
    dtype: Any = np.uint16
    columns: list[np.ndarray] = []
    for source in sources[:, None]:
        report(len(columns) / len(sources))
        columns.append(hop_counts(indptr, indices, source, dtype).T)
        dtype = columns[-1].dtype
    if columns[0].dtype != dtype:
        columns = [as_floats(column) for column in columns]
    return np.vstack(columns).T


def _dijkstra(
    lengths: sparse.csr_array, dtype: type, sources: np.ndarray, report: Report
) -> np.ndarray:
    return dijkstra(lengths, indices=sources).T.astype(dtype, copy=False)


def _shifted(
    method: Method, potential: np.ndarray, sources: np.ndarray, report: Report
) -> np.ndarray:
    return method(sources, report) + (potential[:, None] - potential[sources])


def _sweeps(
    incoming: Arcs, fallback: Method, sources: np.ndarray, report: Report
) -> np.ndarray:
    """Sweep until nothing changes. Few hops may hide long chains of short edges."""
    n = len(incoming.indptr) - 1
    rows, changed_at = start_rows(n, sources, incoming.lengths.dtype)
    if _settle(incoming, rows, changed_at, n, report):
        return rows[:, : len(sources)]
    return fallback(sources, report)


def _up_and_down(
    from_below: Arcs,
    from_above: Arcs,
    numbers: np.ndarray,
    n_core: int,
    fallback: Method,
    sources: np.ndarray,
    report: Report,
) -> np.ndarray:
    """Sweep up a hierarchy, across its core, and down (Delling et al., 2011)."""
    n = len(numbers)
    rows, changed_at = start_rows(n, numbers[sources], from_above.lengths.dtype)
    sweep(from_below, rows, changed_at, range(n - 1, -1, -1), now=2)
    if not _settle(from_above, rows, changed_at, n_core, report):
        return fallback(sources, report)
    sweep(from_above, rows, changed_at, range(n_core, n), now=1)
    return rows.take(numbers, axis=0)[:, : len(sources)]


def _settle(
    incoming: Arcs, rows: np.ndarray, changed_at: np.ndarray, n: int, report: Report
) -> bool:
    """Sweep the first n nodes to and fro. Return whether they stopped changing."""
    for now in range(2, _MOST_SWEEPS):
        report(0)
        nodes = range(n - 1, -1, -1) if now % 2 else range(n)
        if not sweep(incoming, rows, changed_at, nodes, now):
            return True
    return False
