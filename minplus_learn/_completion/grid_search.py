"""The search of a short parameter grid, whose settings lead from stiff to supple."""

from typing import NamedTuple

import numpy as np

from .._base.tolerances import SAME_LENGTH_RTOL
from .._kernels.fit.measured import MOST_EXCESS
from .measurements import FEWEST_ROWS, Measurements
from .soft_legs import Ensemble, Hyperparameters
from .validation import Runner, Validation

_GRID_ON_A_MAP = (
    # rank, temperature, penalty, sharing, detail, anchor, asymmetry
    Hyperparameters(32, 0.25, 128.0, 1.0, 0.6, 1.0, 0.15),
    Hyperparameters(32, 0.25, 24.0, 1.0, 0.6, 1.0, 0.15),
    Hyperparameters(32, 0.25, 5.0, 1.0, 0.3, 1.0, 0.15),
    Hyperparameters(32, 0.2, 4.0, 1.0, 0.6, 0.9, 0.5),
    Hyperparameters(64, 0.15, 2.0, 1.0, 0.8, 0.5, 0.6),
    Hyperparameters(128, 0.15, 0.5, 1.0, 1.0, 0.5, 0.6),
)
# Fitted coordinates say less of which places are alike, and in a small world nothing.
_GRID_WITHOUT_A_MAP = (
    Hyperparameters(32, 0.25, 128.0, 1.0, 1.0, 0.6, 0.25),
    Hyperparameters(16, 0.25, 64.0, 0.1, 1.5, 0.0, 0.25),
    Hyperparameters(16, 0.15, 12.0, 0.1, 1.5, 0.0, 0.25),
    Hyperparameters(32, 0.15, 6.0, 0.1, 1.5, 0.0, 0.25),
    Hyperparameters(32, 0.25, 4.0, 1.0, 1.2, 0.4, 0.5),
    Hyperparameters(64, 0.2, 1.0, 1.0, 1.5, 0.5, 0.6),
    Hyperparameters(128, 0.17, 0.5, 1.0, 2.0, 0.3, 0.6),
)
_MIDDLE = -3
MOST_TRIALS = len(_GRID_WITHOUT_A_MAP) + 1
_CLEAR_ROUTES = 0.7  # a fit's error, as a share of its baseline's
_GAIN_IF_RANDOM, _GAIN_IF_GROUPED = 0.005, 0.05  # a few groups are weak evidence


class Trial(NamedTuple):
    """Some hyperparameters, with each fold's fits and their held-out error."""

    error: float
    hyper: Hyperparameters
    ensembles: list[Ensemble]


def search_grid(
    validation: Validation,
    runner: Runner,
    is_random: bool,
    rank: int | str,
    temperature: float | str,
) -> Trial:
    """Return the best of a few trials.

    A random sample also tries the first setting with its two directions tied. Stiffer
    ones are tried unless routes clearly beat the baseline, and suppler while they help.
    """
    data, is_mapped = validation.data, validation.problem.dimensions is None
    coldest = validation.problem.targets.long_distance / MOST_EXCESS
    to_beat = 1 - (_GAIN_IF_RANDOM if is_random else _GAIN_IF_GROUPED)

    def trial(setting: Hyperparameters, is_symmetric: bool) -> Trial:
        wanted = setting.temperature if isinstance(temperature, str) else temperature
        hyper = setting._replace(
            rank=min(setting.rank, data.n) if isinstance(rank, str) else int(rank),
            temperature=max(float(wanted), coldest),
            asymmetry=0.0 if is_symmetric else setting.asymmetry,
        )
        ensembles = runner.ensembles(validation.trains, hyper, validation.n_restarts)
        forth, _ = validation.estimates(ensembles)
        return Trial(validation.error(forth), hyper, ensembles)

    def better(best: Trial, other: Trial) -> Trial:
        return other if other.error < to_beat * best.error else best

    grid = _GRID_ON_A_MAP if is_mapped else _GRID_WITHOUT_A_MAP
    first = _MIDDLE - (is_mapped and not is_random)
    best = trial(grid[first], _directions_agree(data))
    if is_random and best.hyper.asymmetry:
        best = better(best, trial(grid[first], is_symmetric=True))
    is_symmetric = not best.hyper.asymmetry
    if best.error > _CLEAR_ROUTES * validation.baseline_error:
        for setting in grid[:first]:
            best = better(best, trial(setting, is_symmetric))
    for setting in grid[first + 1 :]:
        found = trial(setting, is_symmetric)
        if better(best, found) is best:
            break
        best = found
    return best


def _directions_agree(data: Measurements) -> bool:
    """Tell whether enough pairs were measured both ways, and all came out the same."""
    pairs = data.by_pair(use_median=True)
    ways_back = data.ways_back(pairs.keys)
    has = ~np.isnan(ways_back)
    agree = np.allclose(pairs.values[has], ways_back[has], rtol=SAME_LENGTH_RTOL, atol=0)
    return bool(has.sum() >= FEWEST_ROWS and agree)
