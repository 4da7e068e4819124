"""From measurements to a model: choose the settings, and then fit on every row."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.parameters import affordable
from .._base.tolerances import SAME_LENGTH_RTOL
from .._base.workers import Report, Workers, progress_bar
from .analogues import find_analogues
from .coordinates import fit_coordinates
from .measurements import Measurements
from .model import MeasuredModel, smooth_estimates
from .outliers import are_false_zeros, are_outliers
from .selection import best_blend, best_hyperparameters
from .soft_legs import MOST_EXCESS, fit_legs, guess_from
from .validation import Validation

# Each setting's choices, in the order in which they are tried.
_RANKS = 16, 32, 64, 128
_TEMPERATURES = 0.35, 0.15
_PENALTIES = 0.1, 0.6
_COUPLINGS = np.inf, 3.0, 0.5, 0.1
_LONG_QUANTILE = 0.99  # longer distances may be outliers, and set no scale
_LONGEST = 1e6  # in units; float32 could not square much longer ones
_RESTART_BUDGET, _FEWEST_RESTARTS, _MOST_RESTARTS = 1 << 21, 4, 12  # shared by the rows
_ENOUGH_BOTH_WAYS = 10  # pairs, to see that the two directions agree


class SearchSpace(NamedTuple):
    """The estimator's parameters, as this package reads them."""

    rank: int | str
    loss: str
    temperature: float | str
    n_restarts: int | str
    seed: int
    workers: Workers


class Result(NamedTuple):
    """What a fit gives."""

    model: MeasuredModel
    error: float  # mean and absolute, on held-out measurements
    false_zeros: np.ndarray  # the keys of pairs whose distance of 0 looks like a failure


def fit_measured(given: Measurements, space: SearchSpace) -> Result:
    """Choose the settings on held-out pairs, and then fit on every row."""
    _, loss, _, n_restarts, seed, workers = space
    long = given.quantile(_LONG_QUANTILE)
    unit = float(np.average(np.minimum(given.y, long), weights=given.weights))
    unit = unit or float(given.y.max()) or 1.0
    y = np.minimum(given.y / unit, _LONGEST)
    data = Measurements(given.n, given.u, given.v, y, given.weights)
    if isinstance(n_restarts, str):
        n_restarts = affordable(
            len(data), _RESTART_BUDGET, _FEWEST_RESTARTS, _MOST_RESTARTS
        )

    validation = Validation(data, loss, seed, workers)
    hyper = best_hyperparameters(validation, _choices(data, space, long / unit))
    step = 1 / unit if np.all(given.y % 1 == 0) else None
    blend, error = best_blend(validation, hyper, n_restarts, step)
    dimensions = validation.dimensions
    del validation

    with progress_bar("Guessing", workers.verbose) as report:
        coordinates = fit_coordinates(data, dimensions, loss, seed, report)
    shared = data, guess_from(coordinates), hyper, loss, seed
    restarts = workers.map(_restart, shared, range(n_restarts), n_restarts, "Fitting")
    fits = np.array(list(restarts))
    smooth = partial(
        smooth_estimates, fits, hyper.temperature, coordinates, blend.guess_share
    )
    pairs = given.by_pair(use_median=loss != "squared")
    modelled = unit * smooth(*np.divmod(pairs.keys, data.n))
    doubted = pairs.keys[are_outliers(given, pairs, modelled) & (loss != "squared")]
    trusted = data.subset(~np.isin(data.keys, doubted))
    model = MeasuredModel(
        fits,
        hyper.temperature,
        unit,
        tuple(coordinates),
        tuple(blend),
        tuple(find_analogues(trusted, smooth, seed)) if blend.is_corrected else (),
        data.graph.components,
        given.quantile(0.5),
        *pairs,
        doubted,
    )
    false_zeros = pairs.keys[are_false_zeros(given, pairs, modelled)]
    return Result(model, error * unit, false_zeros)


def _restart(shared: tuple, restart: int, report: Report) -> np.ndarray:
    data, guess, hyper, loss, seed = shared
    return fit_legs(data, guess, hyper, loss, (seed, restart), report)


def _choices(data: Measurements, space: SearchSpace, long: float) -> dict[str, list]:
    ranks = [space.rank]
    if isinstance(space.rank, str):
        ranks = [*sorted({min(rank, data.n) for rank in _RANKS})]
    temperatures = (
        _TEMPERATURES if isinstance(space.temperature, str) else [space.temperature]
    )
    return {
        "coupling": [np.inf] if _directions_agree(data) else [*_COUPLINGS],
        "rank": ranks,
        "temperature": [max(float(t), long / MOST_EXCESS) for t in temperatures],
        "penalty": [*_PENALTIES],
    }


def _directions_agree(data: Measurements) -> bool:
    """Tell whether enough pairs were measured both ways, and all came out the same."""
    pairs = data.by_pair(use_median=True)
    ways_back = data.ways_back(pairs.keys)
    has = ~np.isnan(ways_back)
    agree = np.allclose(pairs.values[has], ways_back[has], rtol=SAME_LENGTH_RTOL, atol=0)
    return bool(has.sum() >= 2 * _ENOUGH_BOTH_WAYS and agree)
