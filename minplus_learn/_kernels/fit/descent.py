"""Algorithm 1: least-squares min-plus regression by Newton-directed line search.

A row's *lines* are the residuals of its routes, ``A[i, k] + x[k] - y[i]``, so its
residual is the lowest line. One more line, which never moves, is 0 if the target is only
a lower bound and else infinite. If ``columns`` is not None, each row lists only a few
routes, and ``columns`` says whose they are.
"""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import helper, kernel
from .line_search import Columns, coordinate, line_search, lowest
from .loss import Targets, read_entry
from .ties import EXHAUSTIVE, Ties, join, split

_REACH = 4.0  # the line search looks this many Newton steps ahead
_TIE = 1e-11  # lines this close, relative to the largest residual, are level
_LEAST_TIE = 1e-14  # the same relative to the first residual, whose rounding stays
_EPSILON = float(np.finfo(np.float64).eps)
_GRADIENT, _WEIGHT, _SIZE = range(3)


class Workspace(NamedTuple):
    """Scratch for `descend`, for n rows of r routes, and d coordinates."""

    lines: np.ndarray  # (n, r + 1)
    weights: np.ndarray  # (n,)
    events: np.ndarray  # (n * (r + 1), 3): see `line_search`
    direction: np.ndarray  # (d + 1,); the last entry stays 0
    sums: np.ndarray  # (3, d): the gradient, weight and size of each group of ties
    ties: Ties


def workspace(n: int, r: int, d: int) -> Workspace:
    """Allocate the scratch that `descend` needs."""
    ties = Ties(
        group=np.empty(d, np.intp),
        tied=np.empty((n, r + 1), np.intp),
        row_gradient=np.empty(n),
        gradient=np.empty(d),
        members=np.empty((2, d), np.intp),
        rates=np.empty(1 << min(d, EXHAUSTIVE)),
        scores=np.empty((2, d)),
    )
    lines, events = np.empty((n, r + 1)), np.empty((n * (r + 1), 3))
    return Workspace(lines, np.empty(n), events, np.zeros(d + 1), np.empty((3, d)), ties)


@helper
def newton_line_search(
    work: Workspace,
    columns: Columns,
    n: int,
    x: np.ndarray,
    alpha: float,
    max_iter: int,
    tol: float,
) -> tuple[float, int]:
    """Algorithm 1: move x to a local minimum of the squared residual, in position.

    Parameters
    ----------
    work : Workspace
        Its first n ``lines`` and ``weights`` are the problem at x.
    columns : ndarray of shape (n, r + 1), or None
        The coordinate behind each line.
    n : int
        The number of rows.
    x : ndarray of shape (d,)
        The start, and the result.
    alpha : float
        Weighs x's squared distance from its own mean.
    max_iter : int
        The most line searches.
    tol : float
        Stop when a step would move the estimates by less than this share of the residual.

    Returns
    -------
    loss : float
        The squared residual, with the penalty.
    steps : int
        The iterations used, or ``max_iter + 1`` if they ran out.
    """
    lines, direction, d = work.lines[:n], work.direction, x.shape[0]
    least_tie = _LEAST_TIE * _largest_residual(lines)
    step = 0
    while True:  # until `step` passes `max_iter` at the latest, even on NaN
        step += 1
        tie = least_tie + _TIE * _largest_residual(lines)
        if alpha == 0:
            _lower_idle(lines, columns, x, direction)

        # Line 2: aim at the Newton point, within the surface on which ties hold.
        loss, weight, n_tied = _find_ties(work, columns, n, x, alpha, tie)
        if step > max_iter:
            return loss, step
        expected_gain = _newton_direction(work, alpha)

        # Lines 4 and 5: x is that point. It is a minimum unless it pays to break a tie.
        negligible = (tol * tol + _EPSILON) * loss + weight * tie * tie
        if expected_gain <= negligible:
            if split(work.ties, n_tied, (negligible * weight) ** 0.5, direction) == 0:
                return loss, step
            for k in range(d):
                direction[k] *= (loss / weight) ** 0.5

        # Line 3: find the best point on the line, across all its creases.
        slope, curvature = _penalty_along(x, direction, alpha)
        length, gain = line_search(
            lines,
            work.weights,
            direction,
            slope,
            curvature,
            _REACH,
            tie,
            work.events,
            columns,
        )
        if not gain > 0:
            return loss, step

        # Line 7: go there.
        for k in range(d):
            direction[k] *= length
        _move(lines, columns, x, direction)


@kernel
def descend(
    A: np.ndarray,
    columns: Columns,
    targets: Targets,
    weights: np.ndarray,
    alpha: float,
    max_iter: int,
    tol: float,
    X: np.ndarray,
    losses: np.ndarray,
    steps: np.ndarray,
    work: Workspace,
    resume: bool,
) -> None:
    """Run Algorithm 1 for each row of the targets, from the same row of X.

    Each row of A needs a finite entry. To ``resume`` a single run keeps its lines in
    ``work``, and so its ties, exactly. With ``columns``, all targets must be finite.
    """
    n_routes = A.shape[1]
    for run in range(X.shape[0]):
        x, n = X[run], 0
        for i in range(A.shape[0]):
            target, is_bound = read_entry(targets.X[run, i], targets.loss)
            if target == -np.inf:
                continue
            if not resume:
                for route in range(n_routes):
                    k = coordinate(columns, i, route)
                    work.lines[n, route] = A[i, route] + x[k] - target
            work.lines[n, n_routes] = 0.0 if is_bound else np.inf
            work.weights[n] = weights[i]
            n += 1
        found = newton_line_search(work, columns, n, x, alpha, max_iter, tol)
        losses[run], steps[run] = found


