"""Choosing a rank on held-out data, for any estimator that can grow a fit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.warnings import warn
from .._base.workers import Report, Workers, progress_bar

RANKS = (*range(1, 19), 20, 24, 28, 32)
"""The ranks that a search may try, in order."""

_PATIENCE = 3  # ranks after the chosen one, none of which is clearly better
_STANDARD_ERRORS = 2
_LEAST_GAIN = 0.02  # of the loss
_EXACT = 1e-3  # of the error at rank 1; a soft minimum leaves less of exact data


class Trial(NamedTuple):
    """One fold's fit at one rank."""

    state: Any  # from which the fold's next fit grows
    losses: np.ndarray  # of each held-out item, in the same order at every rank
    score: float  # in the unit of the estimator's `score`


TryRank = Callable[[Any, int, int, Any, Report], Trial]
"""``try_rank(shared, fold, rank, state, report)`` fits a fold. State starts as None."""


class RankSearch(NamedTuple):
    """The chosen rank, and the estimator's ``cv_results_``."""

    rank: int
    results: dict[str, np.ndarray]


def search_rank(
    try_rank: TryRank,
    shared: Any,
    n_folds: int,
    highest: int,
    workers: Workers,
    norm: float,
) -> RankSearch:
    """Raise the rank until several in a row have brought no clear gain.

    An item's loss is its error to the power ``norm``.
    """
    ranks = [rank for rank in RANKS if rank <= highest]
    states: list[Any] = [None] * n_folds
    losses, scores, chosen = [], [], 0
    with progress_bar("Choosing the rank", workers.verbose) as report:
        for position, rank in enumerate(ranks):
            tasks = [(fold, rank, state) for fold, state in enumerate(states)]
            run = Workers(workers.n_jobs).map
            trials = list(run(_run_trial, (try_rank, shared), tasks, n_folds, ""))
            states = [trial.state for trial in trials]
            losses.append(np.concatenate([trial.losses for trial in trials]))
            scores.append([trial.score for trial in trials])
            chosen = _first_as_good_as_best(losses, norm)
            if position - chosen >= _PATIENCE:
                break
            report((position + 1) / len(ranks))
    if ranks[chosen] == RANKS[-1]:
        warn(
            f"The held-out error was still falling at rank {RANKS[-1]}, which is the "
            'highest that rank="auto" tries. To compare higher ranks, use GridSearchCV.',
            UserWarning,
        )
    return RankSearch(ranks[chosen], _results(ranks[: len(scores)], np.array(scores)))


def too_small_to_search(items: str, fewest: int) -> RankSearch:
    """Choose rank 1, and say why."""
    warn(
        f'rank="auto" needs at least {fewest} {items}, so that it can hold some out. X '
        "has fewer, so the rank is 1. Pass more data, or a number as rank."
    )
    return RankSearch(1, _results([1], np.full((1, 1), np.nan)))


def _run_trial(shared: tuple[TryRank, Any], task: tuple, report: Report) -> Trial:
    try_rank, data = shared
    fold, rank, state = task
    return try_rank(data, fold, rank, state, report)


def _first_as_good_as_best(losses: list[np.ndarray], norm: float) -> int:
    """Find the first fit that the best one does not clearly beat on the same items."""
    table = np.array(losses)
    best = table[table.mean(axis=1).argmin()]
    excess = table - best
    standard_errors = excess.std(axis=1) / len(best) ** 0.5
    negligible = _LEAST_GAIN * best.mean() + _EXACT**norm * table[0].mean()
    allowed = negligible + _STANDARD_ERRORS * standard_errors
    return int(np.argmax(excess.mean(axis=1) <= allowed))


def _results(ranks: list[int], scores: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "rank": np.array(ranks),
        "mean_test_score": scores.mean(axis=1),
        "std_test_score": scores.std(axis=1),
    }
