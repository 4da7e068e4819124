"""A matrix to factorize, and the loss of a pair of factors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import finite_range, row_blocks
from ..kernels.exact import tally
from ..kernels.jit import frozen
from ..kernels.product import RightFactor

_STIFFEST = 1e12  # with a larger alpha, the penalty's rounding would outweigh the data


@dataclass(frozen=True)
class Problem:
    """The data, with the offsets and the unit that make solvers blind to its scale."""

    X: np.ndarray
    symmetric: bool
    alpha: float
    cap: float  # the bound that +inf stands for
    row_offset: np.ndarray  # with `column_offset`, a fit of rank 1
    column_offset: np.ndarray
    unit: float  # the root mean square residual of that fit
    known: np.ndarray | None = None  # the data, if X has stand-ins for its gaps

    @property
    def scale(self) -> float:
        """The Frobenius residual of the fit of rank 1, were no entry missing."""
        return self.unit * self.X.size**0.5

    def filled(self, rows: np.ndarray | slice, columns: np.ndarray | slice) -> np.ndarray:
        """Copy part of X, with the cap for +inf and the fit of rank 1 for NaN."""
        part = self.X[rows][:, columns]
        part = np.minimum(part, self.cap, dtype=float)
        offsets = self.row_offset[rows, None], self.column_offset[columns]
        return np.add(*offsets, out=part, where=np.isnan(part))

    def centred(self, rows: slice, columns: slice) -> np.ndarray:
        """Like `filled`, but measured from the fit of rank 1 in the problem's unit."""
        part = self.filled(rows, columns)
        part -= self.row_offset[rows, None]
        part -= self.column_offset[columns]
        part /= self.unit
        return part


def describe(X: np.ndarray, *, symmetric: bool, alpha: float = 0.0) -> Problem:
    """Measure a matrix that has a finite entry, without a temporary of its size."""
    blocks = list(row_blocks(*X.shape))
    cap, alpha = finite_range(X)[1], min(alpha, _STIFFEST)

    def below_cap(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        depth = np.minimum(X[rows], cap, dtype=float) - cap
        missing = np.isnan(depth)
        depth[missing] = 0
        return depth, ~missing

    row, in_row = np.zeros(len(X)), np.zeros(len(X))
    column, in_column = np.zeros(X.shape[1]), np.zeros(X.shape[1])
    for rows in blocks:
        depth, seen = below_cap(rows)
        in_row[rows] = seen.sum(axis=1)
        row[rows] = depth.sum(axis=1) / np.maximum(in_row[rows], 1)
        column += ((depth - row[rows, None]) * seen).sum(axis=0)
        in_column += seen.sum(axis=0)
    column /= np.maximum(in_column, 1)
    mean = np.average(row, weights=in_row)
    row[in_row == 0] = mean
    if symmetric:
        row = column = row - mean / 2

    squares = 0.0
    for rows in blocks:
        depth, seen = below_cap(rows)
        squares += np.square((depth - row[rows, None] - column) * seen).sum()
    # Data of rank 1 leaves only rounding, or nothing.
    unit = max((squares / in_row.sum()) ** 0.5, 1e-16 * (abs(cap) - mean)) or 1.0
    share = cap / 2 if symmetric else 0.0
    return Problem(
        frozen(X), symmetric, alpha, cap, row + share, column + cap - share, float(unit)
    )


class Tally(NamedTuple):
    """The shortfalls of the estimates, gathered on the entries of one factor."""

    total: np.ndarray
    uses: np.ndarray
    squares: np.ndarray  # per row of X, whichever factor is tallied


class Piece:
    """The quadratic piece of the loss on which a pair of factors lies."""

    def __init__(self, X: np.ndarray, cap: float, A: np.ndarray, B: np.ndarray) -> None:
        self.X, self.cap = frozen(X), cap
        self.routes = np.empty(X.shape, np.min_scalar_type(A.shape[1] - 1))
        right = RightFactor(B.T)
        for rows in row_blocks(len(X), X.shape[1], 1 << 17):
            right.multiply(A[rows], argmin=self.routes[rows])

    def tally(self, A: np.ndarray, B: np.ndarray, by_column: bool = False) -> Tally:
        """Compare X with what any factors estimate along this piece's routes."""
        shape = (B if by_column else A).shape
        out = Tally(np.zeros(shape), np.zeros(shape), np.empty(len(A)))
        tally(self.X, self.cap, self.routes, frozen(A), frozen(B), by_column, *out)
        return out


def spread(factor: np.ndarray) -> np.ndarray:
    """Return each row's squared distance from its own mean, which ``alpha`` weighs."""
    return np.square(factor - factor.mean(axis=1, keepdims=True)).sum(axis=1)


def penalty(alpha: float, A: np.ndarray, B: np.ndarray) -> float:
    """Return what ``alpha`` adds to the squared residual."""
    return alpha and alpha * (spread(A).sum() + spread(B).sum())


class Point(NamedTuple):
    """A pair of factors, with how well they fit."""

    A: np.ndarray
    B: np.ndarray
    error: float  # the Frobenius residual on the known entries
    cost: float  # what solvers minimise: with stand-ins and the penalty


def evaluate(
    problem: Problem, A: np.ndarray, B: np.ndarray, squares: float | None = None
) -> Point:
    """Judge a pair of factors, whose squared residual may be known already."""
    if squares is None:
        squares = Piece(problem.X, problem.cap, A, B).tally(A, B).squares.sum()
    cost = squares + penalty(problem.alpha, A, B)
    if problem.known is not None:
        squares = Piece(problem.known, problem.cap, A, B).tally(A, B).squares.sum()
    return Point(A, B, float(squares) ** 0.5, float(cost) ** 0.5)
