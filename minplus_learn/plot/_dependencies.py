"""The dependencies that a fit found, as a network."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._base.parameters import require
from .._regression.estimator import MinPlusRegressor
from .._schedule.estimator import CriticalPathAnalysis
from ..algebra import cycle_mean
from ._style import CRITICAL, GREY, PLAIN, axes
from ._workflow import draw_steps

_BEND = 0.25  # of an arrow, so that the two ways between a pair do not overlap
_ALONG = 0.35  # where its label stands; arrows often cross at their middles
_LOOP = 0.16  # the radius of an event's dependency on itself


def plot_dependencies(model: Any, *, ax: Any = None) -> Any:
    """Draw the dependencies that a model found, as a graph.

    For a `CriticalPathAnalysis`, each step stands to the right of the steps that it waits
    for. If ``ax`` is None, the size of the figure grows with the number of steps.

    For a `MinPlusRegressor`, an arrow leads from a feature to a target if that feature
    decides the target in some training row. Its label gives the coefficient and the
    number of such rows. Features and targets stand in two columns, unless the targets are
    the same events as the features, one round later. The events then stand on a circle,
    and the critical cycle is marked. That is the cycle which sets the time per round.

    .. versionadded:: 1.3

    Parameters
    ----------
    model : CriticalPathAnalysis or MinPlusRegressor
        A fitted model. Fit a regressor with ``alpha="auto"``, so that it drops the arrows
        that only fit noise.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> from minplus_learn import MinPlusRegressor, plot
    >>> times = [[0, 0], [3, 2], [5, 5], [8, 7], [10, 10]]
    >>> model = MinPlusRegressor(1, alpha="auto", semiring="max-plus", random_state=0)
    >>> plot.plot_dependencies(model.fit(times[:-1], times[1:])).get_title()
    'Critical cycle: 2.5 a round'
    """
    valid = isinstance(model, MinPlusRegressor | CriticalPathAnalysis)
    require(valid, "model", model, "a MinPlusRegressor or a CriticalPathAnalysis")
    check_is_fitted(model)
    if isinstance(model, CriticalPathAnalysis):
        return draw_steps(model, ax)
    if model._has_rank():
        raise ValueError(
            "A regressor with a rank learns formulas, and not which feature a target "
            "waits for. Read them with model.describe(X, y), or fit with rank=None."
        )
    if not hasattr(model, "route_counts_"):
        raise ValueError("A model from before 1.3 has no route_counts_. Fit it again.")
    ax, d = axes(ax), model.n_features_in_
    lengths, counts = model.coef_.reshape(d, -1), model.route_counts_.reshape(d, -1)
    names = [str(name) for name in getattr(model, "_columns", range(d))]
    unnamed = names if counts.shape[1] == d else [f"y{t}" for t in range(counts.shape[1])]
    targets = [str(name) for name in getattr(model, "_targets", unnamed)]
    critical: set[tuple] = set()
    if sorted(targets) == sorted(names) and d > 1:
        order = [targets.index(name) for name in names] if targets != names else range(d)
        lengths, counts = lengths[:, order], counts[:, order]
        angles = np.pi / 2 - 2 * np.pi * np.arange(d) / d
        tails = heads = np.column_stack([np.cos(angles), np.sin(angles)])
        [sign] = model._signs
        mean, cycle = cycle_mean(np.where(counts > 0, sign * lengths, np.inf))
        critical = set(zip(cycle, np.roll(cycle, -1), strict=True))
        ax.set_title(f"Critical cycle: {sign * mean:.3g} a round")
    else:
        tails, heads = _column(-1, d), _column(1, len(targets))
        _draw_nodes(ax, heads, targets)
    _draw_nodes(ax, tails, names)
    for k, t in np.argwhere(counts > 0):
        label = f"{lengths[k, t]:.3g} ({counts[k, t]})"
        _draw_route(ax, tails[k], heads[t], label, (k, t) in critical)
    ax.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal", xticks=[], yticks=[])
    ax.set_xlabel("Length (rows decided)")
    return ax


def _column(x: float, count: int) -> np.ndarray:
    return np.column_stack([np.full(count, x), np.linspace(1.4, -1.4, count + 2)[1:-1]])


def _draw_nodes(ax: Any, points: np.ndarray, names: list[str]) -> None:
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "black"}
    for point, name in zip(points, names, strict=True):
        ax.text(*point, name, ha="center", va="center", bbox=box, zorder=5, **PLAIN)


def _draw_route(
    ax: Any, tail: np.ndarray, head: np.ndarray, label: str, is_critical: bool
) -> None:
    colour, width = (CRITICAL, 2.5) if is_critical else (GREY, 1)
    if np.array_equal(tail, head):
        turn = np.linspace(0, 2 * np.pi)
        loop = (1 + _LOOP) * tail + _LOOP * np.column_stack([np.cos(turn), np.sin(turn)])
        ax.plot(*loop.T, color=colour, linewidth=width)
        spot = (1 + 2 * _LOOP) * tail
    else:
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": width}
        arrow |= {"connectionstyle": f"arc3,rad={_BEND}", "shrinkA": 16, "shrinkB": 20}
        ax.annotate("", head, tail, arrowprops=arrow)
        sideways = _BEND * (head - tail)[::-1] * [1, -1]
        spot = tail + _ALONG * (head - tail) + 2 * _ALONG * (1 - _ALONG) * sideways
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    look = {"color": CRITICAL if is_critical else "black", "fontsize": "small"}
    ax.text(*spot, label, ha="center", va="center", bbox=box, zorder=4, **look)
