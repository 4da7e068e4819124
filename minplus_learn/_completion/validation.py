"""Estimates of measurements that a fit has not seen."""

import math
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._base.workers import Report, Workers
from .analogues import find_analogues
from .coordinates import Coordinates
from .descent import errors
from .ensemble import Ensemble
from .guess import Map, fit_guess
from .intervals import HeldOut, thinness
from .long_pairs import LONG_PAIR_WEIGHT
from .measurements import Measurements, pair_keys
from .soft_legs import Hyperparameters, SoftFit, fit_legs

_FOLDS, _ENOUGH_HELD_OUT = 16, 800  # only as many folds are used as hold this many pairs
_FOLDS_OF_PLACES, _ENOUGH_PLACES = 8, 80  # likewise, where whole places are held out


class Problem(NamedTuple):
    """What every fit to one set of measurements shares."""

    data: Measurements  # in units of a typical distance, with two distinct pairs or more
    where: Map | None
    loss: str
    seed: int
    step: float | None  # what 1 has become, if the distances were whole numbers
    long_pairs: Measurements | None = None

    @property
    def targets(self) -> Measurements:
        """The measurements, and any estimates of far pairs."""
        return self.data.joined(self.long_pairs, LONG_PAIR_WEIGHT)


class Fold(NamedTuple):
    """A split of the measurements, which holds out both directions of a pair."""

    train: Problem
    rows: np.ndarray  # of the whole: those that are held out
    u: np.ndarray
    v: np.ndarray


def guess_for(problem: Problem, dimensions: int, report: Report) -> Coordinates:
    """Fit the first guess."""
    where, loss, seed = problem.where, problem.loss, problem.seed
    return fit_guess(problem.targets, where, dimensions, loss, seed, report)


def fit_for(shared: tuple, task: tuple[int, int], report: Report) -> SoftFit:
    """Run one restart on one of some problems, each of which comes with its guess."""
    problems, guesses, hyper = shared
    restart, k = task
    problem, seed = problems[k], (problems[k].seed, restart, k)
    return fit_legs(problem.targets, guesses[k], hyper, problem.loss, seed, report)


def _guess_for_fold(problems: list, task: tuple[int, int], report: Report) -> Coordinates:
    dimensions, k = task
    return guess_for(problems[k], dimensions, report)


