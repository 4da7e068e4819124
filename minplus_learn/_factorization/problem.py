"""A matrix to factorize, and the loss of a pair of factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import (
    CACHED_ENTRIES,
    count_known,
    finite_range,
    finite_sample,
    row_blocks,
)
from .._base.tolerances import UNIT_ROUNDOFF
from .._kernels.compiling.jit import read_only
from .._kernels.fit.exact import tally
from .._kernels.fit.loss import Loss, Targets
from .._kernels.product.dense import RightFactor

ALL = slice(None)

_LARGEST_ALPHA = 1e12  # beyond it, the penalty's rounding would outweigh the data
_SAMPLE_ROWS = 4096
_LOW_QUANTILE = 0.02  # the floor is this quantile, mirrored about the least entry


@dataclass(frozen=True)
class Problem:
    """The data, with the offsets and the unit that make solvers blind to its scale."""

    targets: Targets  # of shape (n, m)
    symmetric: bool
    alpha: float
    row_offset: np.ndarray  # (n,); with `column_offset`, a fit of rank 1
    column_offset: np.ndarray  # (m,)
    unit: float  # the root mean square residual of that fit
    has_gaps: bool = False
    known: np.ndarray | None = None  # the data, if X has stand-ins for its gaps

    @property
    def X(self) -> np.ndarray:
        return self.targets.X

    @property
    def loss(self) -> Loss:
        return self.targets.loss

    @property
    def scale(self) -> float:
        """The Frobenius residual of the fit of rank 1, were no entry missing."""
        return self.unit * self.X.size**0.5

    @property
    def observed(self) -> np.ndarray:
        """The data without stand-ins."""
        return self.X if self.known is None else self.known

    @property
    def measured(self) -> Targets:
        """The known entries alone: gaps have neither a stand-in nor a floor."""
        return self.loss.without_floor().on(self.observed)

    def blank_lines(self) -> tuple[np.ndarray, np.ndarray]:
        """Mark the rows and the columns in which no entry is known."""
        in_row, in_column = count_known(self.observed)
        return in_row == 0, in_column == 0

    def filled(self, rows: np.ndarray | slice, columns: np.ndarray | slice) -> np.ndarray:
        """Copy part of X, with the cap for +inf and the fit of rank 1 for NaN."""
        part = self.X[rows][:, columns]
        part = self.loss.capped(part.astype(float))
        offsets = self.row_offset[rows, None], self.column_offset[columns]
        return np.add(*offsets, out=part, where=np.isnan(part))

    def centred(self, rows: slice, columns: slice) -> np.ndarray:
        """Like `filled`, but measured from the fit of rank 1 in the problem's unit."""
        part = self.filled(rows, columns)
        part -= self.row_offset[rows, None]
        part -= self.column_offset[columns]
        part /= self.unit
        return part


def make_problem(
    X: np.ndarray, *, symmetric: bool, alpha: float = 0.0, cap: float | None = None
) -> Problem:
    """Measure a matrix that has a finite entry, without a temporary of its size.

    An infinite entry stands for at least ``cap``: by default, the greatest finite one.
    """
    least, greatest = finite_range(X)
    cap = greatest if cap is None else cap
    n, m = X.shape

    # Offsets are found from the cap down, so that a large constant costs no precision.
    row_offset, in_row = np.zeros(n), np.zeros(n)
    column_offset, in_column = np.zeros(m), np.zeros(m)
    for rows, depth, known in _depths(X, cap):
        in_row[rows] = known.sum(axis=1)
        row_offset[rows] = depth.sum(axis=1) / np.maximum(in_row[rows], 1)
        column_offset += ((depth - row_offset[rows, None]) * known).sum(axis=0)
        in_column += known.sum(axis=0)
    column_offset /= np.maximum(in_column, 1)
    mean_depth = np.average(row_offset, weights=in_row)
    row_offset[in_row == 0] = mean_depth
    if symmetric:
        row_offset = column_offset = row_offset - mean_depth / 2

    squares = 0.0
    for rows, depth, known in _depths(X, cap):
        residuals = depth - row_offset[rows, None] - column_offset
        squares += np.square(residuals * known).sum()
    rank_one_error = (squares / in_row.sum()) ** 0.5
    # Data of rank 1 leaves only rounding, or nothing.
    unit = max(rank_one_error, UNIT_ROUNDOFF * (abs(cap) - mean_depth)) or 1.0

    rows_share = cap / 2 if symmetric else 0.0
    return Problem(
        targets=Loss(cap, _floor(X, least)).on(X),
        symmetric=symmetric,
        alpha=min(alpha, _LARGEST_ALPHA),
        row_offset=row_offset + rows_share,
        column_offset=column_offset + cap - rows_share,
        unit=float(unit),
        has_gaps=bool(in_row.sum() < X.size),
    )


