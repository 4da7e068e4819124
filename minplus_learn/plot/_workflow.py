"""Pictures of a workflow: one run as a Gantt chart, and its steps as a graph."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse

from .._base.parameters import require
from .._base.warnings import listed
from .._data.labels import NodeIndex
from .._schedule.estimator import CriticalPathAnalysis
from ._style import CRITICAL, GREY, PLAIN, axes, style

# Sizes in inches, for a new figure and for labels of this font size.
_FONT, _LINE, _LETTER = 7, 0.16, 0.06
_GAP, _MARGIN, _LEAST_HEIGHT, _TIME_AXIS = 0.7, 1.1, 2.5, 7.0
_SWEEPS = 4  # of reordering each column by its neighbours


def plot_run(model: Any, log: Any, run: Hashable, *, ax: Any = None) -> Any:
    """Draw one run as a Gantt chart, with its waits and its critical path marked.

    .. versionadded:: 1.4

    Parameters
    ----------
    model : CriticalPathAnalysis
        A fitted model.
    log : data frame
        A log that holds the run.
    run : hashable
        The label of the run.
    ax : matplotlib Axes, default=None
        Where to draw. By default, a new figure is made, whose size grows with the number
        of steps.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> import pandas as pd
    >>> from minplus_learn import CriticalPathAnalysis, plot
    >>> rows = [(7, "build", 0, 5), (7, "lint", 5, 7), (7, "test", 6, 14)]
    >>> log = pd.DataFrame(rows, columns=["run", "step", "start", "end"])
    >>> model = CriticalPathAnalysis(dependencies=[("build", "lint"), ("build", "test")])
    >>> plot.plot_run(model.fit(log), log, 7).get_title()
    'Run 7 took 14'
    """
    require(
        isinstance(model, CriticalPathAnalysis), "model", model, "a CriticalPathAnalysis"
    )
    read, timeline = model._follow(log)
    steps = read.steps
    column = NodeIndex(read.runs).find(run)
    if column < 0:
        raise ValueError(
            f"The log has no run {run!r}. Its runs are {listed(read.runs.tolist())}."
        )
    starts, ready = timeline.starts[:, column], timeline.ready[:, column]
    is_critical = timeline.is_critical()[:, column]
    shown = np.flatnonzero(~np.isnan(starts))
    shown = shown[starts[shown].argsort(kind="stable")]
    row, labels = np.zeros(len(steps), int), [str(step) for step in steps[shown]]
    row[shown] = np.arange(len(shown))
    ax = axes(ax, size=(_TIME_AXIS + _width(labels), _height(len(shown))))

    ends, length = timeline.logged_ends[:, column], timeline.lengths[column]
    spans = timeline.durations[:, column] + read.pauses[:, column]
    begins = np.where(np.isnan(ends), starts, ends - spans)
    for name, marked, begin, end, look in (
        ("wait", begins > ready, ready, begins, {"color": GREY, "height": 0.3}),
        ("critical path", is_critical, begins, ends, {"color": CRITICAL}),
        (
            "has slack",
            ~is_critical & ~np.isnan(ends),
            begins,
            ends,
            {"color": style(4)["color"]},
        ),
        ("unfinished", np.isnan(ends), begins, np.fmax(begins, length), {"fill": False}),
    ):
        if len(own := shown[marked[shown]]):
            widths = (end - begin)[own]
            ax.barh(row[own], widths, left=begin[own], label=name, **look)
    for step in np.flatnonzero(is_critical & (timeline.waited_for[:, column] >= 0)):
        parent = timeline.waited_for[step, column]
        times = ends[parent], ends[parent], ready[step]
        ax.plot(times, row[[parent, step, step]], color=CRITICAL, linewidth=0.8)
    ax.set_yticks(range(len(shown)), labels, fontsize=_FONT, **PLAIN)
    ax.set_ylim(len(shown), -1)
    ax.set_xlabel(f"Time since the start of the run, in {read.unit}", **PLAIN)
    ax.set_title(f"Run {run} took {length:,.6g}", **PLAIN)
    ax.legend(fontsize="small")
    return ax


def draw_steps(model: CriticalPathAnalysis, ax: Any) -> Any:
    """Lay the steps out from left to right, with a line for each dependency."""
    found, index = model.dependencies_, NodeIndex(model.steps_)
    before, after = index.search(found["before"]), index.search(found["after"])
    labels = np.array([str(step) for step in model.steps_], object)
    depth = np.zeros(len(labels), int)
    for k in np.argsort(after, kind="stable"):
        depth[after[k]] = max(depth[after[k]], depth[before[k]] + 1)
    columns = [np.flatnonzero(depth == level) for level in range(depth.max() + 1)]
    widths = np.array([_width(labels[column]) for column in columns])
    left = (np.cumsum(widths + _GAP) - widths - _GAP)[depth]
    right, y = left + widths[depth], _heights(columns, before, after)
    ax = axes(ax, size=(right.max() + _MARGIN, _height(max(map(len, columns)))))

    along = np.linspace(0, 1, 20)
    eased = along**2 * (3 - 2 * along)
    for a, b, share, declared in zip(
        before, after, found["share"], found["declared"], strict=True
    ):
        is_news = not declared and found["declared"].any()
        look = {
            "color": CRITICAL if is_news else style(0)["color"],
            "alpha": 0.3 + 0.6 * share,
        }
        xs, ys = right[a] + along * (left[b] - right[a]), y[a] + eased * (y[b] - y[a])
        ax.plot(xs, ys, linewidth=0.4 + 1.4 * share, zorder=1, **look)
    # A line that only passes a step shows through its box.
    thickness = 0.8 / max(map(len, columns))
    ax.barh(y, right - left, thickness, left, color="0.88", alpha=0.6, zorder=2)
    for label, x, height in zip(labels, (left + right) / 2, y, strict=True):
        ax.text(x, height, label, ha="center", va="center", fontsize=_FONT, **PLAIN)
    legend = "A step waits for those on its left. A thicker line decides more runs."
    if found["declared"].any() and not found["declared"].all():
        legend += "\nAn orange one was found, and not declared."
    ax.set_title(legend, fontsize="medium")
    ax.set(xlim=(0, right.max()), ylim=(1, 0))
    ax.set_axis_off()
    return ax


def _heights(
    columns: list[np.ndarray], before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """Spread each column from 0 to 1, in the order of its steps' neighbours."""
    n = sum(map(len, columns))
    parents = sparse.csr_array((np.ones(len(after)), (after, before)), shape=(n, n))
    y = np.linspace(0, 1, n)
    for sweep in range(2 * _SWEEPS + 1):
        neighbours = parents.T.tocsr() if sweep % 2 else parents
        for column in columns[::-1] if sweep % 2 else columns:
            counts = neighbours[column].sum(axis=1)
            means = np.where(counts, neighbours[column] @ y / counts.clip(1), y[column])
            ranks = means.argsort(kind="stable").argsort()
            y[column] = (ranks + 0.5) / len(column)
    return y


def _width(labels: Any) -> float:
    return _LETTER * (2 + max(map(len, labels), default=0))


def _height(n_lines: int) -> float:
    return max(_LEAST_HEIGHT, _MARGIN + _LINE * n_lines)
