"""Projection: rows get their features by small regressions against one fixed factor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import row_blocks
from .._base.blas import one_blas_thread
from .._kernels.compiling.vectors import LANES
from .._kernels.fit.loss import Loss, Targets
from .._regression.chebyshev import least_cover
from .canonical import lowered
from .gaps import repaired
from .newton import jacobi_update
from .problem import Piece, Problem, Tally, scatter
from .soft import SoftFactor, draw_columns, panels, schedule, soft_newton, window


@dataclass(frozen=True)
class _Cooling:
    """The soft steps. They are few and mild, since a row starts close to a minimum."""

    hot: float = 0.4  # in units of the row's residual at the start, like the next
    cold: float = 0.1
    heat_range: tuple[float, float] = (1e-6, 1e12)  # of that residual, to suit float32
    steps: int = 8
    full_steps: int = 4  # the last steps look at all columns, to shed the windows' noise
    momentum: float = 0.4
    rough_hot: float = 0.2  # for `project_roughly`; in the problem's unit, like the next
    rough_cold: float = 0.1
    nearness: float = 0.3  # the temperature at which its start weighs the columns
    rough_steps: int = 2


_COOLING = _Cooling()
_TINY = 1e-20  # so that a waypoint near no column still has weights
_TASK_ENTRIES = 1 << 20  # some milliseconds of work


class Basis(NamedTuple):
    """What projecting a row needs from a fit. The others are those of its `Problem`."""

    B: np.ndarray  # (m, rank); float32 is twice as fast, if the data has no large offset
    typical: np.ndarray  # (rank,): the mean of the fitted rows' legs
    loss: Loss
    unit: float
    alpha: float = 0.0
    tie: float = 0.0  # of routes this close, the first counts, whatever the rounding


def projection_blocks(n: int, m: int) -> list[slice]:
    """Cut n rows of m columns into tasks of whole panels."""
    panels_per_task = max(2, _TASK_ENTRIES // (LANES * m))
    return list(row_blocks(n, 1, LANES * panels_per_task))


class _Best:
    """The best factors so far for each row, with their tally."""

    def __init__(self, X: np.ndarray, basis: Basis, A: np.ndarray) -> None:
        self.targets, self.basis = basis.loss.without_floor().on(X), basis
        self.has_bounds = np.isinf(X).any(axis=1)
        self.A, self.tally, self.cost = self._judge(A)

    def _judge(self, A: np.ndarray) -> tuple[np.ndarray, Tally, np.ndarray]:
        """Shift each row to a mean residual of 0, which changes none of its routes."""
        basis = self.basis
        handicaps = basis.tie * np.arange(A.shape[1])
        piece = Piece(self.targets, A + handicaps, basis.B)
        sums, counts, squares = piece.tally(A, basis.B)
        n_known = np.maximum(counts.sum(axis=1), 1)
        shift = sums.sum(axis=1) / n_known
        shift[self.has_bounds] = 0  # there it could change which bounds hold
        A = A + shift[:, None]
        sums = sums - counts * shift[:, None]
        squares = squares - n_known * shift**2
        cost = squares + basis.alpha * scatter(A) if basis.alpha else squares
        return A, Tally(sums, counts, squares), cost

    def offer(self, A: np.ndarray) -> None:
        """Keep the rows of A that do better."""
        A, tally, cost = self._judge(A)
        better = cost < self.cost
        self.A[better], self.cost[better] = A[better], cost[better]
        for kept, new in zip(self.tally, tally, strict=True):
            kept[better] = new[better]


def project(X: np.ndarray, basis: Basis, hints: np.ndarray | None = None) -> np.ndarray:
    """Find canonical factors A with ``A ⊗ B.T`` close to X. Rows do not interact.

    Each row starts from the better of its infinity-norm solution and its hint, anneals
    and ends with an exact step. It then never ends worse than it started.

    Parameters
    ----------
    X : ndarray of shape (n, m)
        The rows.
    basis : Basis
        The fixed factor B, of shape (m, rank).
    hints : ndarray of shape (n, rank), default=None
        A second start for each row.

    Returns
    -------
    ndarray of shape (n, rank)
        A row with no known entry gets the typical legs.
    """
    cover = least_cover(basis.loss.capped(X), basis.B)
    is_blank = np.isinf(cover[:, :1])
    best = _Best(X, basis, np.where(is_blank, basis.typical, cover))
    if hints is not None:
        best.offer(hints)
    best.offer(_annealed(best))
    best.offer(jacobi_update(best.A, best.tally, basis.alpha))
    A = np.where(is_blank, basis.typical, best.A)
    if np.isnan(X.min()):
        A = repaired(X, basis.loss, basis.unit, basis.alpha, A, basis.B, basis.typical)
    return lowered(A, basis.B)


def project_roughly(X: np.ndarray, basis: Basis) -> np.ndarray:
    """Like `project` for rows without gaps, but several times quicker and less exact.

    A leg starts from the row's mean over the columns near its waypoint, and takes two
    soft steps. As features, such legs are as good.
    """
    B = basis.B
    excess = B - B.min(axis=1, keepdims=True)
    nearness = np.exp(-excess / (_COOLING.nearness * basis.unit)) + _TINY
    nearness /= nearness.sum(axis=1, keepdims=True)
    nearness /= nearness.sum(axis=0)
    with one_blas_thread():
        A = basis.loss.capped(X) @ nearness - (nearness * B).sum(axis=0)
    hot, cold = _COOLING.rough_hot, _COOLING.rough_cold
    steps = schedule(hot, cold, np.ones(_COOLING.rough_steps), _COOLING.momentum, len(B))
    return _soft_steps(basis.loss.on(X), basis, A, 1.0, steps)


def _annealed(best: _Best) -> np.ndarray:
    """Take a few soft steps from the best factors, each row at its own temperature."""
    basis = best.basis
    n_known = np.maximum(best.tally.counts.sum(axis=1), 1)
    residual = np.sqrt(np.maximum(best.tally.squares, 0) / n_known)
    widths = np.full(_COOLING.steps, window(basis.B.shape[1]))
    widths[-_COOLING.full_steps :] = len(basis.B)
    rates = np.ones(_COOLING.steps)
    steps = schedule(_COOLING.hot, _COOLING.cold, rates, _COOLING.momentum, widths)
    with np.errstate(over="ignore"):  # the clip bounds an infinite ratio too
        heat = np.clip(residual / basis.unit, *_COOLING.heat_range)
    return _soft_steps(best.targets, basis, best.A, heat, steps)


def _soft_steps(
    targets: Targets,
    basis: Basis,
    A: np.ndarray,
    heat: np.ndarray | float,
    steps: np.ndarray,
) -> np.ndarray:
    (n, rank), m = A.shape, len(basis.B)
    problem = Problem(
        targets=targets,
        symmetric=False,
        alpha=basis.alpha,
        row_offset=A.min(axis=1).astype(float),
        column_offset=(basis.B + basis.typical - basis.typical.min()).min(axis=1),
        unit=basis.unit,
    )
    # Every panel sees the columns in one order, so that a row's position is irrelevant.
    order = draw_columns(1, m, rank, np.random.default_rng(0))
    moving = SoftFactor(problem, rank, np.repeat(order, panels(n), axis=0))
    fixed = SoftFactor(problem, rank, np.empty((panels(m), 0), np.int32), transposed=True)
    moving.load(A)
    fixed.load(basis.B)
    moving.side.heat.ravel()[:n] = heat
    soft_newton([moving], fixed, steps, basis.alpha)
    return moving.read()