def _depths(X: np.ndarray, cap: float) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Yield blocks of rows, their entries less the cap, and which of those are known."""
    for rows in row_blocks(*X.shape):
        depth = Loss(cap).capped(X[rows].astype(float)) - cap
        missing = np.isnan(depth)
        depth[missing] = 0
        yield rows, depth, ~missing


def _floor(X: np.ndarray, least: float) -> float:
    """Return the least value that a missing entry can plausibly have."""
    low_values = np.append(finite_sample(X), least)
    floor = least - (float(np.quantile(low_values, _LOW_QUANTILE)) - least)
    if X.shape[0] == X.shape[1] and np.isnan(X.diagonal()).all():
        floor = min(floor, 0.0)  # distances that were given without their zeros
    return max(floor, 0.0) if least >= 0 else floor


class Tally(NamedTuple):
    """The residuals ``X - estimate``, gathered on the legs of one factor."""

    sums: np.ndarray  # the factor's shape: of the entries whose route has that leg
    counts: np.ndarray  # likewise
    squares: np.ndarray  # (n,): per row of X, whichever factor is tallied


class Piece:
    """The quadratic piece of the loss on which a pair of factors lies.

    It is given by ``routes``, the paper's K: the waypoint of each entry's shortest route.
    """

    def __init__(self, targets: Targets, A: np.ndarray, B: np.ndarray) -> None:
        self.targets, X = targets, targets.X
        self.routes = np.empty(X.shape, np.min_scalar_type(A.shape[1] - 1))
        right = RightFactor(B.T)
        for rows in row_blocks(len(X), X.shape[1], CACHED_ENTRIES):
            right.multiply(A[rows], argmin=self.routes[rows])

    def tally(self, A: np.ndarray, B: np.ndarray, by_column: bool = False) -> Tally:
        """Compare X with what any factors estimate along this piece's routes."""
        shape = (B if by_column else A).shape
        out = Tally(np.zeros(shape), np.zeros(shape), np.zeros(len(A)))
        left, right = (read_only(factor.astype(float, copy=False)) for factor in (A, B))
        tally(self.targets, self.routes, left, right, by_column, *out)
        return out


def row_squares(targets: Targets, A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return the loss of each row."""
    return Piece(targets, A, B).tally(A, B).squares


def clipped(
    X: np.ndarray, A: np.ndarray, B: np.ndarray, below: float, above: float
) -> np.ndarray:
    """Return X with each finite entry at most so far below and above its estimate."""
    if below == above == np.inf:
        return X
    right, out = RightFactor(B.T), np.array(X, order="C")
    for rows in row_blocks(*X.shape):
        estimate, block = right.multiply(A[rows]), out[rows]
        nearer = np.clip(block, estimate - below, estimate + above)
        np.copyto(block, nearer, where=np.isfinite(block))
    return out


def some_rows(factor: np.ndarray) -> np.ndarray:
    """Return evenly spaced rows, enough for a mean."""
    return factor[:: 1 + len(factor) // _SAMPLE_ROWS]


def scatter(factor: np.ndarray) -> np.ndarray:
    """Return each row's squared distance from its own mean, for the penalty."""
    return np.square(factor - factor.mean(axis=1, keepdims=True)).sum(axis=1)


def penalty(alpha: float, A: np.ndarray, B: np.ndarray) -> float:
    """Return what ``alpha`` adds to the squared residual."""
    if alpha == 0:
        return 0.0
    return alpha * (scatter(A).sum() + scatter(B).sum())


class Point(NamedTuple):
    """A pair of factors, with how well they fit."""

    A: np.ndarray
    B: np.ndarray
    error: float  # the root of the loss on the known entries
    cost: float  # what solvers minimise: with the gaps and the penalty


def evaluate(
    problem: Problem, A: np.ndarray, B: np.ndarray, squares: float | None = None
) -> Point:
    """Judge a pair of factors, whose squared residual may be known already."""
    if squares is None:
        squares = row_squares(problem.targets, A, B).sum()
    cost = squares + penalty(problem.alpha, A, B)
    if problem.has_gaps:
        squares = row_squares(problem.measured, A, B).sum()
    return Point(A, B, float(squares) ** 0.5, float(cost) ** 0.5)
