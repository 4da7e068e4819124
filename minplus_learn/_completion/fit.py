"""From measurements to a model: select it on held-out pairs, and then fit every row."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.parameters import affordable
from .._base.workers import Workers, progress_bar
from .._input.measured import Map
from .intervals import LEVELS
from .loss import PairLoss
from .measurements import Measurements, weighted_quantiles
from .model import MeasuredModel
from .model_selection import Selection, select_model
from .neighbour_residuals import find_neighbours
from .outliers import Comparison
from .soft_legs import Ensemble
from .validation import PairProblem, Runner

_LONGEST = 1e6  # in units; float32 could not square much longer ones
_RESTART_BUDGET = 1 << 20  # of rows
_FEWEST_RESTARTS, _MOST_RESTARTS = 3, 12


class Request(NamedTuple):
    """The estimator's parameters. Those that are "auto" are left to model selection."""

    rank: int | str
    loss: PairLoss
    temperature: float | str
    n_restarts: int | str
    may_round: bool
    seed: int
    workers: Workers


def fit_measured(
    given: Measurements, where: Map | None, request: Request
) -> tuple[MeasuredModel, Comparison, float, dict[str, Any]]:
    """Return the model, how it meets its input, the error to expect, and the choices."""
    rank, loss, temperature, n_restarts, may_round, seed, workers = request
    unit = np.average(np.minimum(given.y, given.long_distance), weights=given.weights)
    unit = float(unit or given.y.max() or 1)
    step = 1 / unit if given.is_whole and may_round else None
    problem = PairProblem(given.scaled(unit, _LONGEST), where, loss, seed, step)
    if isinstance(n_restarts, str):
        n_restarts = affordable(
            len(given), _RESTART_BUDGET, _FEWEST_RESTARTS, _MOST_RESTARTS
        )

    with progress_bar("Fitting", workers.verbose) as report:
        runner = Runner(Workers(workers.n_jobs), report, total=2 * n_restarts)
        selected = select_model(problem, runner, rank, temperature)
        runner.done = runner.total - 2 * n_restarts  # the search may have stopped early
        ensemble, trusted = _fit_without_outliers(selected, runner, n_restarts)

    problem, blend = selected.problem, selected.blend
    pairs = given.by_pair(use_median=loss.is_robust)
    modelled = unit * ensemble.distances(*np.divmod(pairs.keys, given.n)).astype(float)
    compared = Comparison(given, pairs, modelled)
    neighbours, where = {}, problem.where
    if blend.is_corrected:
        neighbours = find_neighbours(trusted, ensemble.distances, seed)._asdict()
    model = MeasuredModel(
        fits=[fit._asdict() for fit in ensemble.fits],
        baseline=ensemble.baseline._asdict(),
        temperature=ensemble.temperature,
        anchor=ensemble.anchor,
        unit=unit,
        where=where._asdict() if where and problem.dimensions else None,
        blend=blend._asdict(),
        neighbours=neighbours,
        group=problem.group,
        typical=given.quantile(0.5),
        spread=weighted_quantiles(given.y, given.weights, LEVELS),
        keys=pairs.keys,
        values=pairs.values,
        counts=np.where(compared.convincing(), np.inf, pairs.counts),
        outliers=np.setdiff1d(pairs.keys, trusted.keys),
        degrees=given.degrees,
        calibration=selected.calibration._asdict(),
        most_novelty=selected.most_novelty,
    )
    chosen = selected.hyper._asdict() | {
        "dimensions": problem.dimensions,
        "far_pairs_from_paths": problem.far_pairs is not None,
        "guess_alone": blend.baseline_share == 1,
        "analogues": blend.is_corrected,
        "rounding": blend.is_rounded,
        "prior_count": blend.prior_count,
    }
    return model, compared, selected.error * unit, chosen


def _fit_without_outliers(
    selected: Selection, runner: Runner, n_restarts: int
) -> tuple[Ensemble, Measurements]:
    """Fit every row, and again without any outliers, since a spare route bends to one."""
    problem = selected.problem
    [ensemble] = runner.ensembles([problem], selected.hyper, n_restarts)
    data, pairs = problem.data, problem.data.by_pair(use_median=True)
    modelled = ensemble.distances(*np.divmod(pairs.keys, data.n))
    is_outlier = Comparison(data, pairs, modelled).outliers()
    if problem.loss.is_robust and is_outlier.any():
        problem = replace(problem, data=data.subset(~is_outlier[data.pair]))
        [ensemble] = runner.ensembles([problem], selected.hyper, n_restarts)
    return ensemble, problem.data
