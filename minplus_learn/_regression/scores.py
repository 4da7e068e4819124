"""How well a regression fits its targets."""

import numpy as np
from sklearn.metrics import r2_score

from .._base.tolerances import EXACT_RTOL
from .._base.warnings import warn
from .targets import Targets

_FEWEST_TO_SCORE = 2  # rows; one has no variance to explain


def norms(errors: np.ndarray, weights: np.ndarray, norm: float) -> np.ndarray:
    """Return the norm of each target's errors, over the rows in which it is known."""
    sizes = np.where(np.isnan(errors), 0, np.abs(errors))
    if norm == np.inf:
        return sizes.max(axis=0)
    return (weights @ sizes**norm) ** (1 / norm)


def mean_r2(targets: Targets, estimates: np.ndarray) -> float:
    """Average R² over the targets that are known in enough rows."""
    Y, weights = targets.Y, targets.weights
    is_known = ~np.isnan(Y)
    n_known = is_known.sum(axis=0)
    is_scarce = n_known < min(_FEWEST_TO_SCORE, n_known.max())
    if is_scarce.any():
        warn(
            f"The score leaves out target {targets.named(is_scarce)}, since R² needs "
            f"{_FEWEST_TO_SCORE} rows in which it is not NaN."
        )
    scores = [
        r2_score(Y[known, t], estimates[known, t], sample_weight=weights[known])
        for t, known in enumerate(is_known.T)
        if not is_scarce[t]
    ]
    return float(np.mean(scores))


def warn_if_mean_is_better(residual: np.ndarray, targets: Targets, norm: float) -> None:
    """Compare a fit without a rank with the targets' means, in the norm of the fit."""
    Y, weights = targets.Y, targets.weights
    means = weights @ np.nan_to_num(Y) / (weights @ ~np.isnan(Y))
    rounding = EXACT_RTOL * norms(Y, weights, norm)
    is_worse = residual > norms(Y - means, weights, norm) + rounding
    if is_worse.any():
        target = "y" if len(means) == 1 else f"target {targets.named(is_worse)}"
        warn(
            f"The fit predicts {target} worse than its mean would, so X does not look "
            "like routes. Without a rank, each column of X must be part of the length of "
            "one route, in the unit of y. To learn the routes from ordinary features, "
            'pass rank="auto", or a number.'
        )
