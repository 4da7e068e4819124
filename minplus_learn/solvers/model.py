"""A fitted factorization: how it is finished, applied to rows and scored."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._parallel import Report, Workers
from ..kernels.product import multiply
from .canonical import canonical, component_order
from .placement import Basis, place, placement_blocks
from .problem import Problem, evaluate
from .recall import Memory, Recall, memorize
from .search import Run
from .waypoints import completed

_FOLDS = 5


class Model(NamedTuple):
    """Canonical factors in the data's float type, and what placing new rows needs."""

    A: np.ndarray
    B: np.ndarray
    shift: np.ndarray  # ``A + shift`` and ``B - shift`` are what ``alpha`` weighed
    cap: float
    unit: float
    alpha: float
    waypoints: np.ndarray | None
    memory: tuple  # the fields of a `Memory`


def finish(problem: Problem, run: Run, given: np.ndarray) -> tuple[Model, float]:
    """Turn the best run into a model. Return it with its Frobenius residual."""
    memory, twins = memorize(problem, given)
    A, B, waypoints = run.best.A[twins], run.best.B, run.waypoints
    if waypoints is None:
        A, B = canonical(A, B, problem.symmetric)
    else:
        order = component_order(A, A)
        A, waypoints = A[:, order], waypoints[order]
    shift = np.zeros(A.shape[1]) if problem.symmetric else A.min(axis=0)
    A = (A[twins] - shift).astype(given.dtype)
    B = A if problem.symmetric else (B + shift).astype(given.dtype)
    model = Model(
        A, B, shift, problem.cap, problem.unit, problem.alpha, waypoints, tuple(memory)
    )
    return model, evaluate(problem, A.astype(float), B.astype(float)).error


class _Placer:
    """Gives rows their left factors."""

    def __init__(self, model: Model) -> None:
        self.model, self.recall = model, Recall(Memory(*model.memory))
        typical = model.A[:: 1 + len(model.A) // 4096].mean(axis=0, dtype=float)
        self.basis = Basis(
            model.B - model.shift,
            typical + model.shift,
            model.cap,
            model.unit,
            model.alpha,
        )

    def solve(self, X: np.ndarray, hints: np.ndarray | None = None) -> np.ndarray:
        model = self.model
        if model.waypoints is not None:
            return completed(X[:, model.waypoints], X, model.B, model.cap)
        hints = None if hints is None else hints + model.shift
        return place(X, self.basis, hints) - model.shift

    def features(self, X: np.ndarray, report: Report) -> np.ndarray:
        rows, known = self.recall(X)
        A = self.model.A[rows].astype(float)
        if not known.all():
            A[~known] = self.solve(X[~known] if known.any() else X, A[~known])
        return A

    def held_out(self, X: np.ndarray, report: Report) -> tuple[float, int]:
        model, squares = self.model, 0.0
        folds = np.random.RandomState(0).permutation(X.shape[1]) % _FOLDS
        for fold in range(folds.max() + 1):
            hidden = folds == fold
            A = self.solve(np.where(hidden, X.dtype.type(np.nan), X))
            estimate, truth = multiply(A, model.B[hidden].T.astype(float)), X[:, hidden]
            short = np.minimum(estimate - model.cap, 0)
            squares += np.nansum(np.where(truth == np.inf, short, estimate - truth) ** 2)
        return squares, int(np.count_nonzero(X == X))


def _signed(X: np.ndarray, blocks: list[slice], sign: int) -> Iterator[np.ndarray]:
    return (X[rows] if sign > 0 else -X[rows] for rows in blocks)


def features(model: Model, X: np.ndarray, sign: int, workers: Workers) -> np.ndarray:
    """Return the left factors of ``sign * X``, in the float type of X."""
    blocks, A = placement_blocks(*X.shape), np.empty((len(X), len(model.shift)), X.dtype)
    tasks = _signed(X, blocks, sign)
    parts = workers.map(_Placer.features, _Placer(model), tasks, len(blocks), "Placing")
    for rows, part in zip(blocks, parts, strict=True):
        A[rows] = part
    return A


def held_out_error(model: Model, X: np.ndarray, sign: int, workers: Workers) -> float:
    """Predict each fold of columns of ``sign * X`` from the others. Return the RMSE."""
    blocks = placement_blocks(*X.shape)
    tasks = _signed(X, blocks, sign)
    parts = workers.map(_Placer.held_out, _Placer(model), tasks, len(blocks), "Scoring")
    squares, count = np.sum(list(parts), axis=0)
    if not count:
        raise ValueError("Every entry of X is missing, so there is nothing to score.")
    return float(np.sqrt(squares / count))
