"""The default solver: cool a soft minimum, relocate waypoints, then step exactly.

Temperatures are in the problem's unit, the residual of a fit of rank 1. The *work* of a
step is its entries times the rank.
"""

from typing import NamedTuple

import numpy as np

from .._base.parameters import affordable
from .._base.workers import Report
from .._kernels.fit.soft import WIDTH
from .newton import newton_jacobi
from .problem import ALL, Problem, evaluate, penalty
from .restarts import Run, SolverParams, first_factors
from .soft import SoftFactor, draw_columns, panels, schedule, soft_newton, window

# Waypoints are still fluid when hot, have found their places when warm, and can be
# compared by their loss when cool.
_HOT, _WARM, _COOL, _COLD = 0.8, 0.15, 0.04, 0.005
_COLDEST = 1e-6  # float32 resolves nothing finer
_MOMENTUM = 0.85
_RATE = 1.6  # a soft step is shared among several routes, so it can go further than `mu`
_FIRST_LEVELS, _BRIEF_LEVELS, _REHEAT_LEVELS = 16, 10, 6  # temperatures from hot to warm
_SETTLING_STEPS, _SETTLING_MOMENTUM = 7, 0.5  # calm the noise before losses are compared

# Relocations: fewer on large data, and at high ranks, where each changes less of the fit.
_RELOCATION_BUDGET, _MOST_RELOCATIONS = 1 << 13, 10  # shared by the root of the work
_RANK_BUDGET, _FEWEST_AT_HIGH_RANK, _FEWEST_AT_LOW_RANK = 192, 2, 6

# The last cooling sees all columns, so it has as many temperatures as its work allows.
_FREEZING_BUDGET, _FEWEST_LEVELS, MOST_LEVELS = 1 << 26, 4, 24
# A soft minimum errs by about its temperature. While the residual is within this many
# temperatures, that error may be what is left, so freeze again, colder and more briefly.
_REFREEZE_BELOW = 30
_REFREEZE_WARMING, _REFREEZE_COOLING = 2, 8
_REFREEZE_LEVEL_SHARE, _FEWEST_REFREEZE_LEVELS = 0.75, 8

_SOFT_SHARE_OF_TIME = 0.8  # for the progress bar, like the next
_FREEZING_IN_RELOCATIONS = 3
_CALL_WORK = 1 << 29  # about a tenth of a second between progress reports


