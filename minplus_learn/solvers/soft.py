"""Factors in the kernels' float32 layout, moved by Newton steps on the soft minimum."""

import numpy as np

from ..kernels.simd import LANES, aligned_zeros
from ..kernels.soft import GROUP, SCRATCH_ROWS, USE, Side, pack, soft_steps
from .problem import Problem

MAX_COLUMNS = 2048
"""Each panel of rows anneals on at most this many columns, which bounds the memory."""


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


def window(rank: int) -> int:
    """Count the columns that a hot step looks at. Their noise helps it explore."""
    return max(128, 4 * rank)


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
        self.unit, self.n = problem.unit, len(self.offset)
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
                problem.floor,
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
            coverage=min(1.0, columns.shape[1] / len(other)),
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


def schedule(
    hot: float, cold: float, rates: np.ndarray, momentum: float, widths: np.ndarray | int
) -> np.ndarray:
    """List steps that cool at an even ratio, each on about ``widths`` columns a row."""
    steps = np.empty((len(rates), 4), np.float32)
    steps[:, 0] = hot * (cold / hot) ** (np.arange(len(rates)) / max(1, len(rates) - 1))
    steps[:, 1], steps[:, 2], steps[:, 3] = np.minimum(rates, 1), momentum, widths
    return steps


class SoftNewton:
    """Moves some factors. One moving factor with none fixed is a symmetric problem."""

    def __init__(
        self, moving: list[SoftFactor], fixed: SoftFactor | None, alpha: float
    ) -> None:
        self.sides = moving[0].side, (fixed or moving[-1]).side
        self.n_moving, self.alpha = len(moving), float(alpha)
        self.scratch = aligned_zeros((self.sides[0].state.shape[1], SCRATCH_ROWS, LANES))

    def run(self, steps: np.ndarray, first: int = 0) -> None:
        """Follow a `schedule`, with windows of columns that begin at group ``first``."""
        soft_steps(self.sides, self.n_moving, steps, first, self.alpha, self.scratch, 1.0)

    @property
    def uses(self) -> np.ndarray:
        """How many entries each component served in the last step."""
        return self.scratch[:, USE].sum(axis=1)
