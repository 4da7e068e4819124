"""Projecting and smoothing the nodes of a graph in parts.

Legs are float32, in units of a typical edge. Until the end, a leg to another component's
waypoint is 0, which smoothing leaves exactly as it is.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.workers import Report, Workers
from ..._graph.table import CompactTable
from ..._kernels.compiling.jit import read_only
from ..._kernels.search.blocks import add_rows
from ..features import discounts, round_factors
from ..landmarks import Core
from ..projection import move_toward_neighbours, project_nodes
from .parts import (
    Block,
    Parts,
    Strip,
    each,
    exchange,
    filled,
    gather,
    persist,
    revalued,
    row_sums,
    with_values,
)
from .reading import PartedGraph


class Major(NamedTuple):
    """What projection needs to know of a major component."""

    core: Core
    landmarks: np.ndarray  # their numbers among all nodes
    columns: slice  # of the table of distances
    waypoints: slice
    all_are_landmarks: bool


class PartTable(CompactTable):
    """Some rows and columns of a part's coded distances, which are decoded when read."""

    def __init__(
        self, batches: tuple, step: float, rows: np.ndarray, columns: slice
    ) -> None:
        super().__init__(list(batches))
        self.step, self.rows, self.columns = step, rows, columns
        self.shape = len(rows), columns.stop - columns.start

    def __getitem__(self, rows: np.ndarray | slice) -> np.ndarray:
        coded = super().__getitem__(self.rows[rows])[:, self.columns]
        return coded * np.float32(self.step)


def project_part(
    majors: list[Major],
    step: float,
    from_strengths: bool,
    component: np.ndarray,
    offset: int,
    from_root: np.ndarray,
    *batches: np.ndarray,
) -> np.ndarray:
    """Return the legs of a part. In a minor component, all lead to its root."""
    legs = np.zeros((len(component), majors[-1].waypoints.stop), np.float32)
    is_minor = component >= len(majors)
    legs[is_minor] = from_root[is_minor]
    for c, major in enumerate(majors):
        members = np.flatnonzero(component == c)
        if len(members):
            own, basis = legs[members, major.waypoints], major.core.basis(outgoing=True)
            table = PartTable(batches, step, members, major.columns)
            project_nodes(table, basis, from_strengths, Workers(), own)
            legs[members, major.waypoints] = own
        here = (offset <= major.landmarks) & (major.landmarks < offset + len(legs))
        legs[major.landmarks[here] - offset, major.waypoints] = major.core.A[here]
    return legs


def adjust_part(
    majors: list[Major],
    step: float,
    component: np.ndarray,
    legs: np.ndarray,
    sums: np.ndarray,
    degree: np.ndarray,
    *batches: np.ndarray,
) -> np.ndarray:
    """Move a part's little-used legs toward the neighbours', given their sums."""
    legs, means = legs.copy(), sums / np.maximum(degree, 1)[:, None].astype(np.float32)
    for c, major in enumerate(majors):
        members = np.flatnonzero(component == c)
        if len(members) and not major.all_are_landmarks:
            own = legs[members, major.waypoints].astype(float)
            table = PartTable(batches, step, members, major.columns)
            own_means = means[members, major.waypoints].__getitem__
            basis = major.core.basis(outgoing=True)
            move_toward_neighbours(table, basis, own_means, Workers(), own)
            legs[members, major.waypoints] = own
    return legs


def neighbours_sums(legs: Parts, strips: Parts) -> Parts:
    """Sum the legs of each node's neighbours."""
    links = persist(each(partial(filled, np.float32(1)), strips))
    return exchange(_add, each(np.zeros_like, legs), links, legs, gather(_bytes, legs))


def smoothed(
    legs: Parts, graph: PartedGraph, degree: Parts, rounds: int, report: Report
) -> Parts:
    """Do what `features.smoothed` does. Given lengths all count as a strength of 1."""
    weights = with_values(partial(_discounted, graph.has_strengths), graph.strips, degree)
    totals = persist(each(row_sums, weights, graph.sizes))
    shares, message_bytes = persist(each(_shares, weights, totals)), gather(_bytes, legs)
    for done in range(rounds):
        report(done / rounds)
        own_shares = each(_own_share, legs, totals)
        legs = exchange(_add, own_shares, shares, legs, message_bytes)
    return legs


def _discounted(is_strength: bool, block: Block, own: Any, theirs: Any) -> np.ndarray:
    return (block.values if is_strength else 1) * discounts(theirs[block.heads])


def _shares(strip: Strip, totals: np.ndarray) -> Strip:
    _, of_neighbours = round_factors(totals)
    shares = (block.values * of_neighbours[block.tails] for block in strip)
    return revalued(strip, (own.astype(np.float32) for own in shares))


def _own_share(legs: np.ndarray, totals: np.ndarray) -> np.ndarray:
    of_own, _ = round_factors(totals)
    return legs * of_own[:, None].astype(np.float32)


def _bytes(legs: np.ndarray) -> int:
    return legs.nbytes


def _add(block: Block, legs: np.ndarray, out: np.ndarray) -> None:
    tails, heads, weights = map(read_only, block)
    add_rows(tails, heads, weights, read_only(legs), out)
