"""A fitted factorization of a matrix: how it is finished, applied to rows and scored."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.workers import Report, Workers
from .._kernels.fit.loss import Loss
from .canonical import canonical, lowered, waypoint_order
from .huber import project_robustly
from .problem import Problem, row_squares, some_rows
from .projection import Basis, project, projection_blocks
from .restarts import Run
from .row_matching import RowMatcher, Sketches, first_duplicates, sketch_rows
from .waypoints import completed

_FOLDS = 5
_TIE = 1e-10  # in the problem's unit: above rounding, and far below any residual


class MatrixModel(NamedTuple):
    """Canonical factors in the data's float type, and what projecting new rows needs."""

    A: np.ndarray  # (n, rank)
    B: np.ndarray  # (m, rank)
    shift: np.ndarray  # the penalty applies to ``A + shift`` and ``B - shift``
    loss_fields: dict
    unit: float  # this and the next are as in `Problem`
    alpha: float
    tie: float  # as in `Basis`
    waypoints: np.ndarray | None  # the columns that are actual waypoints
    blank_columns: np.ndarray | None  # marks those of which the fit knew nothing, if any
    row_sketches: dict  # the fields of `Sketches`

    @property
    def loss(self) -> Loss:
        return Loss(**self.loss_fields)

    def residual(self, X: np.ndarray) -> float:
        """Return the Frobenius residual on the known entries, whatever the loss."""
        factors = self.A.astype(float), self.B.astype(float)
        return float(row_squares(Loss(self.loss.cap).on(X), *factors).sum()) ** 0.5


def finish(problem: Problem, run: Run, given: np.ndarray) -> MatrixModel:
    """Turn the best run into a model."""
    duplicates = first_duplicates(problem)  # equal rows must get equal features
    A, B, waypoints = run.best.A[duplicates], run.best.B, run.waypoints
    if waypoints is None:
        A, B = canonical(A, B, problem.symmetric)
    else:
        order = waypoint_order(A, A)
        A, waypoints = A[:, order], waypoints[order]
    shift = np.zeros(A.shape[1]) if problem.symmetric else A.min(axis=0)
    A = (A[duplicates] - shift).astype(given.dtype)
    B = A if problem.symmetric else (B + shift).astype(given.dtype)

    blank_columns = problem.blank_lines()[1] if problem.has_gaps else np.zeros(0, bool)
    stored = A.astype(float), B.astype(float)
    return MatrixModel(
        A=A,
        B=B,
        shift=shift,
        loss_fields=problem.loss._asdict(),
        unit=problem.unit,
        alpha=problem.alpha,
        tie=_TIE * problem.unit,
        waypoints=waypoints,
        blank_columns=blank_columns if blank_columns.any() else None,
        row_sketches=sketch_rows(problem, given, *stored)._asdict(),
    )


class _Projector:
    """Gives rows their left factors."""

    def __init__(self, model: MatrixModel) -> None:
        self.model = model
        self.basis = Basis(
            B=model.B - model.shift,
            typical=some_rows(model.A).mean(axis=0, dtype=float) + model.shift,
            loss=model.loss,
            unit=model.unit,
            alpha=model.alpha,
            tie=model.tie,
        )

    @cached_property
    def matcher(self) -> RowMatcher:
        model, sketches = self.model, Sketches(**self.model.row_sketches)
        return RowMatcher(sketches, model.A, model.B, model.loss, model.unit)

    def solve(self, X: np.ndarray, hints: np.ndarray | None = None) -> np.ndarray:
        """Project rows afresh."""
        model = self.model
        if model.blank_columns is not None:  # their legs are guesses, and would mislead
            X = np.where(model.blank_columns, X.dtype.type(np.nan), X)
        if model.waypoints is not None:
            return completed(X[:, model.waypoints], X, model.B, model.loss.cap)
        if hints is not None:
            hints = hints + model.shift
        solver = project if model.loss.threshold == np.inf else project_robustly
        return solver(X, self.basis, hints) - model.shift

    def features(self, X: np.ndarray, report: Report) -> np.ndarray:
        """Project rows, but give those close to a training row its fitted factors."""
        training_rows, novelty = self.matcher(X)
        A = self.model.A[training_rows].astype(float)
        if self.model.waypoints is not None:  # these legs are the entries themselves
            novelty = np.where(np.isnan(X).any(axis=1), novelty, 1)
        new = novelty > 0
        if new.any():
            fresh = self.solve(X if new.all() else X[new], A[new])
            share = novelty[new, None]
            A[new] = np.where(share == 1, fresh, A[new] + share * (fresh - A[new]))
        blended = new & (novelty < 1)
        if blended.any() and self.model.waypoints is None:
            A[blended] = lowered(A[blended], self.model.B.astype(float))
        return A

    def held_out(self, X: np.ndarray, report: Report) -> tuple[float, int]:
        """Predict each fold from the others. Return the squared error, and a count."""
        model, squares = self.model, 0.0
        folds = np.random.RandomState(0).permutation(X.shape[1]) % _FOLDS
        for fold in range(folds.max() + 1):
            hidden = folds == fold
            A = self.solve(np.where(hidden, X.dtype.type(np.nan), X))
            truth = Loss(model.loss.cap).on(X[:, hidden])
            squares += row_squares(truth, A, model.B[hidden].astype(float)).sum()
        return squares, int(np.count_nonzero(~np.isnan(X)))


def _signed(X: np.ndarray, blocks: list[slice], sign: int) -> Iterator[np.ndarray]:
    return (X[rows] if sign > 0 else -X[rows] for rows in blocks)


def features(
    model: MatrixModel, X: np.ndarray, sign: int, workers: Workers
) -> np.ndarray:
    """Return the left factors of ``sign * X``, in the float type of X."""
    blocks = projection_blocks(*X.shape)
    tasks = _signed(X, blocks, sign)
    parts = workers.map(
        _Projector.features, _Projector(model), tasks, len(blocks), "Placing"
    )
    A = np.empty((len(X), len(model.shift)), X.dtype)
    for rows, part in zip(blocks, parts, strict=True):
        A[rows] = part
    return A


def held_out_error(
    model: MatrixModel, X: np.ndarray, sign: int, workers: Workers
) -> float:
    """Predict each fold of columns of ``sign * X`` from the others. Return the RMSE."""
    blocks = projection_blocks(*X.shape)
    tasks = _signed(X, blocks, sign)
    parts = workers.map(
        _Projector.held_out, _Projector(model), tasks, len(blocks), "Scoring"
    )
    squares, count = np.sum(list(parts), axis=0)
    return float(np.sqrt(squares / count))
