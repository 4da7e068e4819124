"""Algorithm 1: least-squares min-plus regression by Newton-directed line search."""

from typing import NamedTuple

import numpy as np

from .jit import helper, kernel
from .line_search import line_search
from .ties import EXHAUSTIVE, Ties, join, split

_REACH = 4.0  # the line search looks this many Newton steps ahead
_TIE = 1e-11  # lines this close, relative to the largest residual, are level
_EPSILON = float(np.finfo(np.float64).eps)


class Workspace(NamedTuple):
    """Scratch for `descend`, for n rows and d coordinates."""

    lines: np.ndarray  # (n, d + 1): each route's residual; then 0 if the row is a bound
    weights: np.ndarray  # (n,)
    events: np.ndarray  # (n * (d + 1), 3)
    direction: np.ndarray  # (d + 1,); the last entry stays 0
    sums: np.ndarray  # (3, d): per group, the gradient, weight and size
    ties: Ties


def workspace(n: int, d: int) -> Workspace:
    """Allocate the scratch that `descend` needs."""
    ties = Ties(
        np.empty(d, np.intp),
        np.empty((n, d + 1), np.intp),
        np.empty(n),
        np.empty(d),
        np.empty((2, d), np.intp),
        np.empty(1 << min(d, EXHAUSTIVE)),
        np.empty((2, d)),
    )
    lines, events = np.empty((n, d + 1)), np.empty((n * (d + 1), 3))
    return Workspace(lines, np.empty(n), events, np.zeros(d + 1), np.empty((3, d)), ties)


@kernel
def descend(
    A: np.ndarray,
    Y: np.ndarray,
    weights: np.ndarray,
    cap: float,
    floor: float,
    alpha: float,
    max_iter: int,
    tol: float,
    X: np.ndarray,
    losses: np.ndarray,
    steps: np.ndarray,
    work: Workspace,
    resume: bool,
) -> None:
    """Move each row x of X to a local minimum of the residual of ``A ⊗ x`` against Y's.

    A target of +inf asks for at least ``cap``, and NaN for ``floor``. Each row of A
    needs a finite entry. ``alpha`` weighs x's squared distance from its own mean.
    ``steps`` receives the iterations used, or ``max_iter + 1`` if they ran out. To
    ``resume`` a single row keeps its lines in ``work``, and so its ties, exactly.
    """
    d = A.shape[1]
    for r in range(X.shape[0]):
        n = 0
        for i in range(A.shape[0]):
            exact = Y[r, i] < np.inf
            y = Y[r, i] if exact else cap if Y[r, i] == np.inf else floor
            if y > -np.inf:
                if not resume:
                    for k in range(d):
                        work.lines[n, k] = A[i, k] + X[r, k] - y
                work.lines[n, d] = np.inf if exact else 0.0
                work.weights[n] = weights[i]
                n += 1
        losses[r], steps[r] = _descend(work, n, X[r], alpha, max_iter, tol)


@helper
def _descend(
    work: Workspace, n: int, x: np.ndarray, alpha: float, max_iter: int, tol: float
) -> tuple[float, int]:
    lines, direction, d = work.lines[:n], work.direction, x.shape[0]
    rounding = _TIE * _largest_residual(lines)
    step = 0
    while True:
        tie = rounding * 1e-3 + _TIE * _largest_residual(lines)
        if alpha == 0:
            _lower_idle(lines, x, direction)
        loss, weight, n_tied = _survey(work, n, x, alpha, tie)
        step += 1
        if step > max_iter:
            return loss, step
        enough = (tol * tol + _EPSILON) * loss + weight * tie * tie
        if _newton_direction(work, alpha) <= enough:
            rate = split(work.ties, n_tied, (enough * weight) ** 0.5, direction)
            if rate == 0:
                return loss, step
            for k in range(d):
                direction[k] *= (loss / weight) ** 0.5

        centre, drift, slope, curvature = _mean(x), _mean(direction[:d]), 0.0, 0.0
        for k in range(d):
            slope += alpha * (x[k] - centre) * (direction[k] - drift)
            curvature += alpha * (direction[k] - drift) * (direction[k] - drift)
        length, gain = line_search(
            lines, work.weights, direction, slope, curvature, _REACH, tie, work.events
        )
        if not gain > 0:
            return loss, step
        for k in range(d):
            direction[k] *= length
        _move(lines, x, direction)


