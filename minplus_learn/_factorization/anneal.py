"""The default solver: cool a soft minimum, relocate waypoints, then step exactly.

Temperatures are in the problem's unit, the residual of a fit of rank 1. The *work* of a
step is its entries times the rank.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.parameters import affordable
from .._base.workers import Report
from .._kernels.fit.soft import WIDTH
from .newton import newton_jacobi
from .problem import ALL, Point, Problem, evaluate, penalty
from .restarts import Run, SolverParams, first_factors
from .soft import SoftFactor, draw_columns, schedule, soft_newton, window


@dataclass(frozen=True)
class Annealing:
    """The schedule. A *level* is ``t`` steps, and a *budget* is shared by the work."""

    hot: float = 0.8  # waypoints still move freely
    warm: float = 0.15  # they have stopped trading routes
    cool: float = 0.04  # fits can be compared by their loss
    cold: float = 0.005  # the first freezing ends
    coldest: float = 1e-6  # float32 resolves nothing finer
    momentum: float = 0.85
    rate: float = 1.6  # times `mu`, since a soft step is shared among several routes

    # Exploring cools from hot to warm, and settles before it compares losses.
    first_levels: int = 16
    brief_levels: int = 10
    long_levels: int = 28  # in the stead of relocations, where none is affordable
    reheat_levels: int = 6  # after each relocation
    settling_steps: int = 7
    settling_momentum: float = 0.5
    relocation_budget: int = 1 << 13  # shared by the root of the work
    most_relocations: int = 10
    fewest_relocations: tuple[int, int] = (2, 6)  # at high ranks, and at low ones
    high_rank: int = 96  # above it, one waypoint matters too little to force any
    rank_budget: int = 192  # between those, the fewest are this over the rank

    # A run that only cools, for `SolverParams.only_levels`, ends warmer.
    only_warm: float = 0.35
    only_momentum: float = 0.8

    # Freezing cools from warm to cold on all columns.
    freezing_budget: int = 1 << 26
    fewest_levels: int = 4
    most_levels: int = 24
    steps_to_shed_momentum: float = 6  # a short freezing would end still swinging

    # A soft minimum errs by about its temperature. While the residual is within
    # `refreeze_below` temperatures, freeze again, colder and more briefly.
    refreeze_below: float = 30
    refreeze_warming: float = 2  # it starts at the last temperature times this
    refreeze_cooling: float = 8  # and ends at the last temperature over this
    refreeze_level_share: float = 0.75
    fewest_refreeze_levels: int = 8


ANNEALING = Annealing()
_SOFT_SHARE_OF_TIME = 0.8  # for the progress bar, like the next
_FREEZING_IN_RELOCATIONS = 3  # freezing takes as long as this many relocations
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
    start = first_factors(problem, settings, restart, rng)
    if settings.only_levels:
        point = _Annealer(problem, settings, rng, report).only_cool(start)
        return Run(point, [point.error], converged=True)
    run = Run(evaluate(problem, *start))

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
        self.factors = [SoftFactor(problem, rank, draw_columns(n, m, rank, rng))]
        if not problem.symmetric:
            columns = draw_columns(m, n, rank, rng)
            self.factors.append(SoftFactor(problem, rank, columns, transposed=True))
        self.window = window(rank)
        self.slots = max(factor.side.columns.shape[1] for factor in self.factors)
        self.work = rank * sum(factor.side.data.size for factor in self.factors)
        self.most_passes = settings.max_iter // 2  # the rest are for exact steps
        self.done = 0.0

    def improve(self, run: Run, is_warm: bool) -> None:
        """Anneal from a run's best point, and record what comes of it."""
        self._load((run.best.A, run.best.B))
        if not is_warm:
            self._explore(run)
        self._freeze(run)

    def only_cool(self, start: tuple[np.ndarray, np.ndarray]) -> Point:
        """Cool once, and return where that ends."""
        self._load(start)
        hot, warm = ANNEALING.hot, ANNEALING.only_warm
        rates = self._rates(self.settings.only_levels)
        self._follow(schedule(hot, warm, rates, ANNEALING.only_momentum, self.window))
        return self._point()

    def _load(self, factors: tuple[np.ndarray, np.ndarray]) -> None:
        for factor, start in zip(self.factors, factors, strict=False):
            factor.load(start)

    def _point(self) -> Point:
        A = self.factors[0].read()
        B = A if self.problem.symmetric else self.factors[1].read()
        return evaluate(self.problem, A, B)

    def _explore(self, run: Run) -> None:
        """Cool from hot. Then try relocating waypoints, and keep what fits better."""
        n_moves = min(self._count_relocations(), self.most_passes - len(run.curve) - 1)
        levels = ANNEALING.first_levels
        if self.settings.is_brief:
            levels = ANNEALING.brief_levels
        elif n_moves == 0 and self.settings.rank > ANNEALING.high_rank:
            levels = ANNEALING.long_levels
        kept = self._trial(self._cooling(levels))
        reheating = self._cooling(ANNEALING.reheat_levels)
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
        fewest = affordable(rank, ANNEALING.rank_budget, *ANNEALING.fewest_relocations)
        fewest = 0 if rank > ANNEALING.high_rank else fewest
        budget, most = ANNEALING.relocation_budget, ANNEALING.most_relocations
        return affordable(self.work**0.5, budget, fewest, most)

    def _freeze(self, run: Run) -> None:
        """Cool on all columns, and again while the data may be fitted more closely."""
        problem, hot, cold = self.problem, ANNEALING.warm, ANNEALING.cold
        fewest = ANNEALING.fewest_levels
        most = fewest if self.settings.is_brief else ANNEALING.most_levels
        levels = affordable(self.work, ANNEALING.freezing_budget, fewest, most)
        # Each round adds to the curve, whatever its loss.
        while len(run.curve) < self.most_passes:
            rates = self._rates(levels)
            most_momentum = max(1 - ANNEALING.steps_to_shed_momentum / len(rates), 0)
            momentum = min(ANNEALING.momentum, most_momentum)
            self._follow(schedule(hot, cold, rates, momentum, self.slots))
            point = self._point()
            run.record(point, problem, self.settings.tol)
            may_gain = 0 < point.error < ANNEALING.refreeze_below * cold * problem.scale
            if cold < ANNEALING.coldest or not may_gain:
                break
            hot = ANNEALING.refreeze_warming * cold
            cold /= ANNEALING.refreeze_cooling
            levels = int(ANNEALING.refreeze_level_share * levels)
            levels = max(levels, ANNEALING.fewest_refreeze_levels)

    def _rates(self, levels: int) -> np.ndarray:
        mu = [self.settings.mu(level) for level in range(levels)]
        return ANNEALING.rate * np.repeat(mu, self.settings.t)

    def _cooling(self, levels: int) -> np.ndarray:
        """Cool from hot on windows of columns, settle, and measure the loss on all."""
        hot, warm, cool = ANNEALING.hot, ANNEALING.warm, ANNEALING.cool
        rates = self._rates(levels)
        cooling = schedule(hot, warm, rates, ANNEALING.momentum, self.window)
        gentle = np.full(ANNEALING.settling_steps, rates[0] / 2)
        momentum = ANNEALING.settling_momentum
        settling = schedule(warm, cool, gentle, momentum, 2 * self.window)
        measuring = schedule(cool, cool, np.zeros(1), 0, self.slots)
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
