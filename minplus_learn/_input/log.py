"""Reading a log with a row for each step of each run, and a declared graph."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from .._base.arrays import label_array
from .._base.warnings import listed, warn
from .._data.frames import Frame, as_frame, is_missing, number_labels
from .._data.label_order import label_order
from .._data.log import Log
from .pairs import read_pairs
from .times import Times, read_times

_MOST_STEPS = 5000
_MOST_DECLARED_STEPS = 10_000  # which the log need not have
_MOST_CELLS, _CELLS_PER_ROW = 50_000_000, 10  # of steps by runs; each takes 100 bytes
_COARSE = 1e-3  # a share of the median run's length
_LEAST_EPOCH = 1e8  # a clock that has counted less may have begun at 0


def read_log(
    X: Any,
    run: Hashable,
    step: Hashable,
    start: Hashable,
    end: Hashable,
    as_before_1_5: bool = False,
) -> Log:
    """Read the named columns. If ``start`` is None, a step starts when it ends.

    A model from before 1.5 counts the time between a step's tries as work.
    """
    frame = as_frame(X)
    if frame is None:
        raise TypeError(
            "The log must be a data frame with a row for each step of each run; got "
            f"{type(X).__name__}. Read a file with pandas.read_csv first."
        )
    if not frame.shape[0]:
        raise ValueError("The log has no rows.")
    run_at, step_at = _position(frame, "run", run), _position(frame, "step", step)
    end_at = _position(frame, "end", end)
    start_at = end_at if start is None else _position(frame, "start", start)
    runs, run_of_row = _read_ids(frame, run_at)
    steps, step_of_row = _read_ids(frame, step_at)
    _check_steps(frame.names[step_at], len(steps), len(runs), frame.shape[0])
    check_cells(len(steps), len(runs), frame.shape[0])

    first = read_times(frame.column(start_at), frame.names[start_at])
    last = read_times(frame.column(end_at), frame.names[end_at])
    if len(kinds := first.kinds | last.kinds) > 1:
        raise ValueError(
            f"The times of the log mix {' and '.join(sorted(kinds))}, which cannot be "
            "compared. Give all of them one form, and either all or none a zone."
        )
    is_kept = _credible(first, last, runs[run_of_row], steps[step_of_row])
    cells = np.array([step_of_row, run_of_row])
    tries = np.where(is_kept, [first.values, last.values], np.nan)
    origins = np.full(len(runs), np.nan)
    np.fmin.at(origins, run_of_row, np.fmin(*tries))
    tries = (tries - origins[run_of_row]) / last.per_unit
    has_pauses = start is not None and not as_before_1_5
    starts, ends, pauses = _pivoted(cells, tries, (len(steps), len(runs)), has_pauses)
    _check_precision(max(first.spacing, last.spacing), ends)
    spelt = [frame.names[run_at], frame.names[step_at]]
    unit = last.unit or f"the unit of {frame.names[end_at]!r}"
    rows = frame, cells, tries, is_kept
    return Log(starts, ends, pauses, steps, runs, *rows, spelt, unit)


def check_cells(n_steps: int, n_runs: int, n_rows: int) -> None:
    """Refuse tables of steps by runs that are huge, and mostly empty."""
    if n_steps * n_runs > max(_MOST_CELLS, _CELLS_PER_ROW * n_rows):
        raise ValueError(
            f"The log has {n_rows:,} rows, but its {n_steps:,} steps and {n_runs:,} runs "
            f"would need tables of {n_steps * n_runs:,} cells. Pass one workflow at a "
            f"time, or at most {_MOST_CELLS // n_steps:,} runs."
        )


def _position(frame: Frame, role: str, name: Hashable) -> int:
    """Find a column by its exact name, or else in any letter case."""
    alike = [
        k for k, own in enumerate(frame.names) if str(own).lower() == str(name).lower()
    ]
    found = [k for k in alike if frame.names[k] == name] or alike
    if len(found) == 1:
        return found[0]
    fault = "several columns" if found else "no column"
    one_time = ", or pass start=None if a row has one time" if role == "start" else ""
    raise ValueError(
        f"The log has {fault} named {name!r}. Its columns are {listed(frame.names, 20)}. "
        f"Name the right one with the parameter {role}{one_time}."
    )


def _read_ids(frame: Frame, position: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a column's labels in order, and the number of each row's label."""
    column = frame.column(position)
    if len(rows := np.flatnonzero(is_missing(column))):
        raise ValueError(
            f"Column {frame.names[position]!r} is empty in row {listed(rows.tolist())}. "
            "Every row of a log needs its run and its step: drop those that lack one."
        )
    labels, numbers = number_labels(column, column[:0])
    distinct = label_array(labels)
    order = label_order(distinct)
    return distinct[order], np.argsort(order)[numbers]


def _check_steps(name: Hashable, n_steps: int, n_runs: int, n_rows: int) -> None:
    fix = "Name a column in which a step has the same label in every run."
    if n_steps == n_rows > n_runs > 1:
        raise ValueError(f"Column {name!r} is different in every row, as an id is. {fix}")
    if n_steps > _MOST_STEPS:
        raise ValueError(
            f"Column {name!r} has {n_steps:,} distinct steps, and the limit is "
            f"{_MOST_STEPS:,}. {fix} If this is such a column, analyse one workflow "
            "at a time."
        )


