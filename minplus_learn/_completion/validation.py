"""Estimates of measurements that a fit has not seen."""

import math
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._base.workers import Report, Workers
from .analogues import find_analogues
from .coordinates import Coordinates, fit_coordinates
from .descent import errors
from .measurements import Measurements, pair_keys
from .model import mean_of_fits, smooth_estimates
from .soft_legs import Guess, Hyperparameters, fit_legs, guess_from

_FOLDS, _ENOUGH_HELD_OUT = 16, 800  # only as many folds are used as hold this many pairs
_DIMENSIONS = 2, 4, 8


class Fold(NamedTuple):
    """A split of the measurements, which holds out both directions of a pair."""

    train: Measurements
    held_out: np.ndarray  # rows of the whole


class Validation:
    """Estimates of held-out measurements, under any settings.

    Parameters
    ----------
    data : Measurements
        All of them, in units of a typical distance. They need two distinct pairs.
    loss : str
        As for `DistanceRegressor`.
    seed : int
        Of the folds and the fits.
    workers : Workers
        They share out the fits.
    """

    def __init__(
        self, data: Measurements, loss: str, seed: int, workers: Workers
    ) -> None:
        self.data, self.loss, self.seed, self.workers = data, loss, seed, workers
        self.folds = _folds(data, seed)
        self.rows = np.concatenate([fold.held_out for fold in self.folds])
        self.y, self.weights = data.y[self.rows], data.weights[self.rows]
        self.ends = [
            (data.u[fold.held_out], data.v[fold.held_out]) for fold in self.folds
        ]
        groups = (fold.train.graph.components for fold in self.folds)
        self.is_connected = np.concatenate(
            [
                group[u] == group[v]
                for group, (u, v) in zip(groups, self.ends, strict=True)
            ]
        )
        self.typical = data.quantile(0.5)
        self._fitted: dict[
            Hyperparameters, list[list[np.ndarray]]
        ] = {}  # by fold and restart
        self.dimensions, self.guesses, self.guessed = self._best_guesses()

    def error(self, estimates: np.ndarray, rows: Any = slice(None)) -> float:
        """Return the mean error of estimates of some held-out rows, in the loss."""
        found = errors(self.loss, estimates, self.y[rows])
        return float(np.average(found, weights=self.weights[rows]))

    def absolute_error(self, estimates: np.ndarray, rows: Any = slice(None)) -> float:
        """Like `error`, whatever the loss."""
        sizes = np.abs(estimates - self.y[rows])
        return float(np.average(sizes, weights=self.weights[rows]))

    def _best_guesses(self) -> tuple[int, list[Guess], np.ndarray]:
        tasks = list(product(_DIMENSIONS, range(len(self.folds))))
        shared = [fold.train for fold in self.folds], self.loss, self.seed
        fitted = self.workers.map(_coordinates, shared, tasks, len(tasks), "Guessing")
        by_task = dict(zip(tasks, fitted, strict=True))
        guessed = {}
        for dimensions in _DIMENSIONS:
            parts = [
                by_task[dimensions, k].distances(*e) for k, e in enumerate(self.ends)
            ]
            guessed[dimensions] = self._or_typical(np.concatenate(parts))
        best = min(guessed, key=lambda dimensions: self.error(guessed[dimensions]))
        guesses = [guess_from(by_task[best, k]) for k in range(len(self.folds))]
        return best, guesses, guessed[best]

    def _or_typical(self, estimates: np.ndarray) -> np.ndarray:
        return np.where(self.is_connected, estimates, self.typical)

    def soft(self, hyper: Hyperparameters, n_restarts: int) -> np.ndarray:
        """Return the mean of some soft fits, for each held-out row and its way back."""
        parts, temperature = [], hyper.temperature
        for fits, (u, v) in zip(self._fits(hyper, n_restarts), self.ends, strict=True):
            ways = (u, v), (v, u)
            parts.append([mean_of_fits(fits, self.data.n, temperature, *w) for w in ways])
        return self._or_typical(np.hstack(parts))

    def corrections(
        self, hyper: Hyperparameters, n_restarts: int, share: float
    ) -> np.ndarray:
        """Return what each row's analogues add to `soft`, with a share of the guess."""
        parts = []
        for k, fits in enumerate(self._fits(hyper, n_restarts)):
            guess = self.guesses[k].coordinates
            smooth = partial(smooth_estimates, fits, hyper.temperature, guess, share)
            analogues = find_analogues(self.folds[k].train, smooth, self.seed)
            parts.append(analogues.corrections(*self.ends[k]))
        return np.where(self.is_connected, np.concatenate(parts), 0)

    def forget(self, hyper: Hyperparameters) -> None:
        """Free the fits of some settings."""
        del self._fitted[hyper]

    def _fits(self, hyper: Hyperparameters, n_restarts: int) -> list[np.ndarray]:
        """Return each fold's tables of legs, and fit only those that are new."""
        by_fold = self._fitted.setdefault(hyper, [[] for _ in self.folds])
        tasks = list(product(range(len(by_fold[0]), n_restarts), range(len(self.folds))))
        if tasks:
            shared = self.folds, self.guesses, hyper, self.loss, self.seed
            title = f"Trying rank {hyper.rank}"
            fitted = self.workers.map(_legs, shared, tasks, len(tasks), title)
            for (_, k), legs in zip(tasks, fitted, strict=True):
                by_fold[k].append(legs)
        return [np.array(own[:n_restarts]) for own in by_fold]


def _folds(data: Measurements, seed: int) -> list[Fold]:
    ends = np.minimum(data.u, data.v), np.maximum(data.u, data.v)
    pairs, pair = np.unique(pair_keys(data.n, *ends), return_inverse=True)
    fold = np.random.default_rng(seed).permutation(len(pairs))[pair] % _FOLDS
    count = min(_FOLDS, len(pairs), math.ceil(_ENOUGH_HELD_OUT * _FOLDS / len(pairs)))
    return [Fold(data.subset(fold != k), np.flatnonzero(fold == k)) for k in range(count)]


def _coordinates(shared: tuple, task: tuple[int, int], report: Report) -> Coordinates:
    trains, loss, seed = shared
    dimensions, k = task
    return fit_coordinates(trains[k], dimensions, loss, seed, report)


def _legs(shared: tuple, task: tuple[int, int], report: Report) -> np.ndarray:
    folds, guesses, hyper, loss, seed = shared
    restart, k = task
    return fit_legs(folds[k].train, guesses[k], hyper, loss, (seed, restart), report)
