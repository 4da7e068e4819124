"""A penalty on the routes' slopes, whose strength the data chooses.

Within a minimum or a maximum, each route's slope is the routes' mean plus a deviation.
Both are taken as normal, and their variances are estimated by MacKay's (1992) evidence
rule. A feature that bends nothing thus gets the same slope in every route, and data with
nothing beyond a line gets that line.
"""

from typing import NamedTuple

import numpy as np

# A kink also chooses where it lies, so it fits more noise than its slopes alone would.
_KINK_COST = 2.0
_POOLING = 1.0  # parameters' worth of weight, with which the features share one variance
_FEWEST_PARAMETERS = 1e-3
_LEAST_VARIANCE = 1e-9


class Ridge(NamedTuple):
    """The variances of the slopes, in standard units."""

    of_deviations: np.ndarray  # (n_features,)
    of_means: float

    def penalty(self, noise: float, shape: tuple[int, int, int]) -> np.ndarray:
        """Return the matrix of the penalty, for coefficients of some shape, flattened."""
        n_groups, rank, width = shape
        on_deviations, on_means = np.zeros((2, width))
        n_features = len(self.of_deviations)
        on_deviations[:n_features], on_means[:n_features] = self._strengths(noise)
        averaging = _averaging(n_groups, rank)[:, :, None]
        centring = np.eye(n_groups * rank)[:, :, None] - averaging
        diagonals = centring * on_deviations + averaging * on_means
        blocks = diagonals[:, None] * np.eye(width)[:, None, :]
        return blocks.reshape(n_groups * rank * width, -1)

    def _strengths(self, noise: float) -> tuple[np.ndarray, np.ndarray]:
        on_deviations = _KINK_COST * noise / self.of_deviations
        return on_deviations, noise / (self.of_means + self.of_deviations)

    def estimated(self, coefficients: np.ndarray, influence: np.ndarray) -> "Ridge":
        """Estimate each variance as a sum of squares, over the parameters that it fits.

        ``influence`` is ``inv(gram + penalty) @ gram``, whose trace counts parameters.
        """
        n_groups, rank, width = coefficients.shape
        n_features, n_routes = len(self.of_deviations), n_groups * rank
        slopes = coefficients[:, :, :n_features]
        means = slopes.mean(axis=1, keepdims=True)

        blocks = influence.reshape(n_routes, width, n_routes, width)
        by_feature = blocks.diagonal(axis1=1, axis2=3)[:, :, :n_features]
        n_in_means = np.tensordot(_averaging(n_groups, rank), by_feature)
        n_in_deviations = np.maximum(
            np.trace(by_feature) - n_in_means, _FEWEST_PARAMETERS
        )

        squares = np.square(slopes - means).sum(axis=(0, 1))
        pooled = squares.sum() / n_in_deviations.sum()
        of_deviations = (squares + _POOLING * pooled) / (n_in_deviations + _POOLING)
        of_means = (
            rank * np.square(means).sum() / max(n_in_means.sum(), _FEWEST_PARAMETERS)
        )
        return Ridge(np.maximum(of_deviations, _LEAST_VARIANCE), float(of_means))


def _averaging(n_groups: int, rank: int) -> np.ndarray:
    """Return the matrix that replaces each route by the mean of its group."""
    group = np.arange(n_groups).repeat(rank)
    return (group == group[:, None]) / rank
