"""The losses of a measurement, and gradient descent on them."""

from collections.abc import Callable

import numpy as np

from .._base.workers import Report
from .._kernels.fit.measured import BETA_1, BETA_2, WeightedPairs, adam_step

# In units of a typical distance, like all lengths here.
_HUBER_THRESHOLD = 0.03
_SQUARED_SCALE = 0.1  # at this residual, the two losses have the same derivative
_LEAST_DISTANCE = 0.01  # a shorter one has no meaningful relative error


def error_weights(loss: str, y: np.ndarray) -> np.ndarray:
    """Return how much an error counts at each distance."""
    return 1 / np.maximum(y, _LEAST_DISTANCE) if loss == "relative" else np.ones_like(y)


def weighted_pairs(
    loss: str, u: np.ndarray, v: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> WeightedPairs:
    """Put some pairs and a loss in the form that the kernels take."""
    is_squared = loss == "squared"
    scale = _SQUARED_SCALE if is_squared else _HUBER_THRESHOLD
    return WeightedPairs(
        u.astype(np.int32),
        v.astype(np.int32),
        y.astype(np.float32),
        (weights * error_weights(loss, y) / scale).astype(np.float32),
        threshold=np.float32(np.inf if is_squared else _HUBER_THRESHOLD),
    )


def errors(loss: str, estimates: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the errors by whose mean held-out pairs judge a fit."""
    sizes = np.abs(estimates - y)
    return sizes**2 if loss == "squared" else sizes * error_weights(loss, y)


def adam(
    x: np.ndarray,
    gradient: Callable[[np.ndarray], np.ndarray],
    n_steps: int,
    rate: float,
    report: Report,
) -> None:
    """Move a row-major x by Adam (Kingma and Ba, 2015). The later steps shrink."""
    means = np.zeros(x.size, x.dtype), np.zeros(x.size, x.dtype)
    for step in range(n_steps):
        report(step / n_steps)
        unbiasing = (1 - BETA_2 ** (step + 1)) ** 0.5 / (1 - BETA_1 ** (step + 1))
        size = rate * unbiasing * min(1, 2 * (1 - step / n_steps))
        adam_step(x.ravel(), gradient(x).ravel(), *means, np.float32(size))
