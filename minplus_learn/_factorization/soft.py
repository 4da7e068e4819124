"""Factors in the kernels' float32 layout, moved by Newton steps on the soft minimum."""

import math

import numpy as np

from .._kernels.compiling.vectors import LANES, aligned_zeros
from .._kernels.fit.soft import (
    FAR,
    GROUP,
    MOMENTUM,
    RATE,
    TEMPERATURE,
    WIDTH,
    Slab,
    pack,
    soft_steps,
)
from .problem import Problem
from .soft_products import BLOCK_PANELS, LEAST_RANK, product_steps

MAX_COLUMNS = 2048
"""Each panel of rows anneals on at most this many columns, which bounds the memory."""

_LEAST_WINDOW = 128
_WINDOW_PER_WAYPOINT = 4  # a narrower one overfits at high ranks, by up to 29%


def draw_columns(n: int, m: int, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Give each panel of n rows a random order of columns, padded with -1."""
    sharing = BLOCK_PANELS if rank >= LEAST_RANK else 1
    count, n_panels = min(m, MAX_COLUMNS), math.ceil(panels(n) / sharing)
    columns = np.full((n_panels, GROUP * math.ceil(count / GROUP)), -1, np.int32)
    if m == count:
        columns[:, :count] = rng.permuted(np.tile(np.arange(m), (n_panels, 1)), axis=1)
    else:
        for panel in columns:
            panel[:count] = rng.choice(m, count, replace=False)
    return columns.repeat(sharing, axis=0)[: panels(n)]


def window(rank: int) -> int:
    """Count the columns that a hot step looks at. Their noise helps it explore."""
    return max(_LEAST_WINDOW, _WINDOW_PER_WAYPOINT * rank)


def panels(n: int) -> int:
    """Count the panels that hold n rows."""
    return math.ceil(n / LANES)


class SoftFactor:
    """One factor, measured from its offsets in the problem's unit, and its data."""

    def __init__(
        self, problem: Problem, rank: int, columns: np.ndarray, transposed: bool = False
    ) -> None:
        self.offset, other = problem.row_offset, problem.column_offset
        if transposed:
            self.offset, other = other, self.offset
        self.unit, self.n = problem.unit, len(self.offset)
        count = panels(self.n)
        data = aligned_zeros((count, columns.shape[1], LANES))
        if data.size:
            centring = self.offset, other, self.unit
            pack(problem.targets, transposed, *centring, columns, data.view(np.int32))
        self.side = Slab(
            data=data,
            columns=np.maximum(columns, 0),
            heat=np.ones((count, LANES), np.float32),
            state=aligned_zeros((count, rank, LANES)),
            velocity=aligned_zeros((count, rank, LANES)),
            factor=aligned_zeros((count * LANES, rank)),
            loss=aligned_zeros((count, LANES)),
            coverage=min(1.0, columns.shape[1] / len(other)),
            threshold=problem.loss.threshold / self.unit,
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
        self.values = np.clip((factor - self.offset[:, None]) / self.unit, -FAR, FAR)

    def read(self) -> np.ndarray:
        """Return the factor in the data's units."""
        return self.values.astype(float) * self.unit + self.offset[:, None]


def schedule(
    hot: float, cold: float, rates: np.ndarray, momentum: float, widths: np.ndarray | int
) -> np.ndarray:
    """List steps that cool at an even ratio, each on about ``widths`` columns a row."""
    steps = np.empty((len(rates), 4), np.float32)
    progress = np.arange(len(rates)) / max(1, len(rates) - 1)
    steps[:, TEMPERATURE] = hot * (cold / hot) ** progress
    steps[:, RATE] = np.minimum(rates, 1)
    steps[:, MOMENTUM] = momentum
    steps[:, WIDTH] = widths
    return steps


def soft_newton(
    moving: list[SoftFactor],
    fixed: SoftFactor | None,
    steps: np.ndarray,
    alpha: float,
    first: int = 0,
) -> None:
    """Follow a `schedule`, with windows of columns that begin at group ``first``.

    One moving factor with none fixed is a symmetric problem.
    """
    other = moving[-1] if fixed is None else fixed
    sides, n_taken = (moving[0].side, other.side), 0
    if other.side.factor.shape[1] >= LEAST_RANK and np.all(sides[0].heat == 1):
        hot = steps[steps[:, RATE] > 0]  # a last step with no rate measures the loss
        n_taken, first = product_steps(sides, len(moving), hot, first, alpha)
    if n_taken < len(steps):
        soft_steps(sides, len(moving), steps[n_taken:], first, float(alpha))
