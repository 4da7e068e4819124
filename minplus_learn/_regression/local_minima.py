"""Algorithm 1 on arrays. Its steps are `_kernels.fit.descent.newton_line_search`."""

from typing import NamedTuple

import numpy as np

from .._base.parameters import affordable
from .._base.workers import Report, silent
from .._kernels.compiling.jit import read_only
from .._kernels.fit.descent import descend, workspace
from .._kernels.fit.loss import Loss

_CALL_ENTRIES = 1 << 24  # a fraction of a second, after which Ctrl-C gets its turn
_FEWEST_STEPS_A_CALL = 4
_NO_BOUNDS = Loss(np.inf)
_PROGRESS_LEFT = 0.98  # after each step, since their number is not known


class Minima(NamedTuple):
    """Where Algorithm 1 ended, for each of several regressions."""

    X: np.ndarray  # (runs, d)
    losses: np.ndarray  # (runs,)
    steps: np.ndarray  # (runs,): one more than `max_iter` where the iterations ran out


def local_minima(
    A: np.ndarray,
    Y: np.ndarray,
    starts: np.ndarray,
    max_iter: int,
    tol: float,
    *,
    weights: np.ndarray | None = None,
    columns: np.ndarray | None = None,
    loss: Loss = _NO_BOUNDS,
    alpha: float = 0.0,
    report: Report = silent,
) -> Minima:
    """Fit ``A ⊗ x`` to each row of Y by Algorithm 1, from the same row of ``starts``.

    Parameters
    ----------
    A : ndarray of shape (n, d), or (n, r) with ``columns``
        The routes. Each row needs a finite one.
    Y : ndarray of shape (runs, n)
        The targets.
    starts : ndarray of shape (runs, d)
        The first x of each run.
    max_iter, tol : int, float
        The most line searches, and the relative move at which they end.
    weights : ndarray of shape (n,), default=None
        Of the rows.
    columns : ndarray of shape (n, r + 1), default=None
        The coordinate of each entry of A, and then d.
    loss, alpha : Loss, float
        As in `Problem`.
    report : Report
        Receives the progress.
    """
    found = Minima(np.array(starts, order="C"), np.empty(len(Y)), np.empty(len(Y), int))
    weights = np.ones(len(A)) if weights is None else weights
    data = read_only(A), columns, loss.on(Y.astype(float, copy=False)), read_only(weights)
    work = workspace(len(A), A.shape[1], starts.shape[1])
    stride = max_iter
    if len(Y) == 1:
        stride = affordable(A.size, _CALL_ENTRIES, _FEWEST_STEPS_A_CALL, max_iter)
    for done in range(0, max_iter, stride):
        report(1 - _PROGRESS_LEFT**done)
        allowed = min(stride, max_iter - done)
        descend(*data, alpha, allowed, tol, *found, work, done > 0)
        if found.steps.max() <= allowed:
            break
    return found._replace(steps=found.steps + done)
