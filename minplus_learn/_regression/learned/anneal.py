"""One run: cool a soft minimum, relocate routes, and end with the hard minimum.

Temperatures are multiples of the current error, so they suit data of any noise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._base.workers import Report
from .design import Design
from .moves import relocated, usage, with_spare_route
from .ridge import Ridge
from .stage import EXACT, LEAST_GAIN, Routes, Solution, Stage, run_stage


@dataclass(frozen=True)
class Annealing:
    """The schedule."""

    hot: float = 0.5
    cold: float = 0.01
    first_stages: int = 6
    reheat_stages: int = 3  # after each relocation
    reheat_step_share: float = 0.6  # of `t`
    rate: float = 1.6  # times `mu`, as in the factorizations
    first_spread: float = 0.5  # of the routes around the line, in its errors
    first_variance: float = 4.0  # of the slopes; the ridge starts weak, and then learns
    most_relocations: int = 20  # or else one for each route
    relocations_per_growth: int = 5
    last_rounding: float = 0.01  # of the 1-norm's corner
    idle_share: float = 0.01  # of a row's loss: a route that saves less is idle


ANNEALING = Annealing()


class Search(NamedTuple):
    """The estimator's parameters, as a run reads them."""

    n_groups: int
    norm: float
    t: int
    mu: Callable[[int], float]
    max_iter: int
    tol: float


class Annealer(NamedTuple):
    """The steps of a run on some rows."""

    design: Design
    search: Search
    rng: np.random.Generator
    report: Report

    def explore(self, rank: int) -> Solution:
        """Cool from routes around the best line, and then try relocating some."""
        routes, ridge = self._around_line(rank)
        solution = self._cooled(self.judged(routes, ridge), ANNEALING.first_stages)
        n_routes = rank * self.search.n_groups if rank > 1 else 0
        return self._improved(solution, min(n_routes, ANNEALING.most_relocations))

    def grow(self, solution: Solution) -> Solution:
        """Raise the rank by one."""
        solution = with_spare_route(solution)
        if solution.routes.coefficients.shape[1] == 2:  # a line knows nothing of kinks
            return self.explore(2)
        for group in range(self.search.n_groups):
            solution = self._relocated(solution, group)
        return self._improved(solution, ANNEALING.relocations_per_growth)

    def harden(self, solution: Solution) -> tuple[Solution, int]:
        """Lower the hard minimum's loss. Also count the stages, up to max_iter + 1."""
        search = self.search
        solution = self._stage(solution, ANNEALING.cold * solution.scale / 3, 0, search.t)
        for done in range(search.max_iter):
            before = solution.error
            solution = self._stage(solution, 0.0, done, search.t, ANNEALING.last_rounding)
            if before - solution.error <= max(search.tol, LEAST_GAIN) * solution.scale:
                return solution, done + 1
        return solution, search.max_iter + 1

    def prune(self, solution: Solution, price: float) -> Solution:
        """Drop routes while the others can make up for all but a share of the loss."""
        norm = self.search.norm
        allowed = price * solution.scale**norm + EXACT**norm
        for _ in range(solution.routes.is_dropped[:, :, 0].size):
            missed = usage(self.design, solution.routes, norm).missed.sum(axis=2)
            missed[solution.routes.is_dropped.all(axis=2)] = np.inf
            if missed.min() == np.inf:
                break
            is_dropped = solution.routes.is_dropped.copy()
            is_dropped[np.unravel_index(missed.argmin(), missed.shape)] = True
            if is_dropped.all(axis=1).any():
                break
            fewer = replace(
                solution, routes=replace(solution.routes, is_dropped=is_dropped)
            )
            fewer, _ = self.harden(self._reheated(fewer))
            if fewer.error**norm > solution.error**norm + allowed:
                break
            solution = fewer
        return solution

    def without_idle(self, solution: Solution) -> Routes:
        """Drop each route that a target does not miss, so that it spoils no new row."""
        design, routes, norm = self.design, solution.routes, self.search.norm
        row_loss = solution.scale**norm * design.total_weight / design.n_effective
        for _ in range(routes.is_dropped.size):  # each round drops one or more
            missed = usage(design, routes, norm).missed
            is_idle = ~routes.is_dropped & (missed <= ANNEALING.idle_share * row_loss)
            if not is_idle.any():
                break
            # One at a time in each group, since two equal routes are both idle.
            least = np.where(is_idle, np.abs(missed), np.inf).argmin(
                axis=1, keepdims=True
            )
            is_idle &= np.arange(missed.shape[1])[:, None] == least
            is_idle &= np.sum(~routes.is_dropped, axis=1, keepdims=True) > 1
            routes = replace(routes, is_dropped=routes.is_dropped | is_idle)
        return routes

    def judged(self, routes: Routes, ridge: Ridge, n_parameters: float = 0) -> Solution:
        """Measure routes that no stage on these rows has found."""
        residuals = routes.residuals(self.design)
        found = routes, ridge, residuals
        return Solution.measured(self.design, *found, self.search.norm, n_parameters)

    def _around_line(self, rank: int) -> tuple[Routes, Ridge]:
        n_groups, d, n_targets = (
            self.search.n_groups,
            self.design.n_features,
            len(self.design.Y),
        )
        ridge = Ridge(np.full(d, ANNEALING.first_variance), ANNEALING.first_variance)
        is_dropped = np.zeros((n_groups, rank, n_targets), bool)
        flat = Routes(np.zeros((n_groups, 1, d + n_targets)), is_dropped[:, :1])
        line = self._stage(self.judged(flat, ridge), 0.0, 0, self.search.t)

        coefficients = line.routes.coefficients.repeat(rank, axis=1)
        spread = ANNEALING.first_spread * line.scale / d**0.5
        coefficients[:, :, :d] += self.rng.normal(0, spread, (n_groups, rank, d))
        return Routes(coefficients, is_dropped), ridge

    def _improved(self, solution: Solution, n_moves: int) -> Solution:
        for move in range(n_moves):
            self.report(move / n_moves)
            trial = self._relocated(solution, move % self.search.n_groups)
            if trial.beats(solution):
                solution = trial
        return solution

    def _relocated(self, solution: Solution, group: int) -> Solution:
        routes = relocated(self.design, solution, self.search.norm, group, self.rng)
        return self._reheated(replace(solution, routes=routes))

    def _reheated(self, solution: Solution) -> Solution:
        return self._cooled(
            solution, ANNEALING.reheat_stages, ANNEALING.reheat_step_share
        )

    def _cooled(
        self, solution: Solution, n_stages: int, step_share: float = 1
    ) -> Solution:
        """Cool geometrically from hot to cold, which sinks as the error does."""
        temperature = ANNEALING.hot * solution.scale
        n_steps = max(1, round(step_share * self.search.t))
        for done in range(n_stages):
            if done:
                to_cold = min(ANNEALING.cold * solution.scale / temperature, 1)
                temperature *= to_cold ** (1 / (n_stages - done))
            solution = self._stage(solution, temperature, done, n_steps)
        return solution

    def _stage(
        self,
        solution: Solution,
        temperature: float,
        number: int,
        n_steps: int,
        rounding: float = 1.0,
    ) -> Solution:
        self.report(0)  # which raises if the caller has stopped waiting
        rate = ANNEALING.rate * self.search.mu(number)
        stage = Stage(temperature, n_steps, rate, self.search.norm, rounding)
        return run_stage(self.design, solution, stage)
