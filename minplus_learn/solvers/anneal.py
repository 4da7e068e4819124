"""The default solver: cool a soft minimum, relocate weak waypoints, then step exactly.

Temperatures are in the problem's unit, the residual of a fit of rank 1.
"""

import numpy as np

from .._parallel import Report
from .newton import newton_steps
from .problem import Problem, evaluate
from .search import Run, Settings, affordable
from .soft import SoftFactor, cool, draw_columns, panels
from .starts import ALL, sampled

_HOT, _WARM, _COOL, _COLD = 0.8, 0.15, 0.04, 0.005
_COLDEST = 1e-6  # float32 resolves nothing finer
_MOMENTUM = 0.85
_RATE = 1.6  # a soft step spreads over several routes, so it can go further than `mu`
_CALL_OPERATIONS = 1 << 29  # about a tenth of a second between progress reports
_PATIENCE = 3


def anneal(
    problem: Problem,
    settings: Settings,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Run one restart. Each pass of cooling counts as an iteration."""
    run = Run(evaluate(problem, *sampled(problem, settings, restart, rng)))
    if run.best.cost > 0 and settings.max_iter > 1:
        _Annealer(problem, settings, rng, lambda done: report(0.8 * done)).improve(run)
    newton_steps(problem, settings, run, _PATIENCE, lambda done: report(0.8 + done / 5))
    return run


class _Annealer:
    """The soft factors of one restart."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        rng: np.random.Generator,
        report: Report,
    ) -> None:
        self.problem, self.settings, self.rng, self.report = (
            problem,
            settings,
            rng,
            report,
        )
        n, m = problem.X.shape
        rank = settings.rank
        self.factors = [SoftFactor(problem, rank, draw_columns(panels(n), m, rng))]
        if not problem.symmetric:
            columns = draw_columns(panels(m), n, rng)
            self.factors.append(SoftFactor(problem, rank, columns, transposed=True))
        self.window = max(128, 4 * rank)
        self.slots = max(factor.side.columns.shape[1] for factor in self.factors)
        self.work = sum(factor.side.data.size for factor in self.factors) * rank
        self.done = 0.0

    def improve(self, run: Run) -> None:
        """Anneal from a run's best point, and record what comes of it."""
        problem, settings = self.problem, self.settings
        for factor, start in zip(self.factors, run.best[:2], strict=False):
            factor.load(start)
        passes = settings.max_iter // 2
        moves = affordable((self.work / settings.rank) ** 0.5, 4096, 4, 16)
        moves = min(moves, passes - 1) if settings.rank > 1 else 0

        self._cool(_HOT, _WARM, 16)
        kept = self._settle()
        for move in range(moves):
            run.curve.append(min(kept[0], run.best.error))
            self.done = (1 + move) / (4 + moves)
            self._relocate()
            self._cool(self.rng.uniform(0.5, 1.0), _WARM, 6)
            kept = min(kept, self._settle(), key=lambda state: state[1])
            for factor, values in zip(self.factors, kept[2], strict=True):
                factor.values = values

        # Data that the model fits closely stays blurred until far colder.
        hot, cold, levels = _WARM, _COLD, 30
        while len(run.curve) < passes:
            self._cool(hot, cold, levels, widen=True)
            A, B = self.factors[0].read(), self.factors[-1].read()
            point = evaluate(problem, A, A if problem.symmetric else B)
            run.record(point, problem, settings.tol)
            if cold < _COLDEST or not 0 < point.error < 30 * cold * problem.scale:
                break
            hot, cold, levels = 2 * cold, cold / 8, 20

    def _cool(self, hot: float, cold: float, levels: int, widen: bool = False) -> None:
        """Take ``t`` steps at each level, on a window of columns that may widen to all."""
        mu = np.repeat(
            [self.settings.mu(level) for level in range(levels)], self.settings.t
        )
        widths = np.full(len(mu), self.window)
        if widen:
            growth = np.linspace(0, 1.1, len(mu)) ** 3
            widths = np.maximum(widths, growth * self.slots).astype(int)
        self._steps(np.geomspace(hot, cold, len(mu)), _RATE * mu, widths, _MOMENTUM)

    def _steps(
        self,
        temperatures: np.ndarray,
        rates: np.ndarray,
        widths: np.ndarray,
        momentum: float,
    ) -> None:
        work = np.cumsum(np.minimum(widths / self.slots, 1)) * self.work
        cuts = np.flatnonzero(np.diff(work // _CALL_OPERATIONS)) + 1
        for steps in np.split(np.arange(len(work)), cuts):
            self.report(self.done)
            cool(
                self.factors,
                None,
                temperatures[steps],
                np.minimum(rates[steps], 1),
                widths[steps],
                alpha=self.problem.alpha,
                momentum=momentum,
                first=int(self.rng.integers(self.slots)),
            )

    def _settle(self) -> tuple[float, float, list[np.ndarray]]:
        """Cool briefly to where the hard loss is telling. Return error, cost and factors."""
        rates = np.full(8, _RATE * self.settings.mu(0) / 2)
        widths = np.full(8, 2 * self.window)
        rates[-1], widths[-1] = 0, self.slots  # this step only measures
        self._steps(np.geomspace(_WARM, _COOL, 8), rates, widths, 0.5)
        rows, values = self.factors[0], [factor.values for factor in self.factors]
        squares = rows.side.loss.ravel()[: rows.n].sum(dtype=float) / rows.coverage
        point = evaluate(self.problem, values[0], values[-1], squares)
        return point.error * self.problem.unit, point.cost, values

    def _relocate(self) -> None:
        """Replace a component, most likely a little-used one, by a column of the data."""
        problem, rng = self.problem, self.rng
        A, B = self.factors[0].values, self.factors[-1].values
        routes = A[rng.integers(len(A), size=2048)] + B[rng.integers(len(B), size=2048)]
        uses = np.bincount(routes.argmin(axis=1), minlength=A.shape[1])
        k = np.argmin((uses + 1) * rng.exponential(size=len(uses)) ** 0.5)

        j = rng.integers(len(B), size=1)
        column = problem.filled(ALL, j)[:, 0] - problem.row_offset
        column = (column - problem.column_offset[j]) / problem.unit
        i = j if problem.symmetric else column.argmin(keepdims=True)
        row = problem.filled(i, ALL)[0] - problem.column_offset
        row = (row - problem.row_offset[i]) / problem.unit
        A[:, k], B[:, k] = column - column[i] / 2, row - column[i] / 2
        self.factors[0].values = A
        if not problem.symmetric:
            self.factors[1].values = B
