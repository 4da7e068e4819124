"""One stage of a run: Levenberg-Marquardt steps at one temperature."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from ..._kernels.fit.linear_routes import Scratch, normal_equations
from .design import Design, capped
from .ridge import Ridge

LEAST_GAIN = 1e-4
"""A step that lowers the cost by a smaller share is the last of its stage."""
EXACT = 1e-10
"""A residual below this, in standard units, is rounding."""

_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-10  # of a route's weight
_EASING, _STIFFENING = 3, 30  # of the damping, after a good step and after a failed one
_LEAST_SOFT_GAIN = 3e-3  # the next stage goes on anyway
_MOST_HALVINGS = 4
_KINK_PRICE = 1.0  # further parameters for each, since kinks choose where they lie


@dataclass(frozen=True)
class Routes:
    """One group of routes, or two. The estimate is one's minimum less the other's."""

    coefficients: np.ndarray  # (n_groups, rank, n_features + n_targets): slopes first
    is_dropped: np.ndarray  # (n_groups, rank, n_targets)

    @property
    def slopes(self) -> np.ndarray:
        return self.coefficients[:, :, : -self.is_dropped.shape[2]]

    @property
    def intercepts(self) -> np.ndarray:
        """The intercepts for each target, which are infinite for a dropped route."""
        finite = self.coefficients[:, :, -self.is_dropped.shape[2] :]
        return np.where(self.is_dropped, np.inf, finite)

    def lengths(self, design: Design, target: int) -> Iterator[np.ndarray]:
        """Yield an array of shape (n_rows, rank) for each group."""
        for slopes, intercepts in zip(self.slopes, self.intercepts, strict=True):
            lengths = design.Z[:, :-1] @ slopes.T
            lengths += intercepts[:, target]
            yield lengths

    def residuals(self, design: Design) -> np.ndarray:
        """Return the targets less their estimates."""
        residuals = design.Y.copy()
        for target, own in enumerate(residuals):
            first, *others = (each.min(axis=1) for each in self.lengths(design, target))
            own -= first - sum(others)
        return residuals


@dataclass(frozen=True)
class Solution:
    """Routes, with what the stage that found them learnt of the data."""

    routes: Routes
    ridge: Ridge
    residuals: np.ndarray  # (n_targets, n_rows)
    error: float  # their mean size, in the norm of the fit
    scale: float  # the same without gross outliers, which the 1-norm allows
    n_parameters: float = 0.0  # that the ridge leaves free
    price: float = 1.0  # the factor by which those would raise the error on new rows

    @classmethod
    def measured(
        cls,
        design: Design,
        routes: Routes,
        ridge: Ridge,
        residuals: np.ndarray,
        norm: float,
        n_parameters: float = 0.0,
    ) -> "Solution":
        """Sum up some residuals. The price is that of generalised cross-validation."""
        sizes, n = np.abs(residuals), design.n_effective
        error, scale = (
            (np.vdot(design.weights, each**norm) / design.total_weight) ** (1 / norm)
            for each in (sizes, capped(sizes, design.weights, norm))
        )
        price = n / max(n - n_parameters, 1) * np.exp(_KINK_PRICE * n_parameters / n)
        sums = max(error, EXACT), max(scale, EXACT), n_parameters, price
        return cls(routes, ridge, residuals, *sums)

    def beats(self, other: "Solution") -> bool:
        """Tell whether these routes promise a lower error on new rows."""
        comparable = other.scale + self.error - other.error
        return comparable * self.price < other.scale * other.price


class Stage(NamedTuple):
    """The settings of one stage."""

    temperature: float
    n_steps: int
    rate: float  # the share of a whole step that is tried first
    norm: float
    rounding: float = 1.0  # of the 1-norm's corner, in median residuals


def run_stage(design: Design, start: Solution, stage: Stage) -> Solution:
    """Lower the penalised loss, and then estimate the ridge again."""
    weights = design.weights
    if stage.norm == 1:
        weights = _reweighted(weights, start.residuals, stage.rounding)
    sizes, total = np.abs(start.residuals), float(weights.sum())
    squares = np.vdot(weights * sizes, capped(sizes, weights, stage.norm))
    squares = max(squares, total * EXACT**2)
    noise = squares / max(design.n_effective - start.n_parameters, 1)
    penalty = start.ridge.penalty(noise, start.routes.coefficients.shape)
    cost = _Cost(design, weights, penalty, stage.temperature)
    least_gain = (_LEAST_SOFT_GAIN if stage.temperature else LEAST_GAIN) * squares
    point = _descend(cost, start, stage, total, least_gain)

    influence = cost.solve(point.gram, _LEAST_DAMPING * total, point.gram)
    ridge = start.ridge.estimated(point.routes.coefficients, influence)
    found = point.routes, ridge, point.residuals
    return Solution.measured(design, *found, stage.norm, float(influence.trace()))


def _reweighted(
    weights: np.ndarray, residuals: np.ndarray, rounding: float
) -> np.ndarray:
    """Return weights under which squared errors stand for absolute ones."""
    sizes = np.abs(residuals)
    corner = max(rounding * np.median(sizes[weights > 0]), EXACT)
    return weights * corner / np.maximum(sizes, corner)


class _Point(NamedTuple):
    """Routes, and the quadratic that approximates the cost around them."""

    routes: Routes
    cost: float
    residuals: np.ndarray
    downhill: np.ndarray  # minus half the gradient
    gram: np.ndarray  # half the curvature, without the penalty


class _Cost(NamedTuple):
    """The weighted squared residuals of a soft minimum, plus the penalty."""

    design: Design
    weights: np.ndarray
    penalty: np.ndarray
    temperature: float

    def at(self, routes: Routes) -> _Point:
        design, flat = self.design, routes.coefficients.ravel()
        n_groups, rank, width = routes.coefficients.shape
        n_routes, n_columns = n_groups * rank, design.Z.shape[1]
        n_products = n_columns * (n_columns + 1) // 2
        lengths, shares = np.empty((2, n_routes))
        scratch = Scratch(lengths, np.empty(n_routes, int), shares, np.empty(n_products))
        coefficients = np.empty((n_columns, n_routes))
        coefficients[:-1] = routes.slopes.reshape(n_routes, -1).T

        pull = self.penalty @ flat
        residuals, downhill = np.zeros(design.Y.shape), -pull.reshape(n_routes, width)
        gram = np.zeros((n_routes, width, n_routes, width))
        for target, intercepts in enumerate(routes.intercepts.reshape(n_routes, -1).T):
            coefficients[-1] = intercepts
            gradient = np.zeros((n_routes, n_columns))
            packed = np.zeros((n_routes, n_routes, n_products))
            data = design.Z, design.Y[target], self.weights[target]
            results = residuals[target], gradient, packed
            normal_equations(
                *data, coefficients, rank, self.temperature, *results, scratch
            )
            own = packed.take(_unpacking(n_routes, n_columns))
            _add_target(downhill, gram, gradient, own, design.n_features + target)
        cost = np.vdot(self.weights, residuals**2) + flat @ pull
        return _Point(
            routes, cost, residuals, downhill.ravel(), gram.reshape(len(flat), -1)
        )

    def solve(self, gram: np.ndarray, damping: float, right: np.ndarray) -> np.ndarray:
        matrix = gram + self.penalty
        # The second term outweighs the rounding of a strong penalty.
        matrix.flat[:: len(matrix) + 1] += damping + _LEAST_DAMPING * matrix.diagonal()
        _, solution, failure = dposv(matrix.T, right, overwrite_a=True)
        return np.linalg.pinv(gram + self.penalty) @ right if failure else solution


def _add_target(
    downhill: np.ndarray, gram: np.ndarray, gradient: np.ndarray, own: np.ndarray, at: int
) -> None:
    """Add the equations of one target, whose intercepts are in column ``at``."""
    d = gradient.shape[1] - 1
    downhill[:, :d] += gradient[:, :d]
    downhill[:, at] += gradient[:, d]
    gram[:, :d, :, :d] += own[:, :d, :, :d]
    gram[:, :d, :, at] = own[:, :d, :, d]
    gram[:, at, :, :d] = own[:, d, :, :d]
    gram[:, at, :, at] = own[:, d, :, d]


@functools.lru_cache(maxsize=2)
def _unpacking(n_routes: int, n_columns: int) -> np.ndarray:
    """Find each entry of the whole Gram matrix among the triangles of the kernel's."""
    r, j, s, k = np.ix_(*[range(n_routes), range(n_columns)] * 2)
    block = np.maximum(r, s) * n_routes + np.minimum(r, s)
    row = np.maximum(j, k)
    entry = row * (row + 1) // 2 + np.minimum(j, k)
    return block * (n_columns * (n_columns + 1) // 2) + entry


def _descend(
    cost: _Cost, start: Solution, stage: Stage, total: float, least_gain: float
) -> _Point:
    """Take damped Gauss-Newton steps. ``total`` is the weight of all rows."""
    routes = start.routes
    point, shape = cost.at(routes), routes.coefficients.shape
    damping = _FIRST_DAMPING * start.scale * total / (shape[0] * shape[1])
    for _ in range(stage.n_steps):
        damping = max(damping, _LEAST_DAMPING * total)
        step = stage.rate * cost.solve(point.gram, damping, point.downhill).reshape(shape)
        for n_halvings in range(_MOST_HALVINGS + 1):
            moved = point.routes.coefficients + step / 2**n_halvings
            trial = cost.at(replace(routes, coefficients=moved))
            if trial.cost < point.cost:
                break
        else:
            damping *= _STIFFENING
            continue
        damping *= _EASING * n_halvings or 1 / _EASING
        point, before = trial, point.cost
        if before - point.cost < least_gain:
            break
    return point
