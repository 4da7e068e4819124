"""First factors for the factorization solvers."""

import numpy as np

from .._base.arrays import row_blocks
from .._regression.chebyshev import chebyshev
from .problem import ALL, Problem
from .restarts import SolverParams

_BLOCK_ENTRIES = 1 << 20  # enough columns at once to repay laying out A for a product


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
