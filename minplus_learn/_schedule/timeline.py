"""Following the dependencies through each run: waits, slack, replays and savings.

The *margin* of a dependency in a run is how much later its parent could have ended
without moving the step's start. It is 0 for the parent that the step waited for. Waits in
queues stay what they were, so slack, a replay and a saving are least sums of margins
along paths.
"""

from collections.abc import Callable

import numpy as np

from .._base.tolerances import EXACT_RTOL
from .._data.log import Log
from .dependencies import Dependencies

_MOST_MARGINS = 250_000_000  # 2 GB

Margins = Callable[[int], tuple[np.ndarray, np.ndarray]]
"""Gives a step's parents, and their margins in each run: infinity where there is none."""


class Timeline:
    """The runs of a log, whose steps are numbered so that parents come first.

    A step with no end passes on its own parents, and so takes no time.
    """

    def __init__(
        self, log: Log, found: Dependencies, tolerance: float, has_starts: bool
    ) -> None:
        starts, ends = log.starts, log.ends
        check_margins(len(found.after), len(log.runs))
        self.found, self.tolerance = found, tolerance
        self.logged_ends, self.has_end = ends, ~np.isnan(ends)
        self.starts, self.ends = np.fmin(starts, ends), ends.copy()
        self.lengths = np.fmax.reduce(ends, axis=0)
        self.waited_for = np.full(ends.shape, -1)  # a step that has an end, or -1
        self.ready = np.zeros(ends.shape)  # when that let the step start; else 0
        self.shares = np.zeros(len(found.after))  # of runs, for each dependency
        self._parents, self._margins = [], []
        for step in range(len(ends)):
            own = np.flatnonzero(found.after == step)
            self._parents.append(found.before[own])
            self._margins.append(self._follow(step, own, found))
        self.waits = starts - self.ready
        begins = self.starts if has_starts else self.ready
        self.durations = np.nan_to_num(ends - begins - log.pauses)

    def _follow(self, step: int, own: np.ndarray, found: Dependencies) -> np.ndarray:
        """Find what a step waited for, and return the margins of its dependencies."""
        parents, start = found.before[own], self.starts[step]
        ends, is_skipped = self.ends[parents], np.isnan(start)
        arrivals = np.where(
            is_skipped, ends, np.minimum(ends + found.lag[own, None], start)
        )
        # A parent that ended after the start was not waited for, in that run.
        arrivals[np.isnan(ends) | (ends > start + self.tolerance)] = -np.inf
        ready = arrivals.max(axis=0, initial=-np.inf)
        runs = np.flatnonzero(ready > -np.inf)
        if len(runs):
            last = np.where(arrivals == ready, ends, -np.inf)[:, runs].argmax(axis=0)
            parent = parents[last]
            passed_on = self.waited_for[parent, runs]
            self.waited_for[step, runs] = np.where(
                self.has_end[parent, runs], parent, passed_on
            )
            self.ready[step, runs] = ready[runs]
            decided = np.bincount(last, ~is_skipped[runs], len(own))
            self.shares[own] = decided / max(np.sum(~is_skipped), 1)
            self.ends[step, runs] = np.fmax(self.ends[step, runs], ready[runs])
        return self.ready[step] - arrivals

    def margins(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The `Margins` of the dependencies."""
        return self._parents[step], self._margins[step]

    def with_orders(self, orders: np.ndarray) -> Margins:
        """Return `Margins` under which every step also waits for some further ones."""

        def margins(step: int) -> tuple[np.ndarray, np.ndarray]:
            parents, own = self.margins(step)
            others = np.flatnonzero(orders[step])
            ends, start, last = (
                self.logged_ends[others],
                self.starts[step],
                self.waited_for[step],
            )
            latest = np.where(last >= 0, self.ends[last, np.arange(len(last))], start)
            is_before = ends <= start + self.tolerance
            further = np.where(is_before, np.maximum(latest - ends, 0), np.inf)
            return np.append(parents, others), np.vstack([own, further])

        return margins

    def slack(self, margins: Margins) -> np.ndarray:
        """Return how much later each step could have ended, without delaying its run."""
        slack = self._to_the_end()
        for step in reversed(range(len(slack))):
            for parent, margin in zip(*margins(step), strict=True):
                np.minimum(slack[parent], margin + slack[step], out=slack[parent])
        return np.where(slack <= EXACT_RTOL * self.lengths, 0, slack)

    def is_critical(self) -> np.ndarray:
        """Mark the steps that ended with no slack."""
        return (self.slack(self.margins) == 0) & self.has_end

    def replay(self, scales: np.ndarray) -> np.ndarray:
        """Return each run's length, if each step had taken a multiple of its time."""
        gains = (1 - scales[:, None]) * self.durations  # how much sooner each step ends
        for step in range(len(gains)):
            parents, margins = self.margins(step)
            sooner = np.min(gains[parents] + margins, axis=0, initial=np.inf)
            gains[step] += np.where(sooner < np.inf, sooner, 0)
        return self.lengths - np.min(gains + self._to_the_end(), axis=0)

    def savings(self, scale: float, margins: Margins) -> np.ndarray:
        """Return what each run gains if one step alone is scaled, for every step.

        That is the gain of the best path through the step, or the slack of the best path
        around it. A path goes around a step by one link from before it to after it.
        """
        slack, to_the_end = self.slack(margins), self._to_the_end()
        around = np.full(slack.shape, np.inf)
        around[1:] = np.minimum.accumulate(to_the_end[:-1])
        onward = np.full(slack.shape, np.inf)  # row a: the best link from a onward
        from_the_start = np.full(slack.shape[1], np.inf)
        for step in reversed(range(len(slack))):
            links = np.minimum(onward[:step].min(axis=0, initial=np.inf), from_the_start)
            around[step] = np.minimum(around[step], links)
            for parent, margin in zip(*margins(step), strict=True):
                np.minimum(onward[parent], margin + slack[step], out=onward[parent])
            is_first = (self.waited_for[step] < 0) & self.has_end[step]
            from_the_start[is_first] = np.minimum(from_the_start, slack[step])[is_first]
        return np.minimum((1 - scale) * self.durations + slack, around)

    def _to_the_end(self) -> np.ndarray:
        return np.where(self.has_end, self.lengths - self.ends, np.inf)


def check_margins(n_dependencies: int, n_runs: int) -> None:
    """Refuse a timeline whose margins would fill the memory."""
    if n_dependencies * n_runs > _MOST_MARGINS:
        raise ValueError(
            f"{n_dependencies:,} dependencies are too many to follow through {n_runs:,} "
            f"runs. Pass at most {_MOST_MARGINS // n_dependencies:,} runs, or leave out "
            "the dependencies that others imply, with networkx.transitive_reduction."
        )
