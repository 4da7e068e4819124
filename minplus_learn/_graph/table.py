"""A large table of distances, kept compactly."""

import numpy as np

from .._base.workers import Workers
from .search import as_floats, search
from .structure import Graph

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


def check_table_size(n_rows: int, n_columns: int, advice: str) -> None:
    """Refuse a table of distances that is too large, before it is allocated."""
    if n_rows * n_columns > MAX_NODES**2:
        raise ValueError(
            f"{n_rows:,} by {n_columns:,} distances would take "
            f"{8 * n_rows * n_columns / 2**30:,.1f} GiB, and the limit is "
            f"{MAX_NODES:,} by {MAX_NODES:,}. {advice}"
        )
