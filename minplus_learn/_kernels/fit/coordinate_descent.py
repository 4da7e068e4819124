"""Exact coordinate descent for min-plus regression."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, kernel
from .line_search import line_search


class Scratch(NamedTuple):
    """For the rows that one coordinate can affect; there are at most n."""

    rows: np.ndarray  # (n,)
    lines: np.ndarray  # (n, 2): the residuals of its route, and of the best other
    weights: np.ndarray  # (n,)
    events: np.ndarray  # (2 * n, 3)
    direction: np.ndarray  # (1, 0)


def scratch_for(n: int) -> Scratch:
    """Allocate the scratch that `coordinate_epoch` needs for n rows."""
    floats = np.empty((n, 2)), np.empty(n), np.empty((2 * n, 3))
    return Scratch(np.empty(n, np.intp), *floats, np.array([1.0, 0.0]))


@kernel
def coordinate_epoch(
    A: np.ndarray,
    by_column: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    reaches: np.ndarray,
    x: np.ndarray,
    estimates: np.ndarray,
    routes: np.ndarray,
    scratch: Scratch,
) -> None:
    """Move each coordinate in turn to its best value within reach, across all creases.

    Parameters
    ----------
    A, by_column : ndarray of shapes (n, d) and (d, n)
        The routes, and their transpose.
    y, weights : ndarray of shape (n,)
        Of the rows.
    reaches : ndarray of shape (d,)
        How far each coordinate may move, either way.
    x : ndarray of shape (d,)
        The coordinates, moved in place.
    estimates, routes : ndarray of shape (n,)
        ``A ⊗ x`` and its argmin, which follow the moves.
    scratch : Scratch
        From `scratch_for`.
    """
    rows, lines, line_weights, events, direction = scratch
    for k in range(len(x)):
        if reaches[k] == 0:
            continue
        lowest, n_rows = x[k] - reaches[k], 0
        x[k] = np.inf  # so that `best_route` finds the others
        for i in range(len(y)):
            if by_column[k, i] + lowest <= estimates[i]:
                if routes[i] == k:
                    estimates[i], routes[i] = best_route(A, x, i)
                rows[n_rows], line_weights[n_rows] = i, weights[i]
                lines[n_rows, 0] = by_column[k, i] + lowest - y[i]
                lines[n_rows, 1] = estimates[i] - y[i]
                n_rows += 1
        step, _ = line_search(
            lines[:n_rows],
            line_weights,
            direction,
            0.0,
            0.0,
            2 * reaches[k],
            0.0,
            events,
            None,
        )
        x[k] = lowest + (step if n_rows else 0.0)
        for i in rows[:n_rows]:
            if by_column[k, i] + x[k] < estimates[i]:
                estimates[i], routes[i] = by_column[k, i] + x[k], k


@inlined
def best_route(A: np.ndarray, x: np.ndarray, i: int) -> tuple[float, int]:
    least, best = np.inf, 0
    for k in range(len(x)):
        length = A[i, k] + x[k]
        best = k if length < least else best
        least = length if length < least else least
    return least, best
