"""The mean of several soft fits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .coordinates import Coordinates
from .soft_legs import SoftFit
from .soft_minimum import soft_minimum


class Ensemble(NamedTuple):
    """Fits that share a guess, a temperature and an anchor."""

    fits: Sequence[SoftFit]
    guess: Coordinates
    temperature: float
    anchor: float

    def distances(
        self, u: np.ndarray, v: np.ndarray, guess_share: float = 0
    ) -> np.ndarray:
        """Average the fits on some pairs or a table, and mix in a share of the guess."""
        guessed, n = self.guess.distances(u, v), len(self.guess.points)
        total = np.zeros(guessed.shape, np.float32)
        for fit in self.fits:
            found = soft_minimum(fit.legs, self.temperature, u, v + len(fit.legs) - n)
            if self.anchor:
                missed = soft_minimum(fit.starts, self.temperature, u, v)
                np.subtract(guessed, missed, out=missed)
                missed *= self.anchor
                found += missed
            total += np.maximum(found, 0, out=found)
        return (1 - guess_share) / len(self.fits) * total + guess_share * guessed

    def with_places(self, points: np.ndarray, heights: np.ndarray) -> "Ensemble":
        """Append places that have no measurement."""
        guess = self.guess.with_places(points, heights)
        return self._replace(
            fits=[fit.with_places(guess) for fit in self.fits], guess=guess
        )
