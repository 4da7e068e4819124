"""Fits to a set of measurements, and their estimates of rows that they have not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.workers import Report, Workers
from .._input.measured import Map
from .baseline import fit_baseline
from .coordinates import Coordinates
from .intervals import HeldOut
from .loss import PairLoss
from .measurements import Measurements
from .neighbour_residuals import find_neighbours
from .novelty import Profiles, profiles_of
from .soft_legs import Ensemble, Hyperparameters, SoftFit, fit_legs


@dataclass(frozen=True)
class PairProblem:
    """What every fit to some measurements shares."""

    data: Measurements  # in units of a typical distance
    where: Map | None
    loss: PairLoss
    seed: int
    step: float | None  # what 1 has become, if estimates may be rounded to whole numbers
    dimensions: int | None = None  # of the baseline's points; None for the map's
    far_pairs: Measurements | None = None  # estimates of them, from paths

    @cached_property
    def targets(self) -> Measurements:
        """The measurements, and any estimates of far pairs."""
        return self.data.joined(self.far_pairs)

    @cached_property
    def group(self) -> np.ndarray:
        """A number that the places share which measurements or the map connect."""
        is_mapped = self.where is not None
        return np.zeros(self.data.n, int) if is_mapped else self.data.graph.components

    @cached_property
    def baseline(self) -> Coordinates:
        """The smooth model from which the legs start."""
        data, where = self.targets, self.where
        return fit_baseline(data, where, self.dimensions, self.loss, self.seed)

    def profiles(self, u: np.ndarray, v: np.ndarray) -> Profiles:
        """Describe some pairs, beside the measured ones."""
        return profiles_of(u, v, self.baseline, self.data.keys, self.data.degrees)

    def rounded(self, estimates: np.ndarray) -> np.ndarray:
        """Round estimates to whole numbers, if they may be."""
        return np.round(estimates / self.step) * self.step if self.step else estimates


@dataclass
class Runner:
    """Runs all the soft fits of one search, and reports them as shares of one total."""

    workers: Workers
    report: Report
    total: int
    done: int = 0

    def ensembles(
        self, problems: Sequence[PairProblem], hyper: Hyperparameters, n_restarts: int
    ) -> list[Ensemble]:
        """Fit each problem from several starts."""
        shared = [(own.targets, own.baseline, hyper, own.loss) for own in problems]
        tasks = [
            (own.seed, r, k) for k, own in enumerate(problems) for r in range(n_restarts)
        ]
        fits: list[list[SoftFit]] = [[] for _ in problems]
        results = self.workers.map(_restart, shared, tasks, len(tasks), "")
        for i, fit in enumerate(results):
            fits[i // n_restarts].append(fit)
            self.done += 1
            self.report(self.done / self.total)
        return [
            Ensemble(own, problem.baseline, hyper.temperature, hyper.anchor)
            for own, problem in zip(fits, problems, strict=True)
        ]


def _restart(shared: list[tuple], seed: tuple, report: Report) -> SoftFit:
    data, baseline, hyper, loss = shared[seed[-1]]
    return fit_legs(data, baseline, hyper, loss, seed, report)


class Fold(NamedTuple):
    """The rest of a problem, without the rows that a split holds out."""

    train: PairProblem
    split: np.ndarray
    u: np.ndarray
    v: np.ndarray


class Validation:
    """The rows that some splits hold out, one fold after another.

    Any ``earlier`` folds of the same problem come first, and keep their baselines.
    """

    def __init__(
        self, problem: PairProblem, splits: list[np.ndarray], earlier: Sequence[Fold] = ()
    ) -> None:
        data = problem.data
        self.problem, self.data, self.folds = problem, data, list(earlier)
        for split in splits:
            train = replace(problem, data=data.subset(~split))
            self.folds.append(Fold(train, split, data.u[split], data.v[split]))
        self.trains = [fold.train for fold in self.folds]
        self.rows = np.concatenate([np.flatnonzero(fold.split) for fold in self.folds])
        self.y, self.weights = data.y[self.rows], data.weights[self.rows]
        self.typical = data.quantile(0.5)
        connected = [train.group[u] == train.group[v] for train, _, u, v in self.folds]
        self.is_connected = np.concatenate(connected)
        # Few folds get two restarts, so that one fit's luck decides less.
        self.n_restarts = 2 if len(self.folds) <= 2 else 1

    def error(self, estimates: np.ndarray, rows: Any = slice(None)) -> float:
        """Return the mean error of estimates of some held-out rows, in the loss."""
        errors = self.problem.loss.errors(estimates, self.y[rows])
        return float(np.average(errors, weights=self.weights[rows]))

    @property
    def weights_of_pairs(self) -> np.ndarray:
        """The weights if each pair counts once, as no missing pair is a popular one."""
        counts = np.bincount(self.data.pair, self.data.counts)
        return self.weights / counts[self.data.pair[self.rows]]

    @cached_property
    def baseline_estimates(self) -> np.ndarray:
        """The estimates of each fold's baseline."""
        return self.estimates([train.baseline for train in self.trains])

    @property
    def baseline_error(self) -> float:
        """The error of each fold's baseline."""
        return self.error(self.baseline_estimates[0])

    def estimates(self, models: Sequence[Ensemble | Coordinates]) -> np.ndarray:
        """Ask each fold's model for its held-out rows, and for their ways back."""
        parts = [
            model.distances(np.append(u, v), np.append(v, u)).reshape(2, -1)
            for model, (_, _, u, v) in zip(models, self.folds, strict=True)
        ]
        return np.where(self.is_connected, np.hstack(parts, dtype=float), self.typical)

    def corrections(self, ensembles: list[Ensemble]) -> np.ndarray:
        """Return what the residuals of each row's neighbours add to its estimate."""
        parts = []
        for ensemble, (train, _, u, v) in zip(ensembles, self.folds, strict=True):
            neighbours = find_neighbours(train.data, ensemble.distances, train.seed)
            parts.append(neighbours.corrections(u, v))
        return np.where(self.is_connected, np.concatenate(parts), 0)

    @cached_property
    def profiles(self) -> Profiles:
        """Each row's profile, as its own fold sees it."""
        parts = [np.array(train.profiles(u, v)) for train, _, u, v in self.folds]
        return Profiles(*np.hstack(parts))

    def held_out(self, estimates: np.ndarray) -> HeldOut:
        """Put an estimate of each row beside what calibration needs of it."""
        return HeldOut(self.y, self.weights, estimates, self.profiles)

    def beside_measured(self, rows: np.ndarray, estimates: np.ndarray) -> HeldOut:
        """Likewise for some rows whose estimates had their own pair, or its way back."""
        profiles = self.profiles.subset(rows)._replace(novelty=np.zeros(len(estimates)))
        return HeldOut(self.y[rows], self.weights[rows], estimates, profiles)