@helper
def _mean(x: np.ndarray) -> float:
    total = 0.0
    for k in range(x.shape[0]):
        total += x[k] - x[0]
    return x[0] + total / x.shape[0]


@helper
def _residual(lines: np.ndarray, i: int) -> float:
    low = np.inf
    for k in range(lines.shape[1]):
        low = lines[i, k] if lines[i, k] < low else low
    return low


@helper
def _largest_residual(lines: np.ndarray) -> float:
    largest = 0.0
    for i in range(lines.shape[0]):
        size = abs(_residual(lines, i))
        largest = size if size > largest else largest
    return largest


@helper
def _move(lines: np.ndarray, x: np.ndarray, move: np.ndarray) -> None:
    for k in range(x.shape[0]):
        x[k] += move[k]
    for i in range(lines.shape[0]):
        for k in range(x.shape[0]):
            lines[i, k] += move[k]


@helper
def _lower_idle(lines: np.ndarray, x: np.ndarray, move: np.ndarray) -> None:
    """Lower each coordinate until it attains a minimum, where a split can use it."""
    for k in range(x.shape[0]):
        move[k] = -np.inf
    for i in range(lines.shape[0]):
        low = _residual(lines, i)
        for k in range(x.shape[0]):
            move[k] = low - lines[i, k] if low - lines[i, k] > move[k] else move[k]
    for k in range(x.shape[0]):
        move[k] = move[k] if move[k] > -np.inf else 0.0
    _move(lines, x, move)


@helper
def _survey(
    work: Workspace, n: int, x: np.ndarray, alpha: float, tie: float
) -> tuple[float, float, int]:
    """Fill in the ties and the groups' sums. Return the loss, weight and tied rows."""
    ties, sums, d = work.ties, work.sums, x.shape[0]
    centre, loss, weight, n_tied = _mean(x), 0.0, alpha * d, 0
    for k in range(d):
        ties.group[k] = k
        ties.gradient[k] = sums[0, k] = alpha * (x[k] - centre)
        sums[1, k], sums[2, k] = 0.0, 1.0
        loss += alpha * (x[k] - centre) * (x[k] - centre)
    for i in range(n):
        low, count = _residual(work.lines, i), 0
        for k in range(d):
            if work.lines[i, k] <= low + tie:
                count += 1
                ties.tied[n_tied, count] = k
        if count:  # none if the row is a bound that holds
            first, pull = ties.tied[n_tied, 1], work.weights[i] * low
            loss, weight = loss + pull * low, weight + work.weights[i]
            sums[0, first] += pull
            sums[1, first] += work.weights[i]
            if count == 1:
                ties.gradient[first] += pull
            else:
                for c in range(2, count + 1):
                    join(ties.group, first, ties.tied[n_tied, c])
                ties.tied[n_tied, 0], ties.pull[n_tied] = count, pull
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
    pushed = stiffness = gain = 0.0
    for g in range(group.shape[0]):
        if group[g] == g and alpha > 0:
            share = sums[2, g] / (sums[1, g] + alpha * sums[2, g])
            pushed, stiffness = (
                pushed - share * sums[0, g],
                stiffness + share * sums[1, g],
            )
    drift = pushed / stiffness if stiffness > 0 else 0.0
    for k in range(group.shape[0]):
        g = group[k]
        curvature = sums[1, g] + alpha * sums[2, g]
        force = alpha * sums[2, g] * drift - sums[0, g]
        work.direction[k] = force / curvature if curvature > 0 else 0.0
        gain -= work.direction[k] * sums[0, g] if g == k else 0.0
    return gain
