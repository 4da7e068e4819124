"""The factorization solvers by name, with the restarts that each gets by default."""

import numpy as np

from .._parallel import Workers
from .alternating import alternating
from .anneal import anneal
from .newton import newton
from .problem import Problem
from .restarts import Run, Settings, Solver, affordable, best_run
from .stand_ins import with_stand_ins
from .waypoints import actual_waypoints, is_exhaustive

# The solver, its most restarts, and the entries times rank that they share.
_METHODS: dict[str, tuple[Solver, int, int]] = {
    "anneal": (anneal, 4, 1 << 22),
    "alternating": (alternating, 8, 1 << 19),
    "newton": (newton, 32, 1 << 23),
    "actual": (actual_waypoints, 8, 1 << 21),
}


def factorize(
    method: str,
    problem: Problem,
    settings: Settings,
    n_restarts: int | str,
    seed: int,
    workers: Workers,
) -> tuple[Run, np.ndarray]:
    """Return the best run of a method, and the residual of each restart."""
    solver, most, budget = _METHODS[method]
    problem = with_stand_ins(problem, settings.rank)
    if method == "actual" and is_exhaustive(len(problem.X), settings.rank):
        n_restarts = 1
    elif isinstance(n_restarts, str):
        n_restarts = affordable(problem.X.size * settings.rank, budget, 1, most)
    return best_run(solver, problem, settings, n_restarts, seed, workers)
