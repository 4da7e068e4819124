"""The loss of an entry: its squared residual, or Huber's loss, which grows more slowly.

Two kinds of entry are only lower bounds, and cost nothing while they hold: +inf means at
least ``cap``, and NaN at least ``floor``. `loss_simd` says the same for vectors. Kernels
call the last three functions on numbers, and NumPy code calls them on arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiling.jit import inlined, read_only


class Loss(NamedTuple):
    """What the loss needs to know of a matrix."""

    cap: float
    floor: float = -np.inf  # by default, any estimate of a missing entry will do
    threshold: float = np.inf  # beyond this residual, the loss grows only linearly

    def on(self, X: np.ndarray) -> "Targets":
        """Attach the entries that are to be estimated."""
        return Targets(read_only(X), self)

    def capped(self, X: np.ndarray) -> np.ndarray:
        """Return a copy of X with the cap in place of +inf."""
        return np.where(np.inf == X, self.cap, X)

    def without_floor(self) -> "Loss":
        """Return the loss on the known entries alone."""
        return self._replace(floor=-np.inf)


class Targets(NamedTuple):
    """A matrix, with the bounds that its infinite and missing entries stand for."""

    X: np.ndarray
    loss: Loss


@inlined
def read_entry(entry: float, loss: Loss) -> tuple[float, bool]:
    """Return the value that an entry asks for, and whether it is only a lower bound."""
    if entry < np.inf:
        return np.float64(entry), False
    return np.float64(loss.cap if entry == np.inf else loss.floor), True


@inlined
def weight(excess: Any, is_bound: Any, threshold: Any) -> Any:
    """Return how much an entry counts in a least-squares step, from 0 to 1.

    ``excess`` is its estimate less its value.
    """
    counted = 1.0 - (is_bound & (excess >= 0))
    if threshold == np.inf:
        return counted
    return counted * threshold / np.maximum(np.abs(excess), threshold)


@inlined
def cost(excess: Any, is_bound: Any, threshold: Any) -> Any:
    """Return the loss of an entry, whose excess must be finite."""
    share = weight(excess, is_bound, threshold)
    return share * (2 - share) * excess * excess


@inlined
def influence(excess: Any, threshold: Any) -> Any:
    """Return half the derivative of `cost`, for an entry that is no bound."""
    return np.minimum(np.maximum(excess, -threshold), threshold)
