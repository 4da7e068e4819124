"""Reading a log with a row for each step of each run, and a declared graph."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._base.arrays import label_array
from .._base.warnings import listed, warn
from .._data.frames import Frame, as_frame, is_missing, number_labels
from .._data.label_order import label_order
from .._graph.table import check_table_size
from .pairs import read_pairs
from .times import read_times

_MOST_STEPS = 5000
_COARSE = 1e-3  # a share of the median run's length
_LEAST_EPOCH = 1e8  # a clock that has counted less may have begun at 0


class Log(NamedTuple):
    """A log as two tables, with a row for each step and a column for each run."""

    starts: np.ndarray  # since the start of the run; NaN if unknown
    ends: np.ndarray
    steps: np.ndarray  # the labels, sorted
    runs: np.ndarray
    frame: Frame
    cells: np.ndarray  # (2, n_rows): the step and the run of each row of the frame
    is_kept: np.ndarray  # whether each row of the frame counts
    names: list  # of the columns of runs and of steps, as the frame spells them


def read_log(
    X: Any, run: Hashable, step: Hashable, start: Hashable, end: Hashable
) -> Log:
    """Read the named columns. If ``start`` is None, a step starts when it ends."""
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
    check_table_size(len(steps), len(runs), "Pass fewer runs at a time.")

    first = read_times(frame.column(start_at), frame.names[start_at])
    last = read_times(frame.column(end_at), frame.names[end_at])
    if len(kinds := first.kinds | last.kinds) > 1:
        raise ValueError(
            f"The times of the log mix {' and '.join(sorted(kinds))}, which cannot be "
            "compared. Give all of them one form, and either all or none a zone."
        )
    is_kept = _credible(first.values, last.values, runs[run_of_row], steps[step_of_row])
    cells = np.array([step_of_row, run_of_row])
    times = first.values[is_kept], last.values[is_kept]
    starts, ends = _pivoted(cells[:, is_kept], *times, (len(steps), len(runs)))
    origins = np.fmin.reduce(np.fmin(starts, ends), axis=0)
    starts, ends = ((table - origins) / last.per_unit for table in (starts, ends))
    _check_precision(max(first.spacing, last.spacing), ends)
    spelt = [frame.names[run_at], frame.names[step_at]]
    return Log(starts, ends, steps, runs, frame, cells, is_kept, spelt)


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
    starts: np.ndarray, ends: np.ndarray, runs: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Mark the rows whose times can be right, and name the others."""
    times = np.array([starts, ends])
    later, is_zero = times[times > 0], times <= 0
    is_epoch = len(later) > is_zero.sum() and later.min() > max(
        _LEAST_EPOCH, np.ptp(later)
    )
    is_zero = is_zero.any(axis=0) & is_epoch
    is_backward = (ends < starts) & ~is_zero
    for is_bad, fault in (
        (is_zero, "have a time of 0 among epoch times, or a negative one"),
        (is_backward, "end before they start"),
    ):
        if is_bad.any():
            rows = list(zip(runs[is_bad], steps[is_bad], strict=True))
            warn(
                f"{len(rows):,} row(s) of the log {fault}, and are left out as if their "
                f"steps were skipped. Their runs and steps are {listed(rows)}."
            )
    is_kept = ~is_zero & ~is_backward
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
    cells: np.ndarray, starts: np.ndarray, ends: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each step's first start and last end, in each run."""
    flat = np.ravel_multi_index(tuple(cells), shape)
    first_start, last_start, last_end = np.full((3, shape[0] * shape[1]), np.nan)
    np.fmin.at(first_start, flat, starts)
    np.fmax.at(last_start, flat, starts)
    np.fmax.at(last_end, flat, ends)
    last_end[last_start > last_end] = np.nan  # the last try never ended
    n_tries = np.bincount(flat[~np.isnan(starts) | ~np.isnan(ends)])
    if n_retries := n_tries.sum() - np.count_nonzero(n_tries):
        warn(
            f"{n_retries:,} row(s) repeat a step in its run. A retried step counts as "
            "one step, from its first start to its last end. To count the last try only, "
            "drop the other rows."
        )
    return first_start.reshape(shape), last_end.reshape(shape)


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
    if not nx.is_directed_acyclic_graph(graph):
        raise ValueError(
            f"dependencies has the cycle {listed(nx.find_cycle(graph))}, so no run could "
            "finish. Remove one of those. For steps that wait for an earlier round, use "
            "MinPlusRegressor."
        )
    return graph
