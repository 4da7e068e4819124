"""Finding the training row that a row is close to, from a few numbers kept for each.

The loss of a row has many local minima, so projecting a training row afresh need not give
its fitted factors. A row that matches one up to rounding therefore gets those factors,
and their share fades out as it differs more. Any other row gets a neighbour's as a start.

No plainer rule keeps `transform` equal to `fit_transform`:

- Projecting the training rows afresh at the end of a fit cannot serve a symmetric model,
  whose rows are also its columns, and would change the answers of stored models.
- A hash of each row misses a row that has passed through float32 or a text file.
- Keeping the rows themselves would put the data in every stored model.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._base.arrays import row_blocks
from .._kernels.compiling.jit import read_only
from .._kernels.fit.exact import SKETCH_WIDTH, sketch
from .._kernels.fit.loss import Loss
from .._kernels.product.dense import RightFactor
from .problem import Problem, row_squares

# A *change* of a row is per entry, and relative to the training row's residual.
_SAME = 2e-3  # a smaller change is none; rounding to float32 lies far below
_NEW = 5e-2  # a larger one makes a new row; an independent row lies far above
_LEAST_RESIDUAL = 1e-2  # in the problem's unit; gives exact fits a tolerance
_ASSUMED_RESIDUAL = 0.05  # in format 1; low, since nothing confirms a match
_SEARCH_QUANTILE = 0.9  # of the residuals, so that outliers widen no search
_CANDIDATES = 8  # in a short sketch, the nearest need not be the right row
_NEIGHBOURS = 2048  # at most this many training rows are offered as starts
_NEIGHBOUR_SLACK = 2  # a start may be this much further than the nearest
# Stored sketches depend on these.
_MISSING, _UNREACHABLE = 0.0137, 1.0731  # of the span: data is unlikely to hold these
_DIRECTION_RANGE = 1 << 20


class Sketcher:
    """Sketches a row by its *components* along fixed random directions.

    All but the first ignore a constant added to the row.
    """

    def __init__(self, centre: np.ndarray, span: float) -> None:
        self.centre, self.span = centre, span
        # Stored sketches must match forever, hence RandomState and exact arithmetic.
        draws = np.random.RandomState(0).randint(
            -_DIRECTION_RANGE, _DIRECTION_RANGE, (len(centre), SKETCH_WIDTH), np.int64
        )
        draws[:, 1:] = draws[:, 1:] * len(draws) - draws[:, 1:].sum(axis=0)
        self.directions = draws.astype(float)
        self.norms = np.maximum(np.linalg.norm(self.directions, axis=0), 1)

    def __call__(self, X: np.ndarray) -> np.ndarray:
        out = np.zeros((len(X), SKETCH_WIDTH))
        stand_ins = _MISSING * self.span, _UNREACHABLE * self.span
        sketch(read_only(X), read_only(self.centre), *stand_ins, self.directions, out)
        return out


class Sketches(NamedTuple):
    """What is kept of each distinct training row, in the order of its first component.

    Only the first ``n_measured`` components are of the data: too few to solve for a row,
    even with its factors. The others are of its reconstruction, and so tell nothing new.
    """

    centre: np.ndarray  # (m,)
    span: float
    sketches: np.ndarray  # (n_distinct, SKETCH_WIDTH)
    rows: np.ndarray  # (n_distinct,): the training row behind each sketch
    n_measured: int
    residuals: np.ndarray | None  # (n_distinct,): root mean square; None in format 1


def _sketcher(problem: Problem) -> Sketcher:
    centre = problem.column_offset + problem.row_offset.mean()
    return Sketcher(centre, float(problem.loss.cap - centre.min() + problem.unit))


def first_duplicates(problem: Problem) -> np.ndarray:
    """Return for each row of the problem the first row that equals it."""
    sketches = _sketcher(problem)(problem.observed)
    _, first, inverse = np.unique(sketches[:, 0], return_index=True, return_inverse=True)
    equal = (sketches[first[inverse]] == sketches).all(axis=1)
    return np.where(equal, first[inverse], np.arange(len(sketches)))


def sketch_rows(
    problem: Problem, given: np.ndarray, A: np.ndarray, B: np.ndarray
) -> Sketches:
    """Sketch the problem's rows, also as ``given`` if they have been tidied since."""
    sketcher, (n, m) = _sketcher(problem), given.shape
    versions = [problem.observed]
    if not np.may_share_memory(given, problem.observed):
        versions.append(given)
    sketches = np.vstack([sketcher(X) for X in versions])
    residuals = np.concatenate([_residuals(X, problem.loss, A, B) for X in versions])
    _, distinct = np.unique(sketches[:, 0], return_index=True)
    sketches, rows = sketches[distinct], distinct % n

    n_free = m - A.shape[1] - 1  # what the factors and the residual leave unknown
    n_measured = int(np.clip(n_free // 2, 1, SKETCH_WIDTH))
    if n_measured < SKETCH_WIDTH:
        right = RightFactor(B.T)
        for block in row_blocks(len(rows), m):
            rebuilt = sketcher(right.multiply(A[rows[block]]))
            sketches[block, n_measured:] = rebuilt[:, n_measured:]
    return Sketches(
        sketcher.centre, sketcher.span, sketches, rows, n_measured, residuals[distinct]
    )


def _residuals(X: np.ndarray, loss: Loss, A: np.ndarray, B: np.ndarray) -> np.ndarray:
    return np.sqrt(row_squares(loss.without_floor().on(X), A, B) / X.shape[1])


class RowMatcher:
    """Searches the stored sketches, with the factors and scalars of their fit."""

    def __init__(
        self, kept: Sketches, A: np.ndarray, B: np.ndarray, loss: Loss, unit: float
    ) -> None:
        self.kept, self.A, self.B, self.loss = kept, A, B.astype(float), loss
        self.sketcher = Sketcher(kept.centre, kept.span)
        self.stride = math.ceil(len(kept.rows) / _NEIGHBOURS)
        self.neighbours = KDTree(kept.sketches[:: self.stride, 1:])
        residuals = kept.residuals
        if residuals is None:
            residuals = np.full(len(kept.rows), _ASSUMED_RESIDUAL * unit)
        self.scales = residuals + _LEAST_RESIDUAL * unit
        self.radius = _NEW * np.quantile(self.scales, _SEARCH_QUANTILE)

    def _keys(self, sketches: np.ndarray) -> np.ndarray:
        """Scale the measured components to differ about as much as entries do."""
        count = self.kept.n_measured
        return sketches[:, :count] / (self.sketcher.norms[:count] * count**0.5)

    def __call__(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each row a close training row, and its novelty, from 0 to 1."""
        sketches = self.sketcher(X)
        found, change = self._best_match(X, sketches)
        novelty = np.clip((change - _SAME) / (_NEW - _SAME), 0, 1)
        new = novelty == 1
        _, nearest = self.neighbours.query(sketches[new, 1:], eps=_NEIGHBOUR_SLACK)
        found[new] = nearest * self.stride
        return self.kept.rows[found], novelty

    @cached_property
    def _all_keys(self) -> KDTree:
        return KDTree(self._keys(self.kept.sketches), balanced_tree=False)

    def _candidates(self, sketches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gaps to the nearest keys, infinite if too far, and their indices."""
        stored, count = self.kept.sketches, self.kept.n_measured
        # For a few rows, the order of the first component spares a tree of all keys.
        reach = self.radius * self.sketcher.norms[0] * count**0.5
        starts = stored[:, 0].searchsorted(sketches[:, 0] - reach)
        stops = stored[:, 0].searchsorted(sketches[:, 0] + reach, side="right")
        if np.sum(stops - starts) + len(sketches) < len(stored):
            near = np.unique(np.concatenate([[0], *map(np.arange, starts, stops)]))
            tree = KDTree(self._keys(stored[near]))
        else:
            near, tree = np.arange(len(stored)), self._all_keys
        k = _CANDIDATES if count < SKETCH_WIDTH else [1]
        keys = self._keys(sketches)
        gaps, found = tree.query(keys, k, distance_upper_bound=self.radius)
        return gaps, near.take(found, mode="clip")

    def _best_match(
        self, X: np.ndarray, sketches: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the sketch from which each row has changed least, and by how much."""
        kept = self.kept
        gaps, candidates = self._candidates(sketches)
        found, least = np.zeros(len(X), np.intp), np.full(len(X), np.inf)
        for gap, candidate in zip(gaps.T, candidates.T, strict=True):
            rows = np.flatnonzero((gap < np.inf) & (least > 0))
            gap, candidate = gap[rows], candidate[rows]
            if kept.residuals is not None and len(rows):
                legs = self.A[kept.rows[candidate]].astype(float)
                residuals = _residuals(X[rows], self.loss, legs, self.B)
                gap = np.hypot(gap, residuals - kept.residuals[candidate])
            change = gap / self.scales[candidate]
            better = change < least[rows]
            found[rows[better]], least[rows[better]] = candidate[better], change[better]
        return found, least
