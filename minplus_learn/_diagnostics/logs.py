"""Logs whose labels, times or shape would mislead an analysis of critical paths."""

import numpy as np

from .._base.warnings import listed, warn
from .._data.log import Log

_JUMPS = (0.05, 20), (0.5, 1000)
"""So large a share of the runs is wild, if it is this many times as long as the rest."""

_FEWEST_RUNS = 5  # with fewer, nothing is known of how times vary
_MOSTLY = 0.9  # of the runs, in which a span holds another
_TIGHT = 0.3  # the variation of a span's own time, over that of its whole duration


def warn_of_twin_labels(log: Log) -> None:
    """Warn of steps that differ only in spaces, case or type, and never share a run."""
    has_run, twins = ~np.isnan(np.fmin(log.starts, log.ends)), []
    first_seen: dict[str, int] = {}
    for step, label in enumerate(log.steps):
        other = first_seen.setdefault("".join(str(label).split()).casefold(), step)
        if other != step and not np.any(has_run[other] & has_run[step]):
            twins.append(tuple(log.steps[[other, step]].tolist()))
    if twins:
        warn(
            f"The steps {listed(twins)} differ only in spaces, letter case or type, and "
            "count as different steps. If they are one step, spell them alike."
        )


def warn_of_wild_runs(log: Log) -> None:
    """Warn of a few runs that are so long that they decide every mean."""
    lengths = np.fmax.reduce(log.ends, axis=0)
    longest_first = np.argsort(-lengths)[: np.sum(lengths > 0)]
    if len(longest_first) < _FEWEST_RUNS:
        return
    jumps = lengths[longest_first[:-1]] / lengths[longest_first[1:]]
    for share, factor in _JUMPS:
        is_wild = jumps[: max(1, int(share * len(longest_first)))] > factor
        if is_wild.any():
            runs = longest_first[: 1 + np.flatnonzero(is_wild)[-1]]
            steps = log.steps[np.nanargmax(log.ends[:, runs], axis=0)]
            last = list(zip(log.runs[runs].tolist(), steps.tolist(), strict=True))
            warn(
                f"{len(runs):,} run(s) take over {factor} times as long as any other, "
                "and outweigh them in mean savings. Those runs and their last steps are "
                f"{listed(last)}. If a time is wrong or a placeholder, empty it."
            )
            return


def warn_if_nested(log: Log, tolerance: float) -> None:
    """Warn of a span that holds a sequence of steps, and lasts as long as they do."""
    starts, ends = log.sample()
    starts, ends = np.where(ends - starts > tolerance, [starts, ends], np.nan)
    outer = [
        step for step in range(len(ends)) if _encloses(step, starts, ends, tolerance)
    ]
    if outer:
        warn(
            f"The step {listed(log.steps[outer].tolist())} encloses others and ends when "
            "they do, as the nested spans of a trace do. The steps inside then seem to "
            "save nothing. Keep only the innermost spans, as in "
            'log[~log["span"].isin(log["parent_span"])].'
        )


def _encloses(step: int, starts: np.ndarray, ends: np.ndarray, tolerance: float) -> bool:
    """Tell a span from a long step beside others, which ends in its own time.

    Steps of one batch may end together too, but they form no sequence.
    """
    start, end, has_run = starts[step], ends[step], ~np.isnan(ends)
    is_inside = (starts >= start - tolerance) & (ends <= end + tolerance)
    n_together = np.sum(has_run & has_run[step], axis=1)
    is_held = is_inside.sum(axis=1) >= _MOSTLY * np.maximum(n_together, _FEWEST_RUNS)
    is_held[step] = False
    if is_held.sum() < 2:
        return False
    (first_start, last_start), (first_end, last_end) = (
        (np.fmin.reduce(times[is_held]), np.fmax.reduce(times[is_held]))
        for times in (starts, ends)
    )
    runs = has_run[step] & (first_end <= last_start + tolerance)
    if runs.sum() < _MOSTLY * has_run[step].sum():
        return False
    durations, held = (end - start)[runs], (last_end - first_start)[runs]
    return _spread(durations - held) < _TIGHT * _spread(durations)


def _spread(values: np.ndarray) -> float:
    return float(np.ptp(np.quantile(values, [0.1, 0.9])))