class Validation:
    """Estimates of the held-out measurements of some folds, under any hyperparameters."""

    def __init__(self, problem: Problem, folds: list[Fold], workers: Workers) -> None:
        data, self.loss, self.step = problem.data, problem.loss, problem.step
        self.data, self.folds, self.workers = data, folds, workers
        self.rows = np.concatenate([fold.rows for fold in folds])
        self.y, self.weights = data.y[self.rows], data.weights[self.rows]
        self.typical = data.quantile(0.5)
        self.is_known = np.concatenate([_is_known(fold) for fold in folds])
        self._guesses: dict[int, list[Coordinates]] = {}  # by fold
        self._fitted: dict[Hyperparameters, list[list[SoftFit]]] = {}  # and by restart

    def error(self, estimates: np.ndarray, rows: Any = slice(None)) -> float:
        """Return the mean error of estimates of some held-out rows, in the loss."""
        found = errors(self.loss, estimates, self.y[rows])
        return float(np.average(found, weights=self.weights[rows]))

    def absolute_error(self, estimates: np.ndarray, rows: Any = slice(None)) -> float:
        """Like `error`, whatever the loss."""
        sizes = np.abs(estimates - self.y[rows])
        return float(np.average(sizes, weights=self.weights[rows]))

    def rounded(self, estimates: np.ndarray) -> np.ndarray:
        """Round estimates to whole numbers, if the measurements are such."""
        return np.round(estimates / self.step) * self.step if self.step else estimates

    def held_out(self, estimates: np.ndarray, rows: Any = slice(None)) -> HeldOut:
        """Put the estimates of some rows beside what calibration needs of them."""
        thin = [thinness(fold.train.data.degrees, fold.u, fold.v) for fold in self.folds]
        return HeldOut(estimates, self.y[rows], self.weights[rows], np.hstack(thin)[rows])

    def guesses(self, dimensions: int) -> list[Coordinates]:
        """Return each fold's first guess."""
        if dimensions not in self._guesses:
            problems = [fold.train for fold in self.folds]
            tasks = [(dimensions, k) for k in range(len(problems))]
            found = self.workers.map(
                _guess_for_fold, problems, tasks, len(tasks), "Guessing"
            )
            self._guesses[dimensions] = list(found)
        return self._guesses[dimensions]

    def guessed(self, dimensions: int) -> np.ndarray:
        """Return the first guess for each held-out row."""
        pairs = zip(self.guesses(dimensions), self.folds, strict=True)
        return self._or_typical([guess.distances(f.u, f.v) for guess, f in pairs])

    def soft(self, hyper: Hyperparameters, n_restarts: int) -> np.ndarray:
        """Return the mean of some soft fits, for each held-out row and its way back."""
        pairs = zip(self._ensembles(hyper, n_restarts), self.folds, strict=True)
        parts = [[own.distances(f.u, f.v), own.distances(f.v, f.u)] for own, f in pairs]
        return self._or_typical(parts)

    def corrections(
        self, hyper: Hyperparameters, n_restarts: int, share: float
    ) -> np.ndarray:
        """Return what each row's analogues add to `soft`, with a share of the guess."""
        parts = []
        for own, fold in zip(self._ensembles(hyper, n_restarts), self.folds, strict=True):
            smooth = partial(own.distances, guess_share=share)
            analogues = find_analogues(fold.train.data, smooth, fold.train.seed)
            parts.append(analogues.corrections(fold.u, fold.v))
        return np.where(self.is_known, np.concatenate(parts), 0)

    def forget(self, hyper: Hyperparameters) -> None:
        """Free the fits of some hyperparameters."""
        del self._fitted[hyper]

    def _or_typical(self, by_fold: list) -> np.ndarray:
        return np.where(self.is_known, np.hstack(by_fold, dtype=float), self.typical)

    def _ensembles(self, hyper: Hyperparameters, n_restarts: int) -> list[Ensemble]:
        """Return each fold's fits, and run only those that are new."""
        guesses = self.guesses(hyper.dimensions)
        by_fold = self._fitted.setdefault(hyper, [[] for _ in self.folds])
        tasks = list(product(range(len(by_fold[0]), n_restarts), range(len(self.folds))))
        if tasks:
            shared = [fold.train for fold in self.folds], guesses, hyper
            title = f"Trying rank {hyper.rank}"
            fitted = self.workers.map(fit_for, shared, tasks, len(tasks), title)
            for (_, k), fit in zip(tasks, fitted, strict=True):
                by_fold[k].append(fit)
        return [
            Ensemble(fits[:n_restarts], guess, hyper.temperature, hyper.anchor)
            for fits, guess in zip(by_fold, guesses, strict=True)
        ]


def folds_of_pairs(problem: Problem) -> list[Fold]:
    """Hold out pairs at random."""
    data = problem.data
    ends = np.minimum(data.u, data.v), np.maximum(data.u, data.v)
    pairs, pair = np.unique(pair_keys(data.n, *ends), return_inverse=True)
    fold = np.random.default_rng(problem.seed).permutation(len(pairs))[pair] % _FOLDS
    count = min(_FOLDS, len(pairs), math.ceil(_ENOUGH_HELD_OUT * _FOLDS / len(pairs)))
    return [_fold(problem, fold == k) for k in range(count)]


def folds_of_places(problem: Problem, where: Map) -> list[Fold]:
    """Hold out every row of some places, which then have only their locations."""
    data, rng = problem.data, np.random.default_rng(problem.seed)
    fold = np.where(where.is_known, rng.permutation(data.n) % _FOLDS_OF_PLACES, -1)
    count = min(_FOLDS_OF_PLACES, math.ceil(_ENOUGH_PLACES * _FOLDS_OF_PLACES / data.n))
    masks = [(fold[data.u] == k) | (fold[data.v] == k) for k in range(count)]
    problem = problem._replace(long_pairs=None)
    return [_fold(problem, mask) for mask in masks if mask.any() and not mask.all()]


def _fold(problem: Problem, is_held_out: np.ndarray) -> Fold:
    data, rows = problem.data, np.flatnonzero(is_held_out)
    train = problem._replace(data=data.subset(~is_held_out))
    return Fold(train, rows, data.u[rows], data.v[rows])


def _is_known(fold: Fold) -> np.ndarray:
    """Mark the held-out pairs that a chain of measurements, or the map, connects."""
    group = fold.train.data.graph.components
    return (group[fold.u] == group[fold.v]) | (fold.train.where is not None)
