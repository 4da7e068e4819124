"""How well some points explain measured distances, with no fit.

Good points put the trips in the same order as their distances do. Orders need no unit,
and a few wild distances or wrong points hardly change them.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from ..._base.arrays import label_array
from ..names import meaning

_MOST_TRIPS = 2000
_FEWEST_TRIPS = 10
_BY_CHANCE = 1 / 3  # the mean misfit of an order that is drawn at random
_EXPLAINS = 0.75  # points explain the distances below this share of that misfit
_FAR_BETTER = 0.5  # a share of another misfit that needs no further evidence
_STANDARD_ERRORS = 2.5


class Trips(NamedTuple):
    """Measured distances, with the labels of their two ends."""

    origins: np.ndarray
    destinations: np.ndarray
    distances: np.ndarray


class Judge:
    """A sample of the trips, against which sets of points are compared."""

    def __init__(self, trips: Trips) -> None:
        rows = np.flatnonzero(trips.origins != trips.destinations)
        if len(rows) > _MOST_TRIPS:
            rows = np.random.default_rng(0).choice(rows, _MOST_TRIPS, replace=False)
        ends = list(map(meaning, [*trips.origins[rows], *trips.destinations[rows]]))
        numbers = {place: k for k, place in enumerate(dict.fromkeys(ends))}
        self.places = label_array(numbers)
        self.ends = np.array([numbers[end] for end in ends], np.intp).reshape(2, -1)
        self.distances = trips.distances[rows]

    def rows_in(self, labels: np.ndarray) -> np.ndarray:
        """Find each place of the sample among some labels, or give it -1."""
        rows = {meaning(label): row for row, label in enumerate(labels)}
        return np.array([rows.get(place, -1) for place in self.places], np.intp)

    def misfits(self, points: np.ndarray) -> np.ndarray:
        """Say how far each trip's line is from its distance in rank, from 0 to 1.

        ``points`` has a row for each place of the sample, with NaN if it has no location.
        """
        lines = np.linalg.norm(points[self.ends[0]] - points[self.ends[1]], axis=1)
        known = np.flatnonzero(~np.isnan(lines))
        misfits = np.full(len(lines), _BY_CHANCE)
        if len(known) >= _FEWEST_TRIPS:
            shifts = rankdata(lines[known]) - rankdata(self.distances[known])
            misfits[known] = np.abs(shifts) / len(known)
        return misfits

    def is_clearly_better(self, misfits: np.ndarray, others: np.ndarray) -> bool:
        """Tell whether some misfits are low, and below others by more than chance."""
        if misfits.sum() >= min(others.sum(), _EXPLAINS * _BY_CHANCE * len(misfits)):
            return False
        if misfits.sum() < _FAR_BETTER * others.sum():
            return True
        # The trips of one place err together, so the variance is summed by place.
        gains = others - misfits
        deviations = gains - gains.mean()
        by_place = np.bincount(self.ends.ravel(), np.tile(deviations, 2))
        if_independent = deviations @ deviations
        variance = max(by_place @ by_place - if_independent, if_independent)
        return bool(gains.sum() > _STANDARD_ERRORS * np.sqrt(variance))