@helper
def _mean(x: np.ndarray) -> float:
    """Average without losing digits to a large constant."""
    total = 0.0
    for k in range(x.shape[0]):
        total += x[k] - x[0]
    return x[0] + total / x.shape[0]


@helper
def _penalty_along(
    x: np.ndarray, direction: np.ndarray, alpha: float
) -> tuple[float, float]:
    """Return the slope and the curvature of the penalty, as `line_search` takes them."""
    centre, drift = _mean(x), _mean(direction[: len(x)])
    slope = curvature = 0.0
    for k in range(len(x)):
        slope += alpha * (x[k] - centre) * (direction[k] - drift)
        curvature += alpha * (direction[k] - drift) * (direction[k] - drift)
    return slope, curvature


@helper
def _largest_residual(lines: np.ndarray) -> float:
    largest = 0.0
    for i in range(lines.shape[0]):
        size = abs(lowest(lines, i))
        largest = size if size > largest else largest
    return largest


@helper
def _move(lines: np.ndarray, columns: Columns, x: np.ndarray, move: np.ndarray) -> None:
    for k in range(x.shape[0]):
        x[k] += move[k]
    for i in range(lines.shape[0]):
        for route in range(lines.shape[1] - 1):
            lines[i, route] += move[coordinate(columns, i, route)]


@helper
def _lower_idle(
    lines: np.ndarray, columns: Columns, x: np.ndarray, move: np.ndarray
) -> None:
    """Lower each coordinate until it attains a minimum, where a split can use it."""
    for k in range(x.shape[0]):
        move[k] = -np.inf
    for i in range(lines.shape[0]):
        low = lowest(lines, i)
        for route in range(lines.shape[1] - 1):
            k, drop = coordinate(columns, i, route), low - lines[i, route]
            move[k] = drop if drop > move[k] else move[k]
    any_idle = False
    for k in range(x.shape[0]):
        move[k] = move[k] if move[k] > -np.inf else 0.0
        any_idle |= move[k] != 0
    if any_idle:
        _move(lines, columns, x, move)


@helper
def _find_ties(
    work: Workspace, columns: Columns, n: int, x: np.ndarray, alpha: float, tie: float
) -> tuple[float, float, int]:
    """Fill in the ties and the groups' sums. Return the loss, weight and tied rows."""
    lines, ties, sums, d = work.lines, work.ties, work.sums, x.shape[0]
    centre, loss, weight, n_tied = _mean(x), 0.0, alpha * d, 0
    for k in range(d):
        ties.group[k] = k
        ties.gradient[k] = sums[_GRADIENT, k] = alpha * (x[k] - centre)
        sums[_WEIGHT, k], sums[_SIZE, k] = 0.0, 1.0
        loss += alpha * (x[k] - centre) * (x[k] - centre)
    for i in range(n):
        residual, n_level = lowest(lines, i), 0
        for route in range(lines.shape[1] - 1):
            if lines[i, route] <= residual + tie:
                n_level += 1
                ties.tied[n_tied, n_level] = coordinate(columns, i, route)
        if n_level == 0:  # the row is a bound that holds
            continue
        first, gradient = ties.tied[n_tied, 1], work.weights[i] * residual
        loss += gradient * residual
        weight += work.weights[i]
        sums[_GRADIENT, first] += gradient
        sums[_WEIGHT, first] += work.weights[i]
        if n_level == 1:
            ties.gradient[first] += gradient
            continue
        for position in range(2, n_level + 1):
            join(ties.group, first, ties.tied[n_tied, position])
        ties.tied[n_tied, 0], ties.row_gradient[n_tied] = n_level, gradient
        n_tied += 1
    for k in range(d):
        if ties.group[k] != k:
            for row in range(3):
                sums[row, ties.group[k]] += sums[row, k]
    return loss, weight, n_tied


@helper
def _newton_direction(work: Workspace, alpha: float) -> float:
    """Aim at the minimum of the local quadratic on the tie surface. Return its gain."""
    group, sums = work.ties.group, work.sums
    # The penalty couples the groups only through the mean move, which has a closed form.
    force_on_mean = stiffness = 0.0
    for g in range(group.shape[0]):
        if group[g] == g and alpha > 0:
            share = sums[_SIZE, g] / (sums[_WEIGHT, g] + alpha * sums[_SIZE, g])
            force_on_mean -= share * sums[_GRADIENT, g]
            stiffness += share * sums[_WEIGHT, g]
    mean_move = force_on_mean / stiffness if stiffness > 0 else 0.0

    gain = 0.0
    for k in range(group.shape[0]):
        g = group[k]
        curvature = sums[_WEIGHT, g] + alpha * sums[_SIZE, g]
        force = alpha * sums[_SIZE, g] * mean_move - sums[_GRADIENT, g]
        work.direction[k] = force / curvature if curvature > 0 else 0.0
        if g == k:
            gain -= work.direction[k] * sums[_GRADIENT, g]
    return gain
