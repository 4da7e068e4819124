"""Many small regressions against one fixed factor: how rows get their features."""

from typing import NamedTuple

import numpy as np

from .._arrays import row_blocks
from ..kernels.jit import frozen
from ..kernels.simd import LANES
from .canonical import lowered
from .chebyshev import least_cover
from .newton import relax
from .problem import Piece, Problem, Tally, spread
from .soft import Cooler, SoftFactor, draw_columns, panels, schedule, window

_HOT, _COLD = 0.4, 0.1  # in units of the row's residual at the start
_STEPS, _FULL_STEPS = 8, 4
_MOMENTUM = 0.4
_EXACT_STEPS = 1
_TASK_ENTRIES = 1 << 20


class Basis(NamedTuple):
    """What placing a row needs from a fit."""

    B: np.ndarray
    typical: np.ndarray  # the factors of a row about which nothing is known
    cap: float
    unit: float
    alpha: float = 0.0


def placement_blocks(n: int, m: int) -> list[slice]:
    """Cut n rows of m columns into tasks of whole panels."""
    return list(row_blocks(n, 1, LANES * max(2, _TASK_ENTRIES // (LANES * m))))


class _Best:
    """The best factors so far for each row, with their tally."""

    def __init__(self, X: np.ndarray, basis: Basis, A: np.ndarray) -> None:
        self.X, self.basis = X, basis
        self.bounded = np.isinf(X).any(axis=1)
        self.A, self.tally, self.cost = self._judge(A)

    def _judge(self, A: np.ndarray) -> tuple[np.ndarray, Tally, np.ndarray]:
        """Shift each row to a mean residual of 0, which changes none of its routes."""
        B, _, cap, _, alpha = self.basis
        total, uses, squares = Piece(self.X, cap, A, B).tally(A, B)
        seen = np.maximum(uses.sum(axis=1), 1)
        shift = total.sum(axis=1) / seen
        shift[self.bounded] = 0  # there it could change which bounds hold
        A = A + shift[:, None]
        total, squares = total - uses * shift[:, None], squares - seen * shift**2
        cost = squares + alpha * spread(A) if alpha else squares
        return A, Tally(total, uses, squares), cost

    def offer(self, A: np.ndarray) -> None:
        """Keep the rows of A that do better."""
        A, tally, cost = self._judge(A)
        better = cost < self.cost
        for kept, new in zip(
            (self.A, self.cost, *self.tally), (A, cost, *tally), strict=True
        ):
            kept[better] = new[better]


def place(X: np.ndarray, basis: Basis, hints: np.ndarray | None = None) -> np.ndarray:
    """Return canonical factors A with ``A ⊗ B.T`` close to X. Rows do not interact.

    Each row starts from the better of its infinity-norm solution and its hint, anneals
    and ends with exact steps. It never ends worse than it started.
    """
    X = frozen(X)
    cover = least_cover(np.where(np.inf == X, basis.cap, X), basis.B)
    blank = np.isinf(cover[:, 0])
    cover[blank] = basis.typical
    best = _Best(X, basis, cover)
    if hints is not None:
        best.offer(np.where(blank[:, None], cover, hints))
    best.offer(np.where(blank[:, None], cover, _annealed(best)))
    for _ in range(_EXACT_STEPS):
        best.offer(relax(best.A, best.tally, basis.alpha))
    return lowered(best.A, basis.B)


def _annealed(best: _Best) -> np.ndarray:
    B, typical, cap, unit, alpha = best.basis
    (n, rank), m = best.A.shape, len(B)
    offsets = best.A.min(axis=1), (B + typical - typical.min()).min(axis=1)
    problem = Problem(best.X, False, alpha, cap, *offsets, unit)
    order = draw_columns(1, m, np.random.default_rng(0))
    rows = SoftFactor(problem, rank, np.repeat(order, panels(n), axis=0))
    fixed = SoftFactor(problem, rank, np.empty((panels(m), 0), np.int32), transposed=True)
    rows.load(best.A)
    fixed.load(B)
    seen = np.maximum(best.tally.uses.sum(axis=1), 1)
    residual = np.sqrt(np.maximum(best.tally.squares, 0) / seen) / unit
    rows.side.heat.ravel()[:n] = np.clip(residual, 1e-6, 1e12)

    widths = np.full(_STEPS, window(rank))
    widths[-_FULL_STEPS:] = order.size
    Cooler([rows], fixed, alpha)(
        schedule(_HOT, _COLD, np.ones(_STEPS), _MOMENTUM, widths)
    )
    return rows.read()
