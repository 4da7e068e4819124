"""Actual waypoints: the nodes through which all pairs are best routed."""

from itertools import combinations
from math import comb

import numpy as np

from .._base.arrays import row_blocks
from .._base.parameters import affordable
from .._base.workers import Report
from .._kernels.compiling.jit import read_only
from .._kernels.fit.exact import swap_losses
from .._kernels.product.dense import RightFactor
from .problem import Point, Problem, evaluate
from .restarts import Run, SolverParams

_SHORTLIST = 3  # candidates judged on all pairs, after a sample has ranked them
_EXHAUSTIVE_WORK = 2 * 10**10  # vector operations: a few seconds
_NUMPY_COST = 100  # vector operations that an entry costs outside a kernel
_CALL_COST = 10**5  # and that a call costs
_RANKING_WORK = 1 << 26  # pairs times candidates, in one ranking
_FEWEST_PAIRS = 1 << 13


def is_exhaustive(n: int, rank: int) -> bool:
    """Tell whether trying every subset takes no more than a few seconds."""
    # Each subset of all but one waypoint tries every node as the last, on every pair.
    work_per_subset = n**3 + _NUMPY_COST * n * n * rank + _CALL_COST
    return comb(n, rank - 1) * work_per_subset <= _EXHAUSTIVE_WORK


def known_legs(X: np.ndarray, legs: np.ndarray, cap: float) -> np.ndarray:
    """Return each row's shortest known way, through any column, along ``legs``."""
    right = RightFactor(np.where(np.isnan(legs), np.inf, legs).astype(X.dtype))
    out = np.empty((len(X), legs.shape[1]), X.dtype)
    for rows in row_blocks(*X.shape):
        right.multiply(np.where(np.isnan(X[rows]), np.inf, X[rows]), out[rows])
    return np.minimum(out, cap)


def completed(
    given: np.ndarray, X: np.ndarray, legs: np.ndarray, cap: float
) -> np.ndarray:
    """Make distances to waypoints finite: the cap for +inf, and a detour for NaN."""
    if np.isnan(given).any():
        given = np.where(np.isnan(given), known_legs(X, legs, cap), given)
    return np.where(given == np.inf, cap, given) if np.isinf(given).any() else given


def actual_waypoints(
    problem: Problem,
    settings: SolverParams,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Try every subset if they are few. Else choose greedily, and swap while that helps.

    Restarts after the first begin with random nodes. The arguments are those of every
    `restarts.Solver`, for a symmetric problem.
    """
    n, rank = len(problem.X), settings.rank
    exhaustive = is_exhaustive(n, rank)
    pairs = _Pairs(problem, exhaustive, rng)
    if exhaustive:
        chosen = _best_subset(pairs, rank, report)
    elif restart:
        chosen = rng.choice(n, rank, replace=False).tolist()
    else:
        chosen = []
        for _ in range(rank):
            report(0)
            chosen.append(int(pairs.losses(chosen).argmin()))

    run = Run(pairs.judge(chosen))
    if exhaustive:
        run.record(run.best, problem, settings.tol)
        run.converged = True
    # Each round adds to the curve, whatever its loss.
    while len(run.curve) < settings.max_iter and not run.converged:
        best = run.best
        for slot in range(rank):
            report(1 - 0.5 ** (len(run.curve) + slot / rank))
            best, chosen = _swapped(pairs, best, chosen, slot)
        run.record(best, problem, settings.tol)
        run.converged = run.stalled > 0
    run.waypoints = np.array(chosen)
    return run


class _Pairs:
    """The pairs on which candidates are ranked: all of them, or a sample."""

    def __init__(self, problem: Problem, every: bool, rng: np.random.Generator) -> None:
        X, n = problem.X, len(problem.X)
        self.problem = problem
        given = X
        if np.isnan(X.diagonal()).any():  # a waypoint is at no distance from itself
            given = X.copy()
            np.fill_diagonal(given, np.where(np.isnan(X.diagonal()), 0, X.diagonal()))
        self.legs = read_only(completed(given, given, given, problem.loss.cap))
        count = affordable(n, _RANKING_WORK, _FEWEST_PAIRS, n * n)
        if every or count >= n * n:
            first, second = np.divmod(np.arange(n * n), n)
        else:
            first = np.sort(rng.integers(n, size=count))
            second = rng.integers(n, size=count)
        seen = ~np.isnan(X[first, second])
        self.first, self.second = first[seen], second[seen]
        self.entries = X[self.first, self.second].astype(float)

    def losses(self, chosen: list[int]) -> np.ndarray:
        """Return the squared residual with each node added, or infinity if chosen."""
        estimates = np.full(len(self.entries), np.inf)
        for node in chosen:
            legs = self.legs[:, node].astype(float)
            np.minimum(estimates, legs[self.first] + legs[self.second], out=estimates)
        out = np.zeros(len(self.legs))
        pairs = self.first, self.second, self.entries, estimates
        swap_losses(self.legs, *pairs, self.problem.loss, out)
        out[chosen] = np.inf
        return out

    def judge(self, chosen: list[int]) -> Point:
        """Evaluate some waypoints on all pairs."""
        F = self.legs[:, chosen].astype(float)
        return evaluate(self.problem, F, F)


def _swapped(
    pairs: _Pairs, best: Point, chosen: list[int], slot: int
) -> tuple[Point, list[int]]:
    """Replace one waypoint by the first candidate that does better, if there is one."""
    others = chosen[:slot] + chosen[slot + 1 :]
    losses = pairs.losses(others)
    shortlist = losses.argsort(kind="stable")[:_SHORTLIST]
    for node in shortlist[losses[shortlist] < losses[chosen[slot]]]:
        trial = [*others[:slot], int(node), *others[slot:]]
        point = pairs.judge(trial)
        if point.cost < best.cost:
            return point, trial
    return best, chosen


def _best_subset(pairs: _Pairs, rank: int, report: Report) -> list[int]:
    n = len(pairs.legs)
    best, least = list(range(rank)), np.inf
    for tried, others in enumerate(combinations(range(n - 1), rank - 1)):
        report(tried / comb(n - 1, rank - 1))
        losses = pairs.losses(list(others))
        if losses.min() < least:
            best, least = [*others, int(losses.argmin())], losses.min()
    return best
