"""Factors in the kernels' float32 layout, moved by Newton steps on the soft minimum."""

import numpy as np

from ..kernels.simd import LANES, aligned_zeros
from ..kernels.soft import GROUP, SCRATCH_ROWS, Side, pack, soft_steps
from .problem import Problem

MAX_COLUMNS = 2048
"""Each panel of rows anneals on at most this many columns, which bounds the memory."""

_DAMPING = 0.03  # added to each curvature, in columns served
_REVIVAL = -4.0  # an entry that serves under 2 ** this many columns counts as idle


def draw_columns(n_panels: int, m: int, rng: np.random.Generator) -> np.ndarray:
    """Give each panel of rows its own random order of columns, padded with -1."""
    count = min(m, MAX_COLUMNS)
    columns = np.full((n_panels, count + -count % GROUP), -1, np.int32)
    if m == count:
        columns[:, :count] = rng.permuted(np.tile(np.arange(m), (n_panels, 1)), axis=1)
    else:
        for panel in columns:
            panel[:count] = rng.choice(m, count, replace=False)
    return columns


def panels(n: int) -> int:
    """Count the panels that hold n rows."""
    return -(-n // LANES)


class SoftFactor:
    """One factor, measured from its offsets in the problem's unit, and its data."""

    def __init__(
        self, problem: Problem, rank: int, columns: np.ndarray, transposed: bool = False
    ) -> None:
        offsets = problem.row_offset, problem.column_offset
        self.offset, other = offsets[::-1] if transposed else offsets
        self.unit, self.n, self.m = problem.unit, len(self.offset), len(other)
        count = panels(self.n)
        data = aligned_zeros((count, columns.shape[1], LANES))
        if data.size:
            view = data.view(np.int32)
            pack(
                problem.X,
                transposed,
                self.offset,
                other,
                self.unit,
                problem.cap,
                columns,
                view,
            )
        self.side = Side(
            data=data,
            columns=np.maximum(columns, 0),
            heat=np.ones((count, LANES), np.float32),
            state=aligned_zeros((count, rank, LANES)),
            velocity=aligned_zeros((count, rank, LANES)),
            factor=aligned_zeros((count * LANES, rank)),
            loss=aligned_zeros((count, LANES)),
        )

    @property
    def values(self) -> np.ndarray:
        """A copy of the factor, in the problem's unit."""
        return self.side.factor[: self.n].copy()

    @values.setter
    def values(self, values: np.ndarray) -> None:
        factor, state = self.side.factor, self.side.state
        factor[: self.n] = values
        state[...] = factor.reshape(len(state), LANES, -1).swapaxes(1, 2)
        self.side.velocity[...] = 0

    def load(self, factor: np.ndarray) -> None:
        """Set the factor from the data's units."""
        self.values = np.clip((factor - self.offset[:, None]) / self.unit, -1e15, 1e15)

    def read(self) -> np.ndarray:
        """Return the factor in the data's units."""
        return self.values.astype(float) * self.unit + self.offset[:, None]

    @property
    def coverage(self) -> float:
        """The share of the columns that each panel holds."""
        return min(1.0, self.side.columns.shape[1] / self.m)


def cool(
    moving: list[SoftFactor],
    fixed: SoftFactor | None,
    temperatures: np.ndarray,
    rates: np.ndarray,
    widths: np.ndarray,
    *,
    alpha: float,
    momentum: float,
    first: int = 0,
) -> None:
    """Take a step at each temperature, on about ``widths[step]`` columns of each row.

    One moving factor with none fixed is a symmetric problem. The windows of columns
    follow one another, from slot ``first``.
    """
    windows = np.zeros((len(temperatures), 2, 2), np.int64)
    shrink, share = np.zeros(2, np.float32), np.ones(len(temperatures))
    for s, factor in enumerate(moving):
        slots = factor.side.columns.shape[1]
        width = np.minimum(-(-widths // GROUP) * GROUP, slots)
        windows[:, s, 1] = width
        windows[:, s, 0] = (first * GROUP + np.cumsum(width) - width) % slots
        shrink[s] = min(alpha, 1e12) * factor.coverage / slots
        share = np.minimum(share, factor.coverage * width / slots)
    sides = moving[0].side, (fixed or moving[-1]).side
    schedule = np.array([temperatures, rates, _REVIVAL + np.log2(share)], np.float32)
    scratch = aligned_zeros((sides[0].state.shape[1], SCRATCH_ROWS, LANES))
    soft_steps(
        sides,
        len(moving),
        schedule[0],
        schedule[1],
        schedule[2],
        windows,
        momentum,
        _DAMPING,
        shrink,
        scratch,
        1.0,
    )
