"""Prediction intervals, from the residuals of held-out pairs.

A residual is divided by a scale that grows with the estimate, with how thinly its places
were measured, and with the pair's novelty. Each `Source` of an estimate has its own
quantiles of that ratio.
"""

from enum import IntEnum
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._base.warnings import warn
from .measurements import FEWEST_ROWS, weighted_quantiles
from .novelty import Profiles

LEVELS = np.linspace(0, 1, 401)

_LEAST_ESTIMATE = 0.1  # in units: added, so that a scale is never 0
# The exponent and the two weights of each scale that is tried.
_SCALES = list(product((0.02, 0.25, 0.5, 0.75, 1.0), (2.0, 10.0, 50.0), (0.3, 3.0, 15.0)))
_WILD_QUANTILE = 0.95  # larger residuals are clipped while the scale is chosen


class Source(IntEnum):
    """What an estimate mainly rests on."""

    MODEL = 0
    LOCATION = 1  # one of its places has no measurement
    WAY_BACK = 2
    OWN_ROWS = 3


class HeldOut(NamedTuple):
    """Measurements, and estimates that did not see them."""

    y: np.ndarray
    weights: np.ndarray
    estimates: np.ndarray
    profiles: Profiles


class Calibration(NamedTuple):
    """The scale, and the scaled residuals' quantiles. The defaults are of format 4."""

    exponent: float
    thin_weight: float
    quantiles: Any  # (len(Source), len(LEVELS))
    sizes: tuple = (np.inf,) * len(Source)  # the held-out rows behind each source
    novelty_weight: float = 0.0

    def scales(self, estimates: np.ndarray, profiles: Profiles) -> np.ndarray:
        """Return the size of the errors to expect, up to a factor."""
        for_length = (estimates + _LEAST_ESTIMATE) ** self.exponent
        for_places = 1 + self.thin_weight * profiles.thinness
        for_novelty = 1 + self.novelty_weight * profiles.novelty
        return for_length * np.sqrt(for_places * for_novelty)

    def ratios(self, sources: np.ndarray, coverage: float) -> np.ndarray:
        """Return the two ends of each source's scaled residuals."""
        fewest = np.take(self.sizes, sources).min(initial=np.inf)
        if round((fewest + 1) * (1 - coverage), 9) < 2:
            warn(
                f"Only {fewest:.0f} held-out measurements stand behind these intervals, "
                f"which supports a coverage of {(fewest - 1) / (fewest + 1):.0%} at "
                "most. Measure more pairs, or ask for a lower coverage."
            )
        rows = zip(self.quantiles, self.sizes, strict=True)
        return np.array([central(row, coverage, size) for row, size in rows])[sources]


def central(quantiles: np.ndarray, coverage: float, size: float = np.inf) -> np.ndarray:
    """Return the ends between which a further draw falls, from a sample's quantiles.

    The k-th least of a sample is above a further draw with a chance of k / (size + 1).
    """
    tail = (1 - coverage) / 2
    if size < np.inf:
        tail = max(np.floor(round(tail * (size + 1), 9)) - 0.5, 0) / size
    return np.interp([tail, 1 - tail], LEVELS, quantiles)


def calibrate(held_out: dict[Source, HeldOut]) -> Calibration:
    """Choose the likeliest scale for the model's errors, and then take quantiles."""
    modelled = held_out[Source.MODEL]
    errors = np.abs(modelled.y - modelled.estimates)
    errors = np.minimum(errors, np.quantile(errors, _WILD_QUANTILE))

    def laplace_deviance(trial: Calibration) -> float:
        scales = trial.scales(modelled.estimates, modelled.profiles)
        return np.exp(np.log(scales).mean()) * np.mean(errors / scales)

    trials = (Calibration(a, b, None, novelty_weight=c) for a, b, c in _SCALES)
    best = min(trials, key=laplace_deviance)
    quantiles, sizes = np.zeros((len(Source), len(LEVELS))), [np.inf] * len(Source)
    for source in Source:
        rows = held_out.get(source)
        if rows is None or len(rows.y) < FEWEST_ROWS:
            if source == Source.OWN_ROWS:  # with no repeats, a measurement is the truth
                continue
            rows = modelled
        ratios = (rows.y - rows.estimates) / best.scales(rows.estimates, rows.profiles)
        quantiles[source] = weighted_quantiles(ratios, rows.weights, LEVELS)
        sizes[source] = float(rows.weights.sum() ** 2 / np.sum(rows.weights**2))
    return best._replace(quantiles=quantiles, sizes=tuple(sizes))
