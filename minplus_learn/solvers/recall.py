"""Finding a row's nearest training row, from a few numbers kept for each.

The loss of a row has many local minima. Recalling a training row's own factors is what
makes ``transform`` agree with ``fit``, and a neighbour's factors are a good start.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..kernels.exact import SKETCH_WIDTH, sketch
from ..kernels.jit import frozen
from .problem import Problem

_NEIGHBOURS = 2048  # at most this many training rows are offered as starts
_MISSING, _UNREACHABLE = 0.0137, 1.0731  # values that data is unlikely to hold


class Sketcher:
    """Fixed random projections. All but the first ignore a constant added to a row."""

    def __init__(self, centre: np.ndarray, span: float) -> None:
        self.centre, self.span = centre, span
        # Stored sketches must match forever: a frozen generator, and exact arithmetic.
        draws = np.random.RandomState(0).randint(
            -(1 << 20), 1 << 20, (len(centre), SKETCH_WIDTH), np.int64
        )
        draws[:, 1:] = draws[:, 1:] * len(draws) - draws[:, 1:].sum(axis=0)
        self.directions = draws.astype(float)

    def __call__(self, X: np.ndarray) -> np.ndarray:
        out = np.zeros((len(X), SKETCH_WIDTH))
        stand_ins = _MISSING * self.span, _UNREACHABLE * self.span
        sketch(frozen(X), frozen(self.centre), *stand_ins, self.directions, out)
        return out


class Memory(NamedTuple):
    """The sketches of the training rows, in the order of their first number."""

    centre: np.ndarray
    span: float
    sketches: np.ndarray
    rows: np.ndarray  # the training row behind each sketch


def memorize(problem: Problem, given: np.ndarray) -> tuple[Memory, np.ndarray]:
    """Sketch the problem's rows, also as ``given`` if that had gaps since filled in.

    Returns the memory and, for each row, the first row that it cannot be told from.
    """
    centre = problem.column_offset + problem.row_offset.mean()
    span = float(problem.cap - centre.min() + problem.unit)
    sketcher, n = Sketcher(centre, span), len(given)
    versions = [given] if np.may_share_memory(given, problem.X) else [problem.X, given]
    sketches = np.vstack([sketcher(X) for X in versions])
    _, first, twin = np.unique(sketches[:, 0], return_index=True, return_inverse=True)
    same = (sketches[first[twin]] == sketches).all(axis=1)[:n]
    memory = Memory(centre, span, sketches[first], first % n)
    return memory, np.where(same, first[twin[:n]], np.arange(n))


class Recall:
    """A memory, made ready for searching."""

    def __init__(self, memory: Memory) -> None:
        self.memory, self.sketcher = memory, Sketcher(memory.centre, memory.span)
        self.stride = -(-len(memory.rows) // _NEIGHBOURS)
        self.tree = KDTree(memory.sketches[:: self.stride, 1:])

    def __call__(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a close training row for each row of X, and whether it is the same."""
        sketches, stored = self.sketcher(X), self.memory.sketches
        at = np.minimum(stored[:, 0].searchsorted(sketches[:, 0]), len(stored) - 1)
        same = (stored[at] == sketches).all(axis=1)
        at[~same] = self.tree.query(sketches[~same, 1:], eps=2)[1] * self.stride
        return self.memory.rows[at], same
