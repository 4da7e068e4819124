"""What an error costs. Lengths are in units of a typical distance."""

from typing import NamedTuple

import numpy as np

from .._kernels.fit.measured import WeightedPairs
from .measurements import Measurements

_LEAST_DISTANCE = 0.01  # a shorter one has no meaningful relative error


class PairLoss(NamedTuple):
    """Huber's loss, whose derivative is the residual / ``scale``, up to a threshold."""

    threshold: float
    scale: float
    is_relative: bool = False

    @property
    def is_robust(self) -> bool:
        """Whether it resists outliers, so that a pair's centre is its median."""
        return self.threshold < np.inf

    def errors(self, estimates: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the errors by whose mean held-out pairs judge a fit."""
        sizes = np.abs(estimates - y)
        return sizes * self._importance(y) if self.is_robust else sizes**2

    def on(self, rows: Measurements) -> WeightedPairs:
        """Put some rows and this loss in the form that the kernels take."""
        weights = rows.weights * self._importance(rows.y) / self.scale
        y, weights = rows.y.astype(np.float32), weights.astype(np.float32)
        return WeightedPairs(rows.u, rows.v, y, weights, np.float32(self.threshold))

    def _importance(self, y: np.ndarray) -> np.ndarray | float:
        return 1 / np.maximum(y, _LEAST_DISTANCE) if self.is_relative else 1.0


LOSSES = {
    "huber": PairLoss(threshold=0.03, scale=0.03),
    "squared": PairLoss(threshold=np.inf, scale=0.1),
    "relative": PairLoss(threshold=0.03, scale=0.03, is_relative=True),
}
