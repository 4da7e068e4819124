"""From rows to linear routes: choose the rank, make the runs, and restore the units."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._base.blas import one_blas_thread
from ..._base.parameters import affordable
from ..._base.workers import Report, Workers, silent
from ..._estimators.rank_search import RankSearch, Trial, search_rank, too_small_to_search
from ..observations import as_repeats, count_observations, distinct_rows
from .anneal import Annealer, Search
from .design import Design, Units, standardized
from .stage import Routes, Solution

_MOST_PARAMETERS = 4096  # a step solves for all of them at once
_FEWEST_SAMPLED, _ROWS_PER_PARAMETER = 8192, 32  # for the annealing of large data
_RESTART_BUDGET, _MOST_RESTARTS = 1 << 24, 2  # of rows times parameters squared
_FOLDS = 5


class Request(NamedTuple):
    """The parameters of a `MinPlusRegressor` that has a rank, validated."""

    rank: Any  # an integer or "auto"
    signs: tuple[int, ...]  # 1 for a minimum of routes, and -1 for a maximum
    alpha: float | str
    n_restarts: int | str
    seed: int
    search: Search


class LearnedRoutes(NamedTuple):
    """A fit in the user's units."""

    slopes: np.ndarray  # (n_routes, n_features)
    intercepts: np.ndarray  # (n_routes, n_targets)
    spreads: np.ndarray  # (n_features,): the standard deviation of each feature
    n_iter: int  # more than max_iter if they ran out
    rank_search: RankSearch | None


def learn_routes(
    X: np.ndarray, Y: np.ndarray, weights: np.ndarray, request: Request, workers: Workers
) -> LearnedRoutes:
    """Fit finite features to targets, which may be NaN. The weights are positive."""
    with one_blas_thread():
        rows, groups = distinct_rows(X, Y, by_target=0)
        n_observations = count_observations(as_repeats(weights), groups)
        targets = request.signs[0] * Y
        weights = np.bincount(groups, weights)
        design, units = standardized(X, targets, rows, weights, request.search.norm)

        rank, rank_search = request.rank, None
        if isinstance(rank, str):
            rank_search = _search_rank(design, request, workers)
            rank, workers = rank_search.rank, Workers(workers.n_jobs)
        _check_size(design, rank, request)
        routes, n_iter = _fit(design, rank, n_observations, request, workers)
        routes = _busiest_first(design, routes)
        if not request.alpha:
            routes = _with_idle_as_copies(routes)
        slopes, intercepts = _in_users_units(routes, units, request.signs)
    spreads = np.where(units.scale < np.inf, units.scale, 0)
    return LearnedRoutes(slopes, intercepts, spreads, n_iter, rank_search)


def _count_parameters(design: Design, rank: int, request: Request) -> int:
    return len(request.signs) * rank * (design.n_features + len(design.Y))


def _check_size(design: Design, rank: int, request: Request) -> None:
    if (count := _count_parameters(design, rank, request)) > _MOST_PARAMETERS:
        raise ValueError(
            f"rank={rank} needs {count:,} slopes and intercepts for this data, and the "
            f"limit is {_MOST_PARAMETERS:,}. Lower the rank, or put SelectKBest or PCA "
            "before the regressor in a Pipeline."
        )


def _fit(
    design: Design, rank: int, n_observations: float, request: Request, workers: Workers
) -> tuple[Routes, int]:
    """Anneal on a sample of the rows, and finish the best run on all of them."""
    n_parameters = _count_parameters(design, rank, request)
    sample = design.sample(max(_FEWEST_SAMPLED, _ROWS_PER_PARAMETER * n_parameters))
    n_restarts = request.n_restarts
    if isinstance(n_restarts, str):
        work = len(sample.Z) * n_parameters**2
        n_restarts = affordable(work, _RESTART_BUDGET, 1, _MOST_RESTARTS)
    shared = sample, rank, request
    runs = workers.map(_restart, shared, range(n_restarts), n_restarts, "Fitting")
    best = reduce(lambda best, run: run if run.beats(best) else best, runs)

    annealer = Annealer(
        design, request.search, np.random.default_rng(request.seed), silent
    )
    best, n_iter = annealer.harden(
        annealer.judged(best.routes, best.ridge, best.n_parameters)
    )
    if alpha := request.alpha:
        if isinstance(alpha, str):  # the Bayesian information criterion
            alpha = request.search.norm * best.routes.coefficients.shape[2]
            alpha *= np.log(max(n_observations, 1)) / 2
        known_per_row = np.count_nonzero(design.weights) / len(design.Z)
        best = annealer.prune(best, alpha / (n_observations * known_per_row))
    return annealer.without_idle(best), n_iter


