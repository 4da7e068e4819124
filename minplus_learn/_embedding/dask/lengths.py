"""The lengths of a graph in parts, and the weights of each node's neighbours."""

from functools import partial
from typing import Any

import numpy as np

from ..._graph.strengths import (
    importances,
    neighbourhood_sizes,
    overlap_length,
    walk_length,
)
from ..._kernels.compiling.jit import read_only
from ..._kernels.search.blocks import shared_weights
from ..features import discounts
from .parts import Block, Parts, Strip, each, gather, kept, row_sums, with_values
from .reading import PartedGraph


def degrees(strip: Strip, n: int) -> np.ndarray:
    """Count each node's edges."""
    return np.sum([np.bincount(block.tails, minlength=n) for block in strip], axis=0)


def edge_lengths(graph: PartedGraph, degree: Parts, lengths: str) -> Parts:
    """Return strips of lengths, as `NodeEmbedding`'s parameter of that name says."""
    if lengths == "given":
        return graph.strips
    totals = kept(each(row_sums, graph.strips, graph.sizes))
    if lengths == "walk":
        return with_values(_walk, graph.strips, totals)
    weighted = with_values(_by_importance, graph.strips, degree)
    around = each(partial(_neighbourhoods, graph.offsets), weighted, totals, degree)
    return with_values(_overlap, graph.strips, kept(around))


def _walk(block: Block, own: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return walk_length(block.values, own[block.tails], theirs[block.heads])


def _by_importance(block: Block, own: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return block.values * importances(theirs[block.heads])


def _neighbourhoods(
    offsets: list[int], strip: Strip, totals: np.ndarray, degree: np.ndarray
) -> tuple:
    """Return a part's weighted neighbours in CSR form, its importances and its sizes."""
    tails = np.concatenate([block.tails for block in strip])
    heads = np.concatenate(
        [b.heads + np.int64(at) for b, at in zip(strip, offsets, strict=False)]
    )
    weights, order = (
        np.concatenate([b.values for b in strip]),
        tails.argsort(kind="stable"),
    )
    lists = np.append(0, degree.cumsum()), heads[order], weights[order]
    sizes = neighbourhood_sizes(row_sums(strip, len(degree)), totals, degree)
    return lists, importances(degree), sizes


def _overlap(block: Block, own: tuple, theirs: tuple) -> np.ndarray:
    (u, v, w), shared = map(read_only, block), np.empty(len(block.values))
    lists = (tuple(map(read_only, side[0])) for side in (own, theirs))
    shared_weights(u, v, next(lists), next(lists), shared)
    return overlap_length(
        w, shared, own[1][u] * theirs[1][v], np.maximum(own[2][u], theirs[2][v])
    )


def typical_length(strips: Parts) -> float:
    """Return about the median of the lengths that are not 0, or 1 if there is none."""
    medians = np.concatenate(gather(_medians, strips))
    return float(np.quantile(medians, 0.5, method="lower")) if len(medians) else 1.0


def _medians(strip: Strip) -> np.ndarray:
    lengths = (block.values[block.values > 0] for block in strip)
    return np.array(
        [np.quantile(own, 0.5, method="lower") for own in lengths if len(own)]
    )


def neighbour_weights(graph: PartedGraph, degree: Parts, from_strengths: bool) -> Parts:
    """Return strips that weigh each neighbour as smoothing does."""
    return with_values(partial(_discounted, from_strengths), graph.strips, degree)


def _discounted(
    from_strengths: bool, block: Block, own: Any, theirs: np.ndarray
) -> np.ndarray:
    return (block.values if from_strengths else 1) * discounts(theirs[block.heads])
