"""What every factorization solver shares: its settings, its record and its restarts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._base.parameters import check_count, is_real, require
from .._base.workers import Report, Workers
from .gaps import repaired_factors
from .problem import Point, Problem, evaluate

_NEGLIGIBLE = 1e-5  # of `Problem.scale`: below this, `tol` stops being relative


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

    @classmethod
    def checked(cls, rank: Any, t: Any, mu: Any, max_iter: int, tol: float) -> Self:
        """Validate the parameters that only a factorization has."""
        check_count("rank", rank)
        check_count("t", t)
        schedule = _Schedule(mu)
        schedule(0)
        return cls(int(rank), int(t), schedule, int(max_iter), float(tol))


@dataclass
class Run:
    """The best point that one restart has seen, and that residual by iteration."""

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

Parameters
----------
problem : Problem
    The matrix, of shape (n, m).
settings : SolverParams
    The rank, and how to step and stop.
restart : int
    Its number. The first may begin with a deliberate choice.
rng : Generator
    This restart's own.
report : Report
    Receives the progress, and raises if the caller has stopped waiting.

Returns
-------
Run
    Its best point has factors of shapes (n, rank) and (m, rank).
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


@dataclass(frozen=True)
class _Schedule:
    """``mu`` as a function of the iteration, checked at each call."""

    mu: float | Callable[[int], float]

    def __call__(self, iteration: int) -> float:
        value = self.mu(iteration) if callable(self.mu) else self.mu
        expected = "a number in (0, 1], or a function of the iteration that returns one"
        require(is_real(value) and 0 < value <= 1, "mu", value, expected)
        return float(value)