def _restart(
    shared: tuple[Design, int, Request], restart: int, report: Report
) -> Solution:
    design, rank, request = shared
    rng = np.random.default_rng([request.seed, restart])
    with one_blas_thread():
        return Annealer(design, request.search, rng, report).explore(rank)


def _search_rank(design: Design, request: Request, workers: Workers) -> RankSearch:
    """Compare ranks by cross-validation, with each fold's fit grown from its last."""
    _check_size(design, 1, request)
    design = design.sample(_FEWEST_SAMPLED)
    if len(design.Z) < _FOLDS:
        return too_small_to_search("distinct rows", _FOLDS)
    # The rows are in the order of their targets, so every fold spans all of those.
    rng = np.random.default_rng(request.seed)
    blocks = np.tile(np.arange(_FOLDS), (len(design.Z) // _FOLDS + 1, 1))
    fold_of_row = rng.permuted(blocks, axis=1).ravel()[: len(design.Z)]
    highest = _MOST_PARAMETERS // _count_parameters(design, 1, request)
    shared = design, fold_of_row, request
    return search_rank(_try_rank, shared, _FOLDS, highest, workers, request.search.norm)


def _try_rank(
    shared: tuple[Design, np.ndarray, Request],
    fold: int,
    rank: int,
    solution: Any,
    report: Report,
) -> Trial:
    design, fold_of_row, request = shared
    train = design.subset(np.flatnonzero(fold_of_row != fold))
    test = design.subset(np.flatnonzero(fold_of_row == fold))
    rng = np.random.default_rng([request.seed, fold, rank])
    annealer = Annealer(train, request.search, rng, report)
    with one_blas_thread():
        solution = solution or annealer.explore(1)
        for _ in range(solution.routes.coefficients.shape[1], rank):
            solution = annealer.grow(solution)
        residuals = annealer.without_idle(solution).residuals(test)
    losses = np.sum(test.weights * np.abs(residuals) ** request.search.norm, axis=0)
    return Trial(solution, losses, _mean_r2(test, residuals, design))


def _mean_r2(test: Design, residuals: np.ndarray, whole: Design) -> float:
    """Return R² against the variances of all rows, which even a tiny fold has."""
    is_known = test.weights.any(axis=1) & whole.weights.any(axis=1)
    errors = np.average(residuals[is_known] ** 2, 1, test.weights[is_known])
    Y, weights = whole.Y[is_known], whole.weights[is_known]
    variances = np.average((Y.T - np.average(Y, 1, weights)).T ** 2, 1, weights)
    return float(np.mean(1 - errors / np.where(variances > 0, variances, 1)))


def _busiest_first(design: Design, routes: Routes) -> Routes:
    """Order each group's routes by the weight of the rows that they decide."""
    totals = np.zeros(routes.is_dropped.shape[:2])
    for target, weights in enumerate(design.weights):
        for own, lengths in zip(totals, routes.lengths(design, target), strict=True):
            own += np.bincount(lengths.argmin(axis=1), weights, len(own))
    order = np.argsort(-totals, kind="stable")[:, :, None]
    parts = routes.coefficients, routes.is_dropped
    return Routes(*(np.take_along_axis(part, order, axis=1) for part in parts))


def _with_idle_as_copies(routes: Routes) -> Routes:
    """Make each route that no target uses a longer copy of the first."""
    coefficients, is_dropped = routes.coefficients.copy(), routes.is_dropped.copy()
    n_targets = is_dropped.shape[2]
    for group, is_idle in enumerate(np.all(routes.is_dropped, axis=2)):
        coefficients[group, is_idle] = coefficients[group, 0]
        coefficients[group, is_idle, -n_targets:] += 1
        is_dropped[group, is_idle] = is_dropped[group, 0]
    return Routes(coefficients, is_dropped)


def _in_users_units(
    routes: Routes, units: Units, signs: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes and the intercepts, with those of a maximum negated."""
    parts = []
    for group, sign in enumerate(signs):
        slopes, intercepts = units.restored(
            routes.slopes[group], routes.intercepts[group]
        )
        if group == 0:
            intercepts += units.target_centre
        parts.append((sign * slopes + 0.0, sign * intercepts))  # adding 0 leaves no -0.0
    slopes, intercepts = map(np.vstack, zip(*parts, strict=True))
    return slopes, intercepts
