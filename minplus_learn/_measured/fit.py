"""From measurements to a model: choose the settings, and then fit on every row."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._parallel import Report, Workers, progress_bar
from ..solvers.restarts import affordable
from .analogues import find_analogues
from .coordinates import fit_coordinates
from .measurements import Measurements, find, pair_keys
from .model import MeasuredModel, smooth_estimates
from .selection import best_blend, best_recipe
from .soft_legs import MOST_EXCESS, fit_legs, guess_from
from .validation import Validation

# Each setting's choices, in the order in which they are tried.
_RANKS = 16, 32, 64, 128
_TEMPERATURES = 0.35, 0.15
_RESTRAINTS = 0.1, 0.6
_COUPLINGS = np.inf, 3.0, 0.5, 0.1
_LONG_QUANTILE = 0.99  # longer distances may be outliers, and set no scale
_LONGEST = 1e6  # in units; float32 could not square much longer ones
_RESTART_BUDGET, _FEWEST_RESTARTS, _MOST_RESTARTS = 1 << 21, 4, 12  # shared by the rows
_ENOUGH_BOTH_WAYS = 10  # pairs, to see that the two directions agree
_ROUNDING = 1e-6


class Request(NamedTuple):
    """The estimator's parameters, as this package reads them."""

    rank: int | str
    loss: str
    temperature: float | str
    n_restarts: int | str
    seed: int
    workers: Workers


def fit_measured(given: Measurements, request: Request) -> tuple[MeasuredModel, float]:
    """Return a model, and its mean absolute error on held-out measurements."""
    _, loss, _, n_restarts, seed, workers = request
    long = float(np.quantile(given.y, _LONG_QUANTILE, method="lower"))
    unit = float(np.minimum(given.y, long).mean()) or float(given.y.max()) or 1.0
    y = np.minimum(given.y / unit, _LONGEST)
    data = Measurements(given.n, given.u, given.v, y, given.weights)
    if isinstance(n_restarts, str):
        n_restarts = affordable(
            len(data), _RESTART_BUDGET, _FEWEST_RESTARTS, _MOST_RESTARTS
        )

    validation = Validation(data, loss, seed, workers)
    recipe = best_recipe(validation, _choices(data, request, long / unit))
    step = 1 / unit if np.all(given.y % 1 == 0) else None
    blend, error = best_blend(validation, recipe, n_restarts, step)
    dimensions = validation.dimensions
    del validation

    with progress_bar("Guessing", workers.verbose) as report:
        coordinates = fit_coordinates(data, dimensions, loss, seed, report)
    shared = data, guess_from(coordinates), recipe, loss, seed
    restarts = workers.map(_restart, shared, range(n_restarts), n_restarts, "Fitting")
    fits = np.array(list(restarts))
    smooth = partial(
        smooth_estimates, fits, recipe.temperature, coordinates, blend.guess_share
    )
    model = MeasuredModel(
        fits,
        recipe.temperature,
        unit,
        tuple(coordinates),
        tuple(blend),
        tuple(find_analogues(data, smooth, seed)) if blend.is_corrected else (),
        data.graph.components,
        float(np.median(given.y)),
        *given.by_pair(use_median=loss != "squared"),
    )
    return model, error * unit


def _restart(shared: tuple, restart: int, report: Report) -> np.ndarray:
    data, guess, recipe, loss, seed = shared
    return fit_legs(data, guess, recipe, loss, (seed, restart), report)


def _choices(data: Measurements, request: Request, long: float) -> dict[str, list]:
    ranks = [request.rank]
    if isinstance(request.rank, str):
        ranks = [*sorted({min(rank, data.n) for rank in _RANKS})]
    temperatures = (
        _TEMPERATURES if isinstance(request.temperature, str) else [request.temperature]
    )
    return {
        "coupling": [np.inf] if _directions_agree(data) else [*_COUPLINGS],
        "rank": ranks,
        "temperature": [max(float(t), long / MOST_EXCESS) for t in temperatures],
        "restraint": [*_RESTRAINTS],
    }


def _directions_agree(data: Measurements) -> bool:
    """Tell whether enough pairs were measured both ways, and all came out the same."""
    keys, values, _ = data.by_pair(use_median=True)
    u, v = np.divmod(keys, data.n)
    at, has = find(keys, pair_keys(data.n, v, u))
    agree = np.allclose(values[has], values[at[has]], rtol=_ROUNDING, atol=0)
    return bool(has.sum() >= 2 * _ENOUGH_BOTH_WAYS and agree)
