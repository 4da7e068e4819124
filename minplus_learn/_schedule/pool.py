"""Runs that share a few equal workers: when one was free, and what other runs would do.

With w workers, the k-th start of a run has to wait for the (k - w)-th end.
"""

from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

from .._base.warnings import warn
from .._data.log import Log
from .._kernels.search.heap import empty_heap
from .._kernels.search.list_schedule import Plan, Scratch, lengths_with_one_scaled
from .dependencies import Dependencies
from .timeline import Timeline

_LONGEST_HANDOVER = 3  # median ones; the rest of a longer wait needs no worker
_QUEUED_SHARE = 0.8  # of the time that steps stand ready, which a full pool must explain
_NOTICEABLE = 0.02  # of the runs' lengths: less time in queues gets no warning


class Occupancy:
    """The tries that needed a worker, since they took time, in the order of each run."""

    def __init__(self, log: Log, tolerance: float) -> None:
        self.log = log
        rows = np.flatnonzero(log.is_kept & (log.tries[1] - log.tries[0] > tolerance))
        (starts, ends), runs = log.tries[:, rows], log.cells[1, rows]
        by_start, by_end = np.lexsort((starts, runs)), np.lexsort((ends, runs))
        self.cells, self.ends = tuple(log.cells[:, rows[by_start]]), ends[by_end]
        self.runs = runs[by_start]
        # An end goes before a start at the same moment.
        changes = np.repeat([-1, 1], len(rows))
        events = np.lexsort((np.append(ends - tolerance, starts), np.tile(runs, 2)))
        running = changes[events].cumsum()
        self.peak = int(running.max(initial=0))
        self.peak_run = np.tile(runs, 2)[events[running.argmax()]] if len(rows) else 0

    def freed(self, workers: int) -> np.ndarray:
        """Return when each step's worker became free, or -inf if it always was."""
        if self.peak > workers:
            raise ValueError(
                f"The log contradicts workers={workers}: in run "
                f"{self.log.runs.tolist()[self.peak_run]!r}, {self.peak} steps run at "
                f"once. Pass at least {self.peak}, or drop the steps that need no "
                "worker. To ask what another number would do, pass it to replay."
            )
        of_tries = np.full(len(self.ends), -np.inf)
        is_same_run = self.runs[workers:] == self.runs[:-workers]
        of_tries[workers:] = np.where(is_same_run, self.ends[:-workers], -np.inf)
        freed = np.full(self.log.ends.shape, np.inf)
        np.minimum.at(freed, self.cells, of_tries)  # a step's first try
        return np.where(freed < np.inf, freed, -np.inf)


def warn_if_queued(log: Log, declared: np.ndarray, tolerance: float) -> None:
    """Warn if declared steps stood ready mostly while the log was at its peak."""
    occupancy = Occupancy(log, tolerance)
    if not occupancy.peak:
        return
    ready = np.array([np.fmax.reduce(log.ends[own], initial=0) for own in declared])
    has_parent = declared.sum(axis=1) > 0
    is_whole_graph = np.all(has_parent | declared.any(axis=0))
    is_judged = (has_parent | is_whole_graph)[:, None] & (log.starts >= ready)
    standing = (log.starts - ready)[is_judged]
    queued = np.maximum(occupancy.freed(occupancy.peak) - ready, 0)[is_judged]
    if queued.sum() <= _NOTICEABLE * np.nansum(np.fmax.reduce(log.ends, axis=0)):
        return
    unexplained = standing - queued
    unusual = np.maximum(unexplained - np.median(unexplained), 0)
    if queued.sum() >= _QUEUED_SHARE * (queued.sum() + unusual.sum()):
        warn(
            f"Steps often stand ready while {occupancy.peak} other(s) run, and more "
            "never run at once. If the runs had that many workers, pass "
            f"workers={occupancy.peak}, or else savings and replays will be wrong."
        )


