"""What a fit, and the projection of new rows, make of missing entries.

A leg that no known entry passes can sink at no cost, and the minimum then picks it for
every gap. So unknown must mean long. While the factors are fitted, a gap is a lower
bound: the *floor*, just under the least known entry. Afterwards every row is *repaired*
alike, fitted or new. Its open legs become longer than typical ones, and any route
that still fills a gap below the floor is raised. ``alpha`` holds the open legs by its
penalty instead, and by *stand-ins* for the gaps. Many factors fit the known entries of
noisy data equally well, and those close to a linear estimate of the gaps predict better.
"""

from dataclasses import replace

import numpy as np

from .._base.arrays import row_blocks
from .._kernels.fit.loss import Loss
from .._kernels.product.dense import multiply
from .._regression.chebyshev import least_cover
from .problem import ALL, Piece, Problem, some_rows

# An open leg is this much longer than a typical one, in the problem's unit. Shorter legs
# undercut the known routes, and longer ones overshoot where they are the only route.
_EXTRA_LENGTH = 1.0
_TIE = 1e-6  # routes closer than this, in the problem's unit, count as tied
_IMPUTE_ROUNDS = 20  # the estimate changes little after these
_OVERSAMPLING = 2  # directions for each rank, so that the subspace converges quickly
_FULL_ALPHA = 0.25  # a smaller alpha fills only its share of the gaps, and 0 fills none


def repaired(
    X: np.ndarray,
    loss: Loss,
    unit: float,
    alpha: float,
    A: np.ndarray,
    B: np.ndarray,
    typical: np.ndarray,
) -> np.ndarray:
    """Repair the legs of new rows, given the ``typical`` length of each leg."""
    if not alpha:
        A = _with_long_open_legs(X, loss, unit, A, B, typical)
    return _raised_to_floor(X, loss, A, B)


def _raised_to_floor(
    X: np.ndarray, loss: Loss, A: np.ndarray, B: np.ndarray
) -> np.ndarray:
    A = A.copy()
    for rows in row_blocks(*X.shape):
        # A row with a known entry under the floor is unlike those that set the floor.
        has_floor = ~np.any(X[rows] < loss.floor, axis=1, keepdims=True)
        floors = np.where(np.isnan(X[rows]) & has_floor, loss.floor, -np.inf)
        A[rows] = np.maximum(A[rows], least_cover(floors, B))
    return A


def _with_long_open_legs(
    X: np.ndarray,
    loss: Loss,
    unit: float,
    A: np.ndarray,
    B: np.ndarray,
    typical: np.ndarray | None = None,
) -> np.ndarray:
    known = loss.without_floor().on(X)
    counts = Piece(known, A, B).tally(A, B).counts
    # A leg is held if a known entry passes it. A tie goes to the busier leg.
    handicapped = A + _TIE * unit / (1 + counts)
    held = Piece(known, handicapped, B).tally(A, B).counts > 0
    if typical is None:
        n_held = held.sum(axis=0)
        means = (A * held).sum(axis=0) / np.maximum(n_held, 1)
        typical = np.where(n_held > 0, means, A.mean(axis=0))
    row_level = ((A - typical) * held).sum(axis=1) / np.maximum(held.sum(axis=1), 1)
    long = typical + row_level[:, None] + _EXTRA_LENGTH * unit
    partly_known = np.isnan(X).any(axis=1) & held.any(axis=1)
    return np.where(partly_known[:, None] & ~held, np.maximum(A, long), A)


def repaired_factors(
    problem: Problem, A: np.ndarray, B: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Repair both factors of a fit, and give average legs to lines with no entry."""
    X, loss, unit = problem.observed, problem.loss, problem.unit
    if not problem.alpha:
        A = _with_long_open_legs(X, loss, unit, A, B)
        B = A if problem.symmetric else _with_long_open_legs(X.T, loss, unit, B, A)
    raised = _raised_to_floor(X, loss, A, B)
    if problem.symmetric:  # both ends of a route rise, so each goes half way
        A = B = (A + raised) / 2
    else:
        A = raised
    blank_rows, blank_columns = problem.blank_lines()
    known_A, known_B = A[~blank_rows], B[~blank_columns]
    A = np.where(blank_rows[:, None], _average_legs(known_A, known_B), A)
    if problem.symmetric:
        return A, A
    return A, np.where(blank_columns[:, None], _average_legs(known_B, known_A), B)


def _average_legs(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return legs for a row about which nothing is known, whose estimates are average.

    The mean of A alone would be too long, since a row's shortest leg is what counts.
    """
    A, B = some_rows(A), some_rows(B)
    mean = A.mean(axis=0, keepdims=True)
    excess = multiply(mean, B.T).mean() - multiply(A, B.T).mean()
    return mean[0] - excess


def with_stand_ins(problem: Problem, rank: int) -> Problem:
    """Fill the gaps of a problem that has a penalty. Return any other as it is."""
    if not (problem.alpha and problem.has_gaps):
        return problem
    X, rng = problem.X, np.random.default_rng(0)
    blocks = list(row_blocks(*X.shape))
    means = problem.column_offset + problem.row_offset.mean()
    Y = problem.filled(ALL, ALL)
    Y -= means
    directions = rng.normal(size=(min(_OVERSAMPLING * rank, *X.shape), X.shape[1]))
    for _ in range(
        _IMPUTE_ROUNDS
    ):  # soft-impute, with one step of subspace iteration each
        basis, _ = np.linalg.qr(Y @ directions.T)
        U, values, directions = np.linalg.svd(basis.T @ Y, full_matrices=False)
        # Shrink by half the first singular value that is left out, which measures noise.
        shrunk = values[:rank] - values[rank:].max(initial=0) / 2
        left = basis @ U[:, :rank] * shrunk
        right = directions[:rank]
        for rows in blocks:
            np.copyto(Y[rows], left[rows] @ right, where=np.isnan(X[rows]))

    share = problem.alpha / _FULL_ALPHA
    for rows in blocks:
        chosen = np.isnan(X[rows]) & (rng.random(Y[rows].shape) < share)
        Y[rows] = np.where(chosen, Y[rows] + means, X[rows])
    return replace(problem, targets=problem.loss.on(Y), known=X)
