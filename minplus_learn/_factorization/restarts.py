"""What every factorization solver shares: its parameters, record, starts and restarts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._base.arrays import row_blocks
from .._base.parameters import StepSizes, check_count
from .._base.workers import Report, Workers
from .._regression.chebyshev import chebyshev
from .gaps import repaired_factors
from .problem import ALL, Point, Problem, evaluate

_NEGLIGIBLE = 1e-5  # of `Problem.scale`: below this, `tol` stops being relative
_BLOCK_ENTRIES = 1 << 20  # enough columns at once to repay laying out A for a product


@dataclass(frozen=True)
class SolverParams:
    """The estimator's parameters, as solvers read them."""

    rank: int
    t: int
    mu: Callable[[int], float]
    max_iter: int
    tol: float
    start: np.ndarray | None = None  # the columns that the first restart begins with
    warm: Point | None = None  # or factors that it only has to refine
    is_brief: bool = False  # cool once and quickly, where a lower residual buys nothing
    only_levels: int = 0  # if positive, cool through so many and take no exact step

    @classmethod
    def checked(cls, rank: Any, t: Any, mu: Any, max_iter: int, tol: float) -> Self:
        """Validate the parameters that only a factorization has."""
        check_count("rank", rank)
        check_count("t", t)
        return cls(int(rank), int(t), StepSizes(mu), int(max_iter), float(tol))


@dataclass
class Run:
    """The best point that one restart has seen, and its residual at each iteration."""

    best: Point
    curve: list[float] = field(default_factory=list)
    converged: bool = False
    stalled: int = 0  # iterations in a row that gained less than the tolerance
    waypoints: np.ndarray | None = None

    def record(self, point: Point, problem: Problem, tol: float) -> None:
        """Count an iteration that ended at ``point``."""
        enough = tol * (self.best.cost + _NEGLIGIBLE * problem.scale)
        self.stalled = 0 if point.cost < self.best.cost - enough else self.stalled + 1
        if point.cost < self.best.cost:
            self.best = point
        self.curve.append(self.best.error)


Solver = Callable[[Problem, SolverParams, int, np.random.Generator, Report], Run]
"""``solver(problem, settings, restart, rng, report)`` runs one restart.

``restart`` is its number: the first may begin with a deliberate choice. ``report``
receives the progress, and raises if the caller has stopped waiting. For a matrix of shape
(n, m), the run's best point has factors of shapes (n, rank) and (m, rank).
"""


def _restart(
    shared: tuple[Solver, Problem, SolverParams, int], restart: int, report: Report
) -> Run:
    solver, problem, settings, seed = shared
    rng = np.random.default_rng([seed, restart])
    run = solver(problem, settings, restart, rng, report)
    if problem.has_gaps and run.waypoints is None:
        run.best = evaluate(problem, *repaired_factors(problem, run.best.A, run.best.B))
        run.curve[-1] = run.best.error
    return run


def best_run(
    solver: Solver,
    problem: Problem,
    settings: SolverParams,
    n_restarts: int,
    seed: int,
    workers: Workers,
) -> tuple[Run, np.ndarray]:
    """Return the best of some independent restarts, and the residual of each."""
    shared = solver, problem, settings, seed
    runs = workers.map(_restart, shared, range(n_restarts), n_restarts, "Fitting")
    best = next(runs)
    errors = [best.best.error]
    for run in runs:
        errors.append(run.best.error)
        if run.best.cost < best.best.cost:
            best = run
    return best, np.array(errors)


def through_waypoints(problem: Problem, waypoints: np.ndarray) -> np.ndarray:
    """Return the symmetric factor that routes every pair through given nodes.

    Half of each waypoint's own entry comes off. That is nothing for distances, and
    makes the start follow a constant added to them.
    """
    legs = problem.filled(ALL, waypoints)
    return legs - legs[waypoints, np.arange(len(waypoints))] / 2


def right_factor(problem: Problem, A: np.ndarray) -> np.ndarray:
    """Return the B that fits best with A in the infinity norm."""
    blocks = row_blocks(problem.X.shape[1], len(A), _BLOCK_ENTRIES)
    return np.vstack([chebyshev(problem.filled(ALL, b).T, A) for b in blocks])


def first_factors(
    problem: Problem, settings: SolverParams, restart: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Start from random columns of X, or rows if those are fewer: exact at full rank.

    Returns A and B, of shapes (n, rank) and (m, rank).
    """
    if restart == 0 and settings.warm is not None:
        return settings.warm.A, settings.warm.B
    n, m = problem.X.shape
    chosen = rng.choice(min(n, m), settings.rank, replace=False)
    if restart == 0 and settings.start is not None:
        chosen = settings.start
    elif problem.symmetric and 2 * settings.rank > n:
        chosen = _all_but_far_apart(problem, n - settings.rank, rng)
    if problem.symmetric:
        F = through_waypoints(problem, chosen)
        return F, F
    if m <= n:
        A = problem.filled(ALL, chosen) - problem.column_offset[chosen]
        return A, right_factor(problem, A)
    B = problem.filled(chosen, ALL).T - problem.row_offset[chosen]
    blocks = row_blocks(n, m)
    return np.vstack([chebyshev(problem.filled(b, ALL), B) for b in blocks]), B


def _all_but_far_apart(
    problem: Problem, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Leave out nodes far apart, so that the paths between them meet a waypoint."""
    kept = np.ones(len(problem.X), bool)
    gaps, node = np.full(len(kept), np.inf), rng.integers(len(kept))
    for _ in range(count):
        kept[node] = False
        gaps = np.minimum(gaps, problem.filled(slice(node, node + 1), ALL)[0])
        node = np.where(kept, gaps, -np.inf).argmax()
    return np.flatnonzero(kept)
