"""The lengths of the edges of a graph in parts."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._graph.strengths import (
    importances,
    neighbourhood_sizes,
    overlap_length,
    walk_length,
)
from ..._kernels.compiling.jit import read_only
from ..._kernels.search.blocks import shared_weights
from .parts import Block, Parts, Strip, each, gather, persist, row_sums, with_values
from .reading import PartedGraph

_median = partial(np.quantile, q=0.5, method="lower")


def degrees(strip: Strip, n: int) -> np.ndarray:
    """Count each node's edges."""
    return np.sum([np.bincount(block.tails, minlength=n) for block in strip], axis=0)


def edge_lengths(graph: PartedGraph, degree: Parts, lengths: str) -> Parts:
    """Return strips of lengths, as `NodeEmbedding`'s parameter of that name says."""
    if lengths == "given":
        return graph.strips
    totals = persist(each(row_sums, graph.strips, graph.sizes))
    if lengths == "walk":
        return with_values(_walk, graph.strips, totals)
    weighted = with_values(_by_importance, graph.strips, degree)
    around = each(partial(_neighbourhoods, graph.offsets), weighted, totals, degree)
    return with_values(_overlap, graph.strips, persist(around))


def _walk(block: Block, own: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return walk_length(block.values, own[block.tails], theirs[block.heads])


def _by_importance(block: Block, own: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return block.values * importances(theirs[block.heads])


class _Neighbourhoods(NamedTuple):
    """What overlap lengths need to know of a part's nodes."""

    csr: tuple[np.ndarray, ...]  # indptr, neighbours' numbers among all nodes, weights
    importances: np.ndarray
    sizes: np.ndarray


def _neighbourhoods(
    offsets: list[int], strip: Strip, totals: np.ndarray, degree: np.ndarray
) -> _Neighbourhoods:
    tails = np.concatenate([block.tails for block in strip])
    heads = np.concatenate([b.heads + np.int64(offsets[j]) for j, b in enumerate(strip)])
    weights = np.concatenate([block.values for block in strip])
    order = tails.argsort(kind="stable")
    csr = np.append(0, degree.cumsum()), heads[order], weights[order]
    sizes = neighbourhood_sizes(row_sums(strip, len(degree)), totals, degree)
    return _Neighbourhoods(csr, importances(degree), sizes)


def _overlap(block: Block, own: _Neighbourhoods, theirs: _Neighbourhoods) -> np.ndarray:
    u, v, strengths = map(read_only, block)
    own_csr, their_csr = (tuple(map(read_only, side.csr)) for side in (own, theirs))
    shared = np.empty(len(strengths))
    shared_weights(u, v, own_csr, their_csr, shared)
    importance = own.importances[u] * theirs.importances[v]
    larger_size = np.maximum(own.sizes[u], theirs.sizes[v])
    return overlap_length(strengths, shared, importance, larger_size)


def typical_length(strips: Parts) -> float:
    """Return the median of the blocks' medians of lengths above 0, or else 1."""
    medians = np.concatenate(gather(_medians, strips))
    return float(_median(medians)) if len(medians) else 1.0


def _medians(strip: Strip) -> np.ndarray:
    lengths = (block.values[block.values > 0] for block in strip)
    return np.array([_median(own) for own in lengths if len(own)])