def anneal(
    problem: Problem,
    settings: SolverParams,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Run one restart of the annealer. Each pass of cooling counts as an iteration.

    The arguments are those of every `restarts.Solver`.
    """
    run = Run(evaluate(problem, *first_factors(problem, settings, restart, rng)))

    def report_soft(done: float) -> None:
        report(_SOFT_SHARE_OF_TIME * done)

    def report_exact(done: float) -> None:
        report(_SOFT_SHARE_OF_TIME + (1 - _SOFT_SHARE_OF_TIME) * done)

    is_warm = restart == 0 and settings.warm is not None
    if run.best.cost > 0 and settings.max_iter > 1:
        _Annealer(problem, settings, rng, report_soft).improve(run, is_warm)
    newton_jacobi(problem, settings, run, patience=1, report=report_exact)
    return run


class _Snapshot(NamedTuple):
    """The soft factors at the end of a pass."""

    cost: float
    error: float
    values: list[np.ndarray]


class _Annealer:
    """The soft factors of one restart."""

    def __init__(
        self,
        problem: Problem,
        settings: SolverParams,
        rng: np.random.Generator,
        report: Report,
    ) -> None:
        self.problem, self.settings = problem, settings
        self.rng, self.report = rng, report
        n, m = problem.X.shape
        rank = settings.rank
        self.factors = [SoftFactor(problem, rank, draw_columns(panels(n), m, rng))]
        if not problem.symmetric:
            columns = draw_columns(panels(m), n, rng)
            self.factors.append(SoftFactor(problem, rank, columns, transposed=True))
        self.window = window(rank)
        self.slots = max(factor.side.columns.shape[1] for factor in self.factors)
        self.work = rank * sum(factor.side.data.size for factor in self.factors)
        self.most_passes = settings.max_iter // 2  # the rest are for exact steps
        self.done = 0.0

    def improve(self, run: Run, is_warm: bool) -> None:
        """Anneal from a run's best point, and record what comes of it."""
        for factor, start in zip(self.factors, (run.best.A, run.best.B), strict=False):
            factor.load(start)
        if not is_warm:
            self._explore(run)
        self._freeze(run)

    def _explore(self, run: Run) -> None:
        """Cool from hot. Then try relocating waypoints, and keep what fits better."""
        n_moves = min(self._count_relocations(), self.most_passes - len(run.curve) - 1)
        levels = _BRIEF_LEVELS if self.settings.is_brief else _FIRST_LEVELS
        kept = self._trial(self._cooling(levels))
        reheating = self._cooling(_REHEAT_LEVELS)
        for move in range(n_moves):
            run.curve.append(min(kept.error, run.best.error))
            self.done = (1 + move) / (1 + n_moves + _FREEZING_IN_RELOCATIONS)
            self._set(self._relocated(kept))
            trial = self._trial(reheating)
            if trial.cost < kept.cost:
                kept = trial
        self._set(kept.values)

    def _count_relocations(self) -> int:
        rank = self.settings.rank
        if rank == 1 or self.settings.is_brief:
            return 0
        fewest = affordable(rank, _RANK_BUDGET, _FEWEST_AT_HIGH_RANK, _FEWEST_AT_LOW_RANK)
        return affordable(self.work**0.5, _RELOCATION_BUDGET, fewest, _MOST_RELOCATIONS)

    def _freeze(self, run: Run) -> None:
        """Cool on all columns, and again while the data may be fitted more closely."""
        problem, hot, cold = self.problem, _WARM, _COLD
        most = _FEWEST_LEVELS if self.settings.is_brief else MOST_LEVELS
        levels = affordable(self.work, _FREEZING_BUDGET, _FEWEST_LEVELS, most)
        while len(run.curve) < self.most_passes:
            self._follow(schedule(hot, cold, self._rates(levels), _MOMENTUM, self.slots))
            A = self.factors[0].read()
            B = A if problem.symmetric else self.factors[1].read()
            point = evaluate(problem, A, B)
            run.record(point, problem, self.settings.tol)
            may_gain = 0 < point.error < _REFREEZE_BELOW * cold * problem.scale
            if cold < _COLDEST or not may_gain:
                break
            hot, cold = _REFREEZE_WARMING * cold, cold / _REFREEZE_COOLING
            levels = max(_FEWEST_REFREEZE_LEVELS, int(_REFREEZE_LEVEL_SHARE * levels))

    def _rates(self, levels: int) -> np.ndarray:
        mu = [self.settings.mu(level) for level in range(levels)]
        return _RATE * np.repeat(mu, self.settings.t)

    def _cooling(self, levels: int) -> np.ndarray:
        """Cool from hot on windows of columns, settle, and measure the loss on all."""
        rates = self._rates(levels)
        cooling = schedule(_HOT, _WARM, rates, _MOMENTUM, self.window)
        gentle = np.full(_SETTLING_STEPS, rates[0] / 2)
        settling = schedule(_WARM, _COOL, gentle, _SETTLING_MOMENTUM, 2 * self.window)
        measuring = schedule(_COOL, _COOL, np.zeros(1), 0, self.slots)
        return np.vstack([cooling, settling, measuring])

    def _follow(self, steps: np.ndarray) -> None:
        """Take some steps, in calls that are short enough for progress and Ctrl-C."""
        work = np.minimum(steps[:, WIDTH] / self.slots, 1) * self.work
        call_of_step = np.cumsum(work) // _CALL_WORK
        for call in np.split(steps, np.flatnonzero(np.diff(call_of_step)) + 1):
            self.report(self.done)
            first = int(self.rng.random() * self.slots)
            soft_newton(self.factors, None, call, self.problem.alpha, first)

    def _set(self, values: list[np.ndarray]) -> None:
        for factor, own in zip(self.factors, values, strict=True):
            factor.values = own

    def _trial(self, steps: np.ndarray) -> _Snapshot:
        self._follow(steps)
        rows, values = self.factors[0], [factor.values for factor in self.factors]
        squares = rows.side.loss.ravel()[: rows.n].sum(dtype=float) / rows.side.coverage
        cost = squares + penalty(self.problem.alpha, values[0], values[-1])
        error = squares**0.5 * self.problem.unit
        return _Snapshot(cost, error, values)

    def _relocated(self, state: _Snapshot) -> list[np.ndarray]:
        """Replace a random waypoint by a random column of the data."""
        problem, rng = self.problem, self.rng
        values = [own.copy() for own in state.values]
        k = int(rng.integers(self.settings.rank))
        j = int(rng.integers(len(values[-1])))
        column = problem.centred(ALL, slice(j, j + 1))[:, 0]
        i = j if problem.symmetric else int(column.argmin())
        values[0][:, k] = column - column[i] / 2
        if not problem.symmetric:
            values[1][:, k] = problem.centred(slice(i, i + 1), ALL)[0] - column[i] / 2
        return values
