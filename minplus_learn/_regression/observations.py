"""The rows of a regression: which of them are the same, and how many they count for."""

import numpy as np

from .._base.arrays import row_blocks
from .._base.tolerances import SAME_LENGTH_RTOL

FEW_REPEATS = 5
"""Whole multiples of the lightest weight, up to this one, are repeats at any scale."""

_LARGEST_COUNT = 2**53  # every larger float is whole


def as_repeats(weights: np.ndarray) -> np.ndarray:
    """Return how many rows each positive weight stands for.

    Whole numbers count rows. Other weights only compare rows, so each stands for one.
    """
    lightest = weights.min()
    if weights.max() < (FEW_REPEATS + 0.5) * lightest:
        multiples = weights / lightest
        if np.allclose(multiples, multiples.round(), rtol=SAME_LENGTH_RTOL, atol=0):
            return multiples.round()
    are_counts = np.all(weights % 1 == 0) and weights.sum() < _LARGEST_COUNT
    return weights if are_counts else np.ones(len(weights))


def count_observations(repeats: np.ndarray, groups: np.ndarray) -> float:
    """Count the rows, but only once if the whole table is listed several times."""
    totals = np.bincount(groups, repeats).astype(np.int64)
    return float(totals.sum() / np.gcd.reduce(totals))


def distinct_rows(
    A: np.ndarray, Y: np.ndarray, by_target: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sort and merge rows, so that neither their order nor repeats change a fit.

    From ``by_target`` entries of A on, the first target decides the order. Returns one
    row of each group of equal ones, and the group of every row.
    """
    order = np.argsort(Y[:, 0])
    if A.size >= by_target and np.all(np.diff(Y[order, 0]) > 0):
        return order, np.argsort(order)
    first, groups = _unique_rows(np.ascontiguousarray(np.hstack([A, Y])))
    if len(first) * A.shape[1] < by_target:
        return first, groups
    order = np.argsort(Y[first, 0], kind="stable")
    return first[order], np.argsort(order)[groups]


def _unique_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index and the inverse of `numpy.unique`, without its three copies."""
    as_bytes = rows.view(f"V{rows[0].nbytes}").ravel()
    order, is_first = as_bytes.argsort(kind="stable"), np.ones(len(rows), bool)
    for block in row_blocks(len(rows) - 1, rows.shape[1]):
        is_first[1:][block] = as_bytes[order[1:][block]] != as_bytes[order[block]]
    groups = np.empty(len(rows), np.intp)
    groups[order] = is_first.cumsum() - 1
    return order[is_first], groups