def _credible(
    first: Times, last: Times, runs: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Mark the rows whose times can be right, and name the others."""
    starts, ends = first.values, last.values
    is_never = first.is_placeholder() | last.is_placeholder()
    times = np.where(is_never, np.nan, [starts, ends])
    later, is_zero = times[times > 0], times <= 0
    is_epoch = len(later) > is_zero.sum() and later.min() > max(
        _LEAST_EPOCH, np.ptp(later)
    )
    is_zero = is_zero.any(axis=0) & is_epoch
    is_backward = (ends < starts) & ~is_zero & ~is_never
    for is_bad, fault in (
        (is_zero, "have a time of 0 among epoch times, or a negative one"),
        (is_never, "have a placeholder for a date, centuries from now"),
        (is_backward, "end before they start"),
    ):
        if is_bad.any():
            rows = list(zip(runs[is_bad], steps[is_bad], strict=True))
            warn(
                f"{len(rows):,} row(s) of the log {fault}, and are left out as if their "
                f"steps were skipped. Their runs and steps are {listed(rows)}."
            )
    is_kept = ~is_zero & ~is_never & ~is_backward
    if np.isnan(ends[is_kept]).all():
        raise ValueError("No step of the log has an end. Check the parameter end.")
    if np.isnan(starts).all():
        raise ValueError("No step of the log has a start. Pass start=None.")
    return is_kept


def _check_precision(spacing: float, ends: np.ndarray) -> None:
    """Warn if the times were rounded by a noticeable share of a run's length."""
    if spacing > _COARSE * np.nanmedian(np.fmax.reduce(ends, axis=0)):
        warn(
            "The times of the log are float32, which has rounded them by up to "
            f"{spacing / 2:g}, so lags, waits and slack may be wrong. Read them from "
            "their source again, as float64 or as integers."
        )


def _pivoted(
    cells: np.ndarray, tries: np.ndarray, shape: tuple[int, int], has_pauses: bool
) -> np.ndarray:
    """Return each step's first start, last end and time between tries, in each run."""
    flat, (starts, ends) = np.ravel_multi_index(tuple(cells), shape), tries
    tables = first_start, last_end, pauses = np.full((3, shape[0] * shape[1]), np.nan)
    last_start = np.full_like(first_start, np.nan)
    np.fmin.at(first_start, flat, starts)
    np.fmax.at(last_start, flat, starts)
    np.fmax.at(last_end, flat, ends)
    last_end[last_start > last_end] = np.nan  # the last try never ended
    n_tries = np.bincount(flat, ~np.isnan(np.fmin(starts, ends)), len(pauses))
    is_timed_retry = (n_tries[flat] > 1) & ~np.isnan(ends - starts)
    work = _time_covered(flat[is_timed_retry], tries[:, is_timed_retry], len(pauses))
    pauses[:] = np.fmax(last_end - first_start - work, 0) * (n_tries > 1) * has_pauses
    if n_retries := int(n_tries.sum()) - np.count_nonzero(n_tries):
        warn(
            f"{n_retries:,} row(s) repeat a step in its run. A retried step counts as "
            "one step, from its first start to its last end, and the gaps between its "
            f"tries count as {'waits' if has_pauses else 'work'}. To count the last try "
            "only, drop the other rows."
        )
    return tables.reshape(3, *shape)


def _time_covered(cells: np.ndarray, tries: np.ndarray, n_cells: int) -> np.ndarray:
    """Return the time in which any try of each cell ran, since tries may overlap."""
    starts, ends = tries
    # Pairing a cell's k-th start with its k-th end covers the same time, in order.
    by_start, by_end = np.lexsort((starts, cells)), np.lexsort((ends, cells))
    cells, starts, ends = cells[by_start], starts[by_start], ends[by_end]
    previous_ends = np.where(np.diff(cells, prepend=-1) == 0, np.roll(ends, 1), -np.inf)
    return np.bincount(cells, ends - np.maximum(starts, previous_ends), n_cells)


def read_dependencies(given: Any) -> nx.DiGraph:
    """Read a frame with the columns before and after, a list of pairs, or a graph."""
    if isinstance(given, nx.Graph) and not given.is_directed():
        raise ValueError("dependencies must be directed: pass a networkx.DiGraph.")
    if isinstance(given, dict):
        raise TypeError(
            "dependencies is a mapping, which does not say which side comes first. Pass "
            "a list of (before, after) pairs."
        )
    if (frame := as_frame(given)) is not None:
        names = [str(name).lower() for name in frame.names]
        if names.count("before") != 1 or names.count("after") != 1:
            raise ValueError(
                "A frame of dependencies needs the columns 'before' and 'after'; got "
                f"{listed(frame.names)}. Rename them."
            )
        ends = (frame.column(names.index(name)).to_list() for name in ("before", "after"))
        given = list(zip(*ends, strict=True))
    pairs = read_pairs(list(given.edges()) if isinstance(given, nx.Graph) else given)
    graph = nx.DiGraph()
    graph.add_edges_from(zip(*(end.tolist() for end in pairs), strict=True))
    if len(graph) > _MOST_DECLARED_STEPS:
        raise ValueError(
            f"dependencies names {len(graph):,} steps, and the limit is "
            f"{_MOST_DECLARED_STEPS:,}. Keep the dependencies among the steps of the log."
        )
    if not nx.is_directed_acyclic_graph(graph):
        raise ValueError(
            f"dependencies has the cycle {listed(nx.find_cycle(graph))}, so no run could "
            "finish. Remove one of those. For steps that wait for an earlier round, use "
            "MinPlusRegressor."
        )
    return graph
