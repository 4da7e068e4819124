"""The losses of a measurement, and gradient descent on them."""

from collections.abc import Callable

import numpy as np

from .._parallel import Report

# In units of a typical distance, like all lengths here.
_HUBER_THRESHOLD = 0.015
_SQUARED_SCALE = 0.1  # a residual of this size pulls as hard as under Huber's loss
_LEAST_DISTANCE = 0.01  # a shorter one has no meaningful relative error
_MOMENTUM, _MEMORY = 0.9, 0.99  # of Adam's two running means
_TINY = 1e-6


def error_weights(loss: str, y: np.ndarray) -> np.ndarray:
    """Return how much an error counts at each distance."""
    return 1 / np.maximum(y, _LEAST_DISTANCE) if loss == "relative" else np.ones_like(y)


def slopes(loss: str, excess: np.ndarray) -> np.ndarray:
    """Return the derivative of the loss at each estimate's excess over its distance."""
    if loss == "squared":
        return excess / _SQUARED_SCALE
    return np.clip(excess / _HUBER_THRESHOLD, -1, 1)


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
    """Move x in place by Adam (Kingma and Ba, 2015). The later steps shrink."""
    mean, mean_square = np.zeros_like(x), np.zeros_like(x)
    for step in range(n_steps):
        report(step / n_steps)
        slope = gradient(x)
        mean += (1 - _MOMENTUM) * (slope - mean)
        mean_square += (1 - _MEMORY) * (slope * slope - mean_square)
        unbiasing = (1 - _MEMORY ** (step + 1)) ** 0.5 / (1 - _MOMENTUM ** (step + 1))
        size = rate * unbiasing * min(1, 2 * (1 - step / n_steps))
        x -= size * mean / (np.sqrt(mean_square) + _TINY)