class Pool:
    """Replays in which each free worker takes the ready step that started first.

    A result is the logged length plus the change between two such schedules, so what they
    miss of the real scheduler cancels.
    """

    def __init__(self, log: Log, timeline: Timeline, workers: int | None) -> None:
        self.log, self.timeline = log, timeline
        self.workers = workers or len(log.steps)
        self.freed = np.broadcast_to(-np.inf, log.ends.shape)
        if workers is not None:
            self.freed = Occupancy(log, timeline.tolerance).freed(workers)

    def replay(self, scales: np.ndarray, workers: int | None) -> np.ndarray:
        """Like `Timeline.replay`, perhaps on another number of workers."""
        logged = self._scratch(self.workers)
        other = self._scratch(workers or self.workers)
        lengths = self.timeline.lengths.copy()
        for run, plan, durations in self._plans():
            lengths[run] -= _length(plan, durations, logged)
            lengths[run] += _length(plan, scales * durations, other)
        return np.maximum(lengths, 0)

    def savings(self, scale: float) -> np.ndarray:
        """Like `Timeline.savings`."""
        scratch, saved = self._scratch(self.workers), np.zeros(self.log.ends.shape[::-1])
        for run, plan, durations in self._plans():
            lengths_with_one_scaled(plan, durations, float(scale), scratch, saved[run])
            saved[run] = _length(plan, durations, scratch) - saved[run]
        return saved.T

    def _scratch(self, workers: int) -> Scratch:
        n = len(self.log.steps)
        heaps = empty_heap(n), empty_heap(n), empty_heap(min(workers, n))
        return Scratch(np.empty(n), np.empty(n, np.intp), *heaps)

    def _plans(self) -> Iterator[tuple[int, Plan, np.ndarray]]:
        found = self.timeline.found
        by_parent = found.before.argsort(kind="stable")
        links = Dependencies(*(field[by_parent] for field in found))
        for run in np.flatnonzero(~np.isnan(self.timeline.lengths)).tolist():
            yield run, self._plan(run, links), self.timeline.durations[:, run].copy()

    def _plan(self, run: int, links: Dependencies) -> Plan:
        """Split each logged wait into the parts that need a worker, and the others."""
        timeline, n = self.timeline, len(self.log.steps)
        starts, ends = timeline.starts[:, run], timeline.ends[:, run]
        freed, has_end = self.freed[:, run], timeline.has_end[:, run]
        gaps = np.nan_to_num(starts[links.after] - ends[links.before])
        is_kept = ~np.isnan(ends[links.before]) & (gaps >= -timeline.tolerance)
        before, after = links.before[is_kept], links.after[is_kept]

        def due(timers: np.ndarray) -> np.ndarray:
            times = np.zeros(n)
            np.maximum.at(times, after, ends[before] + timers)
            return times

        needs_worker = timeline.durations[:, run] > timeline.tolerance
        lags = np.minimum(links.lag, gaps)[is_kept]
        beyond_least = lags - lags.min(initial=np.inf)
        handovers = (starts - np.maximum(due(beyond_least), freed))[needs_worker]
        usual = np.quantile(handovers, 0.5, method="lower") if len(handovers) else 0
        longest = _LONGEST_HANDOVER * max(usual, 0) + timeline.tolerance
        timers = np.maximum(lags - longest, 0)
        ready = due(timers)
        waits = np.where(has_end, starts - np.maximum(ready, freed), 0)
        delays = np.where(ready >= freed, np.maximum(waits - longest, 0), 0)
        return Plan(
            indptr=before.searchsorted(np.arange(n + 1)),
            children=after.astype(np.intp),
            timers=timers,
            n_parents=np.bincount(after, minlength=n),
            delays=np.where(needs_worker, delays, np.maximum(waits, 0)),
            handovers=waits - delays,
            pauses=self.log.pauses[:, run].copy(),
            priorities=np.where(
                needs_worker, rankdata(np.nan_to_num(starts), "ordinal"), -np.inf
            ),
        )


def _length(plan: Plan, durations: np.ndarray, scratch: Scratch) -> float:
    out = np.empty(1)
    lengths_with_one_scaled(plan, durations, 1.0, scratch, out)
    return out[0]
