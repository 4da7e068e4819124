"""Fit and projection under Huber's loss, whose threshold must be found from the data.

The threshold should be about the size of the noise, which only a good fit reveals. So it
starts wide, and narrows over a few rounds. Two precautions come before each round:

- Entries are clipped to within a wide *reach* of their estimates. That leaves an
  outlier's gradient as it is, but keeps its size out of the unit, starts and stand-ins.
- An entry that is far too long would capture a leg that no other entry holds, which costs
  the loss nothing. So the first round treats entries above the reach as missing, and
  later ones let an entry rise above its estimate by only a few thresholds.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import BLOCK_ENTRIES, finite_sample, row_blocks
from .._base.workers import Workers
from .._kernels.product.dense import multiply
from .methods import factorize
from .problem import Problem, clipped, make_problem
from .projection import Basis, project
from .restarts import Run, SolverParams


@dataclass(frozen=True)
class _Rounds:
    """How the Huber threshold narrows, and how far entries may lie from estimates."""

    first_threshold: float = 0.5  # in the problem's unit, like the next
    least_threshold: float = 1e-4
    deviations: float = 1.5  # standard deviations of the noise in a later threshold
    reach_quantiles: tuple[float, float] = (0.1, 0.9)  # a fit's reach is their distance
    reach_in_units: float = 4  # the reach of new rows
    rise: float = 4  # thresholds by which an entry may exceed its estimate
    polishing_sweeps: int = 2  # of the median polish, which gives the first estimates
    most: int = 8  # rounds of a fit
    least_gain: float = 0.02  # a round that lowers the mean residual by less is the last
    narrowing: float = 3  # of the threshold, from one round of projection to the next
    final: int = 3  # rounds of projection at the model's own threshold


_ROUNDS = _Rounds()
_DEVIATION_OVER_MEDIAN = 1.4826  # of the size of normal noise


def factorize_robustly(
    method: str,
    problem: Problem,
    settings: SolverParams,
    n_restarts: int | str,
    seed: int,
    workers: Workers,
) -> tuple[Problem, Run, np.ndarray]:
    """Like `factorize`, and also return the problem that the last round solved.

    The first round only measures the noise. The second has the restarts, and any later
    ones refine its best.
    """
    X, (A, B) = problem.X, _median_polish(problem.X, problem.symmetric)
    values = np.append(finite_sample(X), problem.loss.cap)
    reach = float(np.ptp(np.quantile(values, _ROUNDS.reach_quantiles))) or np.inf
    near, residual = _without_long_entries(X, A, B, reach), np.inf
    for done in range(_ROUNDS.most):
        plain = make_problem(near, symmetric=problem.symmetric, alpha=problem.alpha)
        if not done:
            threshold = _ROUNDS.first_threshold * plain.unit
        loss = plain.loss._replace(threshold=threshold)
        problem = replace(plain, targets=loss.on(near))
        has_restarts = done == 1 or method == "actual"  # which cannot start warm
        count = n_restarts if has_restarts else 1
        run, found = factorize(method, problem, settings, count, seed, workers)
        if has_restarts:
            errors = found
        A, B, settings = run.best.A, run.best.B, replace(settings, warm=run.best)

        sizes = np.minimum(_residual_sizes(X, A, B), reach)
        if done and sizes.mean() >= (1 - _ROUNDS.least_gain) * residual:
            break
        residual, noise = sizes.mean(), _DEVIATION_OVER_MEDIAN * np.median(sizes)
        threshold = max(_ROUNDS.deviations * noise, _ROUNDS.least_threshold * plain.unit)
        near = clipped(X, A, B, reach, _ROUNDS.rise * threshold)
    return problem, run, errors


def project_robustly(X: np.ndarray, basis: Basis, hints: np.ndarray | None) -> np.ndarray:
    """Like `project`, from a typical row at each row's own median level."""
    typical = multiply(basis.typical[None], basis.B.T.astype(float))
    A = basis.typical + _medians(X - typical)[:, None]
    reach, threshold = (
        _ROUNDS.reach_in_units * basis.unit,
        _ROUNDS.first_threshold * basis.unit,
    )
    near, n_final_rounds = _without_long_entries(X, A, basis.B, reach), 0
    # A round narrows a finite threshold, or else counts as final, as it does on NaN.
    while n_final_rounds < _ROUNDS.final:
        if not basis.loss.threshold < threshold < np.inf:
            threshold = basis.loss.threshold
            n_final_rounds += 1
        loss = basis.loss._replace(threshold=threshold)
        A = hints = project(near, basis._replace(loss=loss), hints)
        near = clipped(X, A, basis.B, reach, _ROUNDS.rise * threshold)
        threshold /= _ROUNDS.narrowing
    return A


def _without_long_entries(
    X: np.ndarray, A: np.ndarray, B: np.ndarray, reach: float
) -> np.ndarray:
    """Clip the entries that are too short, and make those that are too long missing."""
    near = clipped(X, A, B, reach, reach)
    return np.where(near < X, X.dtype.type(np.nan), near)


def _median_polish(X: np.ndarray, symmetric: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return factors of rank 1 that outliers do not move (Tukey's median polish)."""
    a, b = np.zeros(X.shape[0]), np.zeros(X.shape[1])
    for _ in range(_ROUNDS.polishing_sweeps):
        a = np.concatenate([_medians(X[rows] - b) for rows in row_blocks(*X.shape)])
        b = np.concatenate([_medians(X.T[rows] - a) for rows in row_blocks(*X.T.shape)])
    if symmetric:
        a = b = (a + b) / 2
    return a[:, None], b[:, None]


def _medians(X: np.ndarray) -> np.ndarray:
    """Return a median of each row's finite entries, or 0 if it has none."""
    counts = np.isfinite(X).sum(axis=1)
    middle = np.sort(X, axis=1)[np.arange(len(X)), np.maximum(counts - 1, 0) // 2]
    return np.where(counts > 0, middle, 0)


def _residual_sizes(X: np.ndarray, A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return the absolute residuals of a sample of the finite entries."""
    has_entries = np.flatnonzero(np.isfinite(X).any(axis=1))
    rows = has_entries[:: 1 + X.size // BLOCK_ENTRIES]
    residuals = X[rows] - multiply(A[rows], B.T)
    return np.abs(residuals[np.isfinite(residuals)])
