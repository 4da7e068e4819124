"""Model selection: how to fit, how large the errors are, and for which pairs.

Pairs that are held out at random are like the measured ones. If the missing pairs are
not, as when rows or zones were bought, whole groups of pairs are held out too, and each
held-out row counts as often as it resembles a missing pair.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .blending import best_blend, for_repeats, for_ways_back
from .far_pairs import far_pairs
from .grid_search import MOST_TRIALS, search_grid
from .intervals import Calibration, Source, calibrate
from .measurements import LONG_QUANTILE
from .model import Blend
from .novelty import Profiles, are_alike, count_matches, missing_pairs
from .soft_legs import Hyperparameters
from .splits import grouped_splits, random_splits, splits_of_places
from .validation import PairProblem, Runner, Validation

_DIMENSIONS, _GAIN_OF_DIMENSIONS = (1, 2, 4, 8), 0.01
_USELESS_MAP = 0.9  # its baseline errs by more than this share of a constant's error
_MOSTLY_LONGER = 0.6  # paths help if this share of pairs is longer than the measured
_TRUSTED_QUANTILE = 0.95  # of the held-out rows' novelty
_SLACK_ON_A_MAP = 4  # a map still answers for a move that is this many times as long


class Selection(NamedTuple):
    """The choices, and the errors to expect of them."""

    problem: PairProblem  # with its baseline chosen
    hyper: Hyperparameters
    blend: Blend
    calibration: Calibration
    error: float  # mean and absolute, on the missing pairs of measured places
    most_novelty: float  # beyond this, held-out pairs say too little


def select_model(
    problem: PairProblem, runner: Runner, rank: int | str, temperature: float | str
) -> Selection:
    """Make every choice on held-out pairs."""
    data, rng = problem.data, np.random.default_rng(problem.seed)
    splits = random_splits(data, rng)
    random = _with_best_baseline(problem, splits)
    missing = _missing(random.problem)
    is_random = are_alike(random.profiles, missing)
    validation = random
    if not is_random:
        if _are_mostly_longer(missing, random.profiles):  # add paths as further targets
            paths = far_pairs(data, problem.seed)
            random = Validation(replace(random.problem, far_pairs=paths), splits)
            missing = _missing(random.problem)
        validation = _with_groups(random, missing, rng)
    problem = validation.problem

    of_places = splits_of_places(data, problem.where, rng)
    n_fits = validation.n_restarts * len(validation.folds)
    runner.total += MOST_TRIALS * n_fits + len(of_places)
    _, hyper, ensembles = search_grid(validation, runner, is_random, rank, temperature)
    blend, both_ways = best_blend(validation, ensembles)
    forth, back = both_ways[:, : len(random.y)]
    like_missing = random.weights_of_pairs if is_random else validation.weights
    rows = validation.held_out(both_ways[0])._replace(weights=like_missing)
    held_out = {Source.MODEL: rows}
    blend, held_out[Source.OWN_ROWS] = for_repeats(random, blend, forth)
    blend, held_out[Source.WAY_BACK] = for_ways_back(random, blend, forth, back)
    if of_places:
        located = Validation(problem, of_places)
        estimates = located.estimates(runner.ensembles(located.trains, hyper, 1))
        held_out[Source.LOCATION] = located.held_out(estimates[0])
    calibration = calibrate(held_out)

    answers = problem.rounded(rows.estimates) if blend.is_rounded else rows.estimates
    error = np.average(np.abs(answers - rows.y), weights=like_missing)
    most_novelty = np.inf
    if not is_random:  # the missing pairs may be longer and more novel than their matches
        matched = calibration.scales(rows.profiles.length, rows.profiles)
        wanted = calibration.scales(missing.length, missing)
        error *= wanted.mean() / np.average(matched, weights=like_missing)
        most_novelty = _most_novelty(validation, random)
    return Selection(problem, hyper, blend, calibration, float(error), most_novelty)


def _missing(problem: PairProblem) -> Profiles:
    return problem.profiles(*missing_pairs(problem.data, problem.group, problem.seed))


def _with_best_baseline(problem: PairProblem, splits: list[np.ndarray]) -> Validation:
    """Take the map, unless it is useless. Then add dimensions while they help."""
    if problem.where is not None:
        mapped = Validation(problem, splits)
        constant = np.full(len(mapped.y), mapped.typical)
        if mapped.baseline_error < _USELESS_MAP * mapped.error(constant):
            return mapped
    trials = (Validation(replace(problem, dimensions=d), splits) for d in _DIMENSIONS)
    best = next(trials)
    for wider in trials:
        if wider.baseline_error >= (1 - _GAIN_OF_DIMENSIONS) * best.baseline_error:
            break
        best = wider
    return best


def _are_mostly_longer(missing: Profiles, measured: Profiles) -> bool:
    """Tell whether only near pairs were measured."""
    longest = np.quantile(measured.length, LONG_QUANTILE)
    return bool(np.mean(missing.length > longest) >= _MOSTLY_LONGER)


def _with_groups(
    random: Validation, missing: Profiles, rng: np.random.Generator
) -> Validation:
    """Hold out groups too, and weigh each row as a stand-in for the missing pairs."""
    splits = grouped_splits(random.data, random.problem.baseline.points, rng)
    validation = Validation(random.problem, splits, earlier=random.folds)
    usable = validation.is_connected | ~validation.is_connected.any()
    n_matches = np.zeros(len(usable))
    n_matches[usable] = count_matches(validation.profiles.subset(usable), missing)
    validation.weights = validation.weights_of_pairs * n_matches
    return validation


def _most_novelty(validation: Validation, random: Validation) -> float:
    """Coordinates that were fitted to the sample cannot vouch for the gaps in it."""
    if validation.problem.dimensions:
        return float(np.quantile(random.profiles.novelty, _TRUSTED_QUANTILE))
    slack = _SLACK_ON_A_MAP**validation.problem.baseline.exponent
    return slack * float(np.quantile(validation.profiles.novelty, _TRUSTED_QUANTILE))
