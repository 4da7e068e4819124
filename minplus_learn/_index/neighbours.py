"""The closest of some targets, and those within a radius.

Each waypoint lists the targets near it, and a query reads the lists of its own waypoints.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._base.arrays import BLOCK_ENTRIES, row_blocks
from .._graph.table import check_table_size
from .._kernels.index.buckets import fill_buckets, nearest_targets, targets_within
from .._kernels.index.sparse_product import Factor
from .model import IndexModel

_BLOCK_TARGETS = 1 << 13  # whose legs are gathered at a time


def nearest(
    model: IndexModel, sources: np.ndarray, targets: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances to each source's closest targets, and their positions.

    Targets out of reach fill a row that has too few others, at distance infinity.
    """
    buckets = _nearest_buckets(model, model.numbers[targets], count)
    distances = np.full((len(sources), count), np.inf)
    positions = np.full(distances.shape, -1)
    for rows in row_blocks(len(sources), count):
        own = model.numbers[sources[rows]]
        nearest_targets(model.outgoing, buckets, own, distances[rows], positions[rows])
    for row in np.flatnonzero(positions[:, -1] < 0):
        lacking = positions[row] < 0
        others = np.setdiff1d(np.arange(count), positions[row])
        positions[row, lacking] = others[: lacking.sum()]
    return distances, positions


def _nearest_buckets(model: IndexModel, targets: np.ndarray, count: int) -> Factor:
    """List for each waypoint the ``count`` targets closest to it."""
    indptr, waypoints, _ = model.incoming
    n = len(model.order)
    copies = np.bincount(targets, minlength=n)
    chosen = np.repeat(copies > 0, np.diff(indptr))
    repeats = np.repeat(copies, np.diff(indptr) * (copies > 0))
    sizes = copies + np.bincount(waypoints[chosen], repeats, n).astype(int)
    starts = np.concatenate([[0], np.cumsum(np.minimum(sizes, count))])
    buckets = starts, np.empty(starts[-1], np.int64), np.empty(starts[-1])
    fill_buckets(model.incoming, targets, buckets, np.zeros(n, np.int64))
    return buckets


class RadiusSearch(NamedTuple):
    """Some targets, laid out for any radius up to a given one."""

    model: IndexModel
    n_targets: int
    radius: float
    buckets: Factor

    def table(self, sources: np.ndarray, radius: float) -> sparse.csr_matrix:
        """Return the distances within a radius, each row from the nearest outward."""
        least, room = np.full(self.n_targets, np.inf), self.n_targets + BLOCK_ENTRIES
        found = np.empty(len(sources) + 1, int), np.empty(room, np.int32), np.empty(room)
        starts, targets, distances = found
        counts, columns, values = [np.zeros(1, int)], [targets[:0]], [distances[:0]]
        waiting, total = self.model.numbers[sources], 0
        # There is room for all targets of one source, so each round does at least one.
        while len(waiting):
            n_done = targets_within(
                self.model.outgoing, self.buckets, waiting, radius, least, found
            )
            counts.append(np.diff(starts[: n_done + 1]))
            rows = np.arange(n_done).repeat(counts[-1])
            order = np.lexsort((targets[: len(rows)], distances[: len(rows)], rows))
            columns.append(targets[order])
            values.append(distances[order])
            waiting, total = waiting[n_done:], total + len(rows)
            check_table_size(len(sources), total // len(sources), "Lower the radius.")
        indptr = np.concatenate(counts).cumsum()
        parts = np.concatenate(values), np.concatenate(columns), indptr
        return sparse.csr_matrix(parts, shape=(len(sources), self.n_targets))


def radius_search(model: IndexModel, targets: np.ndarray, radius: float) -> RadiusSearch:
    """List for each waypoint the targets that a route within the radius could end at."""
    n, (indptr, waypoints, lengths) = len(model.order), model.incoming
    lowest = float(model.outgoing[2].min(initial=0))  # a first leg may be negative
    nodes = model.numbers[targets]
    entries = [(nodes, np.arange(len(nodes)), np.zeros(len(nodes)))]  # the implied legs
    for block in row_blocks(len(nodes), 1, _BLOCK_TARGETS):
        firsts = indptr[nodes[block]]
        counts = indptr[nodes[block] + 1] - firsts
        offsets = counts.cumsum() - counts
        slots = np.arange(counts.sum()) + (firsts - offsets).repeat(counts)
        is_near = lengths[slots].astype(float) + lowest <= radius
        positions = np.arange(block.start, block.stop).repeat(counts)[is_near]
        entries.append((waypoints[slots[is_near]], positions, lengths[slots[is_near]]))
    at, members, onward = map(np.concatenate, zip(*entries, strict=True))
    order = np.lexsort((onward, at))
    starts = np.append(0, np.bincount(at, minlength=n).cumsum())
    buckets = starts, members[order], onward[order]
    return RadiusSearch(model, len(nodes), radius, buckets)
