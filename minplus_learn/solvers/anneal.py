"""The default solver: cool a soft minimum, relocate weak waypoints, then step exactly.

Temperatures are in the problem's unit, the residual of a fit of rank 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._parallel import Report
from .newton import newton_jacobi
from .problem import ALL, Problem, evaluate, penalty
from .restarts import Run, Settings, affordable
from .soft import SoftFactor, SoftNewton, draw_columns, panels, schedule, window
from .starts import first_factors

_HOT, _WARM, _COOL, _COLD = 0.8, 0.15, 0.04, 0.005
_COLDEST = 1e-6  # float32 resolves nothing finer
_MOMENTUM = 0.85
_RATE = 1.6  # a soft step spreads over several routes, so it can go further than `mu`
_CALL_OPERATIONS = 1 << 29  # about a tenth of a second between progress reports
_PATIENCE = 2
MOST_LEVELS = 24
_FIRST_LEVELS, _REHEAT_LEVELS = 16, 6


def anneal(
    problem: Problem,
    settings: Settings,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Run one restart. Each pass of cooling counts as an iteration."""
    run = Run(evaluate(problem, *first_factors(problem, settings, restart, rng)))
    if 2 * settings.rank > min(problem.X.shape):
        # The start is nearly exact, and heat may lose more than it finds.
        brief = replace(settings, max_iter=settings.max_iter // 16)
        newton_jacobi(problem, brief, run, _PATIENCE, lambda done: report(0))
    if run.best.cost > 0 and settings.max_iter > 1:
        _Annealer(problem, settings, rng, lambda done: report(0.8 * done)).improve(run)
    newton_jacobi(problem, settings, run, _PATIENCE, lambda done: report(0.8 + done / 5))
    return run


class _Snapshot(NamedTuple):
    """The soft factors at the end of a pass."""

    cost: float
    error: float
    values: list[np.ndarray]
    uses: np.ndarray


class _Annealer:
    """The soft factors of one restart."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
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
        self.stepper = SoftNewton(self.factors, None, problem.alpha)
        self.window = window(rank)
        self.slots = max(factor.side.columns.shape[1] for factor in self.factors)
        self.work = rank * sum(factor.side.data.size for factor in self.factors)
        self.done = 0.0

    def improve(self, run: Run) -> None:
        """Anneal from a run's best point, and record what comes of it."""
        problem, settings = self.problem, self.settings
        for factor, start in zip(self.factors, run.best[:2], strict=False):
            factor.load(start)
        passes = settings.max_iter // 2
        # At a high rank a move costs more, and changes a smaller share of the model.
        fewest = affordable(settings.rank, 192, 2, 6)
        moves = affordable(self.work**0.5, 1 << 13, fewest, 10)
        moves = min(moves, passes - len(run.curve) - 1) if settings.rank > 1 else 0

        kept = self._trial(self._exploring(_FIRST_LEVELS))
        reheat = self._exploring(_REHEAT_LEVELS)
        for move in range(moves):
            run.curve.append(min(kept.error, run.best.error))
            self.done = (1 + move) / (4 + moves)
            self._set(self._relocated(kept))
            kept = min(kept, self._trial(reheat), key=lambda state: state.cost)
        self._set(kept.values)

        # Data that the model fits closely stays blurred until far colder.
        hot, cold, levels = _WARM, _COLD, affordable(self.work, 1 << 26, 4, MOST_LEVELS)
        while len(run.curve) < passes:
            self._follow(self._freezing(hot, cold, levels))
            A, B = self.factors[0].read(), self.factors[-1].read()
            point = evaluate(problem, A, A if problem.symmetric else B)
            run.record(point, problem, settings.tol)
            if cold < _COLDEST or not 0 < point.error < 30 * cold * problem.scale:
                break
            hot, cold, levels = 2 * cold, cold / 8, max(8, levels * 3 // 4)

    def _rates(self, levels: int) -> np.ndarray:
        mu = [self.settings.mu(level) for level in range(levels)]
        return _RATE * np.repeat(mu, self.settings.t)

    def _exploring(self, levels: int) -> list[np.ndarray]:
        """Cool from hot on windows of columns, then briefly until the loss tells."""
        rates = self._rates(levels)
        cooling = schedule(_HOT, _WARM, rates, _MOMENTUM, self.window)
        settling = schedule(_WARM, _COOL, np.full(7, rates[0] / 2), 0.5, 2 * self.window)
        measuring = schedule(_COOL, _COOL, np.zeros(1), 0, self.slots)
        return self._in_calls(np.vstack([cooling, settling, measuring]))

    def _freezing(self, hot: float, cold: float, levels: int) -> list[np.ndarray]:
        """Cool on all columns, with less momentum if there are few steps to shed it."""
        rates = self._rates(levels)
        momentum = np.clip(1 - 6 / len(rates), 0, _MOMENTUM)
        return self._in_calls(schedule(hot, cold, rates, momentum, self.slots))

    def _in_calls(self, steps: np.ndarray) -> list[np.ndarray]:
        work = np.minimum(steps[:, 3] / self.slots, 1) * self.work
        calls = np.cumsum(work) // _CALL_OPERATIONS
        return np.split(steps, np.flatnonzero(np.diff(calls)) + 1)

    def _follow(self, calls: list[np.ndarray]) -> None:
        for steps in calls:
            self.report(self.done)
            self.stepper.run(steps, int(self.rng.random() * self.slots))

    def _set(self, values: list[np.ndarray]) -> None:
        for factor, own in zip(self.factors, values, strict=True):
            factor.values = own

    def _trial(self, calls: list[np.ndarray]) -> _Snapshot:
        self._follow(calls)
        rows, values = self.factors[0], [factor.values for factor in self.factors]
        squares = rows.side.loss.ravel()[: rows.n].sum(dtype=float) / rows.side.coverage
        cost = squares + penalty(self.problem.alpha, values[0], values[-1])
        return _Snapshot(
            cost, squares**0.5 * self.problem.unit, values, self.stepper.uses
        )

    def _relocated(self, state: _Snapshot) -> list[np.ndarray]:
        """Replace a component, most likely a little-used one, by a column of the data."""
        problem, rng = self.problem, self.rng
        values = [own.copy() for own in state.values]
        k = np.argmin((state.uses + 1) ** 2 * rng.exponential(size=len(state.uses)))
        j = int(rng.integers(len(values[-1])))
        column = problem.centred(ALL, slice(j, j + 1))[:, 0]
        i = j if problem.symmetric else int(column.argmin())
        values[0][:, k] = column - column[i] / 2
        if not problem.symmetric:
            values[1][:, k] = problem.centred(slice(i, i + 1), ALL)[0] - column[i] / 2
        return values
