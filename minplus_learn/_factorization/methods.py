"""The factorization solvers by name, with the restarts that each gets by default."""

from typing import NamedTuple

import numpy as np

from .._base.blas import one_blas_thread
from .._base.parameters import affordable
from .._base.workers import Workers
from .alternating import alternating
from .anneal import anneal
from .gaps import with_stand_ins
from .newton import newton
from .problem import Problem
from .restarts import Run, Solver, SolverParams, best_run
from .waypoints import actual_waypoints, is_exhaustive


class _Method(NamedTuple):
    """A solver and its restarts. Quick ones with many poor minima get the most."""

    solver: Solver
    most_restarts: int
    budget: int  # the entries times rank that they share: about a second of work


_METHODS = {
    "anneal": _Method(anneal, most_restarts=4, budget=1 << 22),
    "alternating": _Method(alternating, most_restarts=8, budget=1 << 19),
    "newton": _Method(newton, most_restarts=32, budget=1 << 23),
    "actual": _Method(actual_waypoints, most_restarts=8, budget=1 << 21),
}


def factorize(
    method: str,
    problem: Problem,
    settings: SolverParams,
    n_restarts: int | str,
    seed: int,
    workers: Workers,
) -> tuple[Run, np.ndarray]:
    """Like `best_run`, for a solver's name, and a count of restarts or "auto"."""
    solver, most, budget = _METHODS[method]
    problem = with_stand_ins(problem, settings.rank)
    if method == "actual" and is_exhaustive(len(problem.X), settings.rank):
        n_restarts = 1
    elif isinstance(n_restarts, str):
        most = 1 if settings.is_brief else most
        n_restarts = affordable(problem.X.size * settings.rank, budget, 1, most)
    with one_blas_thread():
        return best_run(solver, problem, settings, n_restarts, seed, workers)
