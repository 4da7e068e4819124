"""Legs that the data leaves open.

A leg that no known entry passes can take any length at no cost in residual. If it is left
short, the minimum picks it for every gap. So unknown should mean long.
"""

import numpy as np

from .._arrays import row_blocks
from ..kernels.product import RightFactor, multiply
from .problem import Piece, Problem

# An open leg is this much longer than a typical one, in the problem's unit. Shorter legs
# undercut the known routes, and longer ones overshoot where they are the only route.
_EXTRA_LENGTH = 1.0
_TIE = 1e-6  # routes closer than this, in the problem's unit, count as tied
_SAMPLE_ROWS = 4096  # enough for a mean


def lengthen_open_legs(
    X: np.ndarray,
    cap: float,
    unit: float,
    A: np.ndarray,
    B: np.ndarray,
    typical: np.ndarray | None = None,
    counts: np.ndarray | None = None,
) -> np.ndarray:
    """Return A with long legs wherever a row with gaps has no entry to hold them.

    Parameters
    ----------
    X : ndarray of shape (n, m)
        The data. Estimates of its known entries stay as they are.
    cap, unit : float
        As in `Problem`.
    A, B : ndarray of shape (n, rank) and (m, rank)
        The factors.
    typical : ndarray of shape (rank,), default=None
        The usual length of each leg. By default, the mean of those that are held.
    counts : ndarray of shape (n, rank), default=None
        The entries whose route has each leg, if they have been counted.
    """
    if counts is None:
        counts = Piece(X, cap, A, B).tally(A, B).counts
    # A leg is held if a known entry passes it. A tie goes to the busier leg.
    handicapped = A + _TIE * unit / (1 + counts)
    held = Piece(X, cap, handicapped, B).tally(A, B).counts > 0
    if typical is None:
        n_held = held.sum(axis=0)
        means = (A * held).sum(axis=0) / np.maximum(n_held, 1)
        typical = np.where(n_held > 0, means, A.mean(axis=0))
    row_level = ((A - typical) * held).sum(axis=1) / np.maximum(held.sum(axis=1), 1)
    long = typical + row_level[:, None] + _EXTRA_LENGTH * unit
    partly_known = np.isnan(X).any(axis=1) & held.any(axis=1)
    return np.where(partly_known[:, None] & ~held, np.maximum(A, long), A)


def settle_gaps(
    problem: Problem, A: np.ndarray, B: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Choose the legs of a fit that its known entries leave open, in both factors."""
    X, cap, unit = problem.X, problem.cap, problem.unit
    if not problem.alpha:  # otherwise the penalty holds every leg
        A = lengthen_open_legs(X, cap, unit, A, B)
        B = A if problem.symmetric else lengthen_open_legs(X.T, cap, unit, B, A)
    A, B = _raised_to_floor(problem, A, B)
    blank_rows, blank_columns = problem.blank_lines()
    known_A, known_B = A[~blank_rows], B[~blank_columns]
    A = np.where(blank_rows[:, None], average_legs(known_A, known_B), A)
    if problem.symmetric:
        return A, A
    return A, np.where(blank_columns[:, None], average_legs(known_B, known_A), B)


def _raised_to_floor(
    problem: Problem, A: np.ndarray, B: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Lengthen the routes that still fill a gap with less than the floor.

    The loss only discourages those. The leg that fewer entries hold gives way more.
    """
    piece = Piece(problem.X, problem.cap, A, B)
    held_A = 1 + piece.tally(A, B).counts
    held_B = 1 + piece.tally(A, B, by_column=True).counts
    for _ in range(A.shape[1]):  # each round mends one route of every such gap
        i, j, k, deficit = _gaps_below_floor(problem, A, B)
        if not len(i):
            break
        share_A = held_B[j, k] / (held_A[i, k] + held_B[j, k])
        rise_A = np.zeros(A.shape)
        rise_B = rise_A if problem.symmetric else np.zeros(B.shape)
        np.maximum.at(rise_A, (i, k), deficit * share_A)
        np.maximum.at(rise_B, (j, k), deficit * (1 - share_A))
        A, B = A + rise_A, B + rise_B
    return A, B


def _gaps_below_floor(
    problem: Problem, A: np.ndarray, B: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the row, column, waypoint and deficit of each gap that is filled too low."""
    right, found = RightFactor(B.T), []
    for rows in row_blocks(*problem.X.shape):
        missing = np.isnan(problem.observed[rows])
        routes = np.empty(missing.shape, np.intp)
        deficit = problem.floor - right.multiply(A[rows], argmin=routes)
        i, j = np.nonzero(missing & (deficit > 0))
        found.append((i + rows.start, j, routes[i, j], deficit[i, j]))
    return tuple(np.concatenate(column) for column in zip(*found, strict=True))


def average_legs(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return legs for a row about which nothing is known, whose estimates are average.

    The mean of A alone would be too long, since a row's shortest leg is what counts.
    """
    A, B = A[:: 1 + len(A) // _SAMPLE_ROWS], B[:: 1 + len(B) // _SAMPLE_ROWS]
    mean = A.mean(axis=0, keepdims=True)
    excess = multiply(mean, B.T).mean() - multiply(A, B.T).mean()
    return mean[0] - excess
