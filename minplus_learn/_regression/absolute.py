"""Least absolute deviations, by exact moves of single coordinates and of tied groups.

Where two routes tie in a row that is too short, neither gains by rising alone. So each
pass over the coordinates is followed by one over the groups that ties join.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._base.tolerances import EXACT_RTOL
from .._base.workers import Report
from .._kernels.compiling.jit import read_only
from .._kernels.fit.absolute import State, move_groups
from .local_minima import Minima

_PROGRESS_LEFT = 0.8  # after each pass, since their number is not known


def least_absolute(
    A: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    max_iter: int,
    tol: float,
    report: Report,
) -> Minima:
    """Move from each start to a local minimum, with the arguments of `local_minima`."""
    lines = read_only(A - y[:, None])
    data = lines, read_only(lines.T), read_only(weights)
    found = Minima(starts.copy(), np.empty(len(starts)), np.empty(len(starts), int))
    for run, x in enumerate(found.X):
        found.losses[run], found.steps[run] = _descend(data, x, max_iter, tol, report)
    return found


def _descend(
    data: tuple[np.ndarray, np.ndarray, np.ndarray],
    x: np.ndarray,
    max_iter: int,
    tol: float,
    report: Report,
) -> tuple[float, int]:
    """Move x in place. Return its loss, and the passes: one too many if they ran out."""
    lines, _, weights = data
    (n, d), loss = lines.shape, np.inf
    routes = (lines + x).argmin(axis=1)
    residuals = lines[np.arange(n), routes] + x[routes]
    state = State(x, residuals, routes, np.empty(n), np.empty(d), np.empty((2 * n, 3)))
    for done in range(max_iter):
        report(1 - _PROGRESS_LEFT**done)
        move_groups(*data, np.arange(d + 1), np.arange(d), state)
        move_groups(*data, *_tied_groups(lines, state), state)
        previous, loss = loss, float(weights @ np.abs(residuals))
        if loss >= (1 - tol) * previous:
            return loss, done + 1
    return loss, max_iter + 1


def _tied_groups(lines: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
    """List each pair of routes that ties in a row, and each larger connected set."""
    x, d = state.x, len(state.x)
    tie = EXACT_RTOL * np.abs(state.residuals).max()
    rows, others = np.nonzero(lines + x <= state.residuals[:, None] + tie)
    pairs = np.unique(np.sort([state.routes[rows], others], axis=0).T @ [d, 1])
    first, second = np.divmod(pairs[pairs // d != pairs % d], d)
    groups = list(np.column_stack([first, second]))
    if len(groups) > 1:
        ties = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(d, d))
        _, labels = connected_components(ties, directed=False)
        larger = np.flatnonzero(np.bincount(labels) > 2)
        groups += [np.flatnonzero(labels == label) for label in larger]
    indptr = np.cumsum([0, *map(len, groups)])
    return indptr, np.concatenate([np.empty(0, int), *groups])
