"""Tables of the distances in a graph."""

from typing import Any

import numpy as np

from .._base.arrays import mirrored_tiles
from .._base.workers import Workers
from .._data.labels import NodeIndex
from .search import as_floats, search
from .structure import Graph, Network

MAX_NODES = 20_000
"""The side of the largest table of distances that is formed: 3 GiB of float64."""


class CompactTable:
    """Distances as (targets, sources), in the blocks and types that the searches gave.

    Hop counts then take a byte each, other lengths four, and nothing is copied.
    """

    def __init__(self, blocks: list[np.ndarray]) -> None:
        self.blocks = blocks
        self.shape = len(blocks[0]), sum(block.shape[1] for block in blocks)

    def __getitem__(self, rows: np.ndarray | slice) -> np.ndarray:
        """Return some rows in one array, which `as_floats` reads."""
        parts = [block[rows] for block in self.blocks]
        if len({part.dtype for part in parts}) > 1:  # some hop counts outgrew a byte
            parts = [as_floats(part) for part in parts]
        return np.hstack(parts)


def compact_table(
    graph: Graph, sources: np.ndarray, targets: np.ndarray | slice, workers: Workers
) -> CompactTable:
    """Search from each source, and keep its distance to each target."""
    found = search(graph, sources, workers, compact=True)
    return CompactTable([block[targets] for _, block in found])


def float_table(
    graph: Graph, sources: np.ndarray, targets: np.ndarray, workers: Workers
) -> np.ndarray:
    """Like `compact_table`, for one small enough to be a plain array of floats."""
    return as_floats(compact_table(graph, sources, targets, workers)[:])


def distance_table(
    network: Network,
    workers: Workers,
    sources: Any = None,
    targets: Any = None,
) -> np.ndarray:
    """Compute the table that `shortest_path_distances` returns."""
    index = NodeIndex(network.nodes)
    rows, columns = index.rows(sources), index.rows(targets)
    advice = (
        "Ask for fewer, with the sources and targets of shortest_path_distances. Or use "
        "DistanceIndex for distances, and NodeEmbedding for features."
    )
    check_table_size(len(rows), len(columns), advice)
    distances = np.empty((len(rows), len(columns)))
    if not distances.size:
        return distances
    if len(columns) < len(rows):  # search from the fewer
        for block, found in search(network.reverse, columns, workers):
            distances[:, block] = found[rows]
    else:
        wanted = slice(None) if targets is None else columns
        for block, found in search(network, rows, workers):
            distances[block] = found[wanted].T
    if not network.directed and np.array_equal(rows, columns):
        # The two directions add the same lengths in other orders.
        for tile, mirror in mirrored_tiles(distances):
            tile[...] = mirror[...] = np.minimum(tile, mirror)
    return distances


def check_table_size(n_rows: int, n_columns: int, advice: str) -> None:
    """Refuse a table of distances that is too large, before it is allocated."""
    if n_rows * n_columns > MAX_NODES**2:
        raise ValueError(
            f"{n_rows:,} by {n_columns:,} distances would take "
            f"{8 * n_rows * n_columns / 2**30:,.1f} GiB, and the limit is "
            f"{MAX_NODES:,} by {MAX_NODES:,}. {advice}"
        )
