"""How well fits from other seeds reproduce each waypoint or route."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.base import clone

from .._base.warnings import silenced_advice
from .._base.workers import Report, Workers
from .base import MinPlusEstimator

Refit = Callable[[Any], np.ndarray]
"""Fits an estimator, and returns the route that decides each entry, or -1 for none."""


def stability(
    model: MinPlusEstimator,
    refit: Refit,
    deciding: np.ndarray,
    n_routes: int,
    n_refits: int,
) -> np.ndarray:
    """Return each route's mean Jaccard overlap with its match in some other fits."""
    twin = clone(model).set_params(n_jobs=None, verbose=0)
    if hasattr(model, "rank_"):
        twin.set_params(rank=model.rank_)
    first_seed = clone(model)._seed()  # which leaves the model's own RandomState alone
    seeds = np.random.SeedSequence(first_seed).generate_state(n_refits).tolist()
    workers: Workers = model._workers()
    others = workers.map(_refit, (twin, refit), seeds, n_refits, "Refitting")
    return np.mean([_overlaps(deciding, other, n_routes) for other in others], axis=0)


def _refit(shared: tuple[Any, Refit], seed: int, report: Report) -> np.ndarray:
    twin, refit = shared
    with silenced_advice():  # the model's own fit has given it
        return refit(clone(twin).set_params(random_state=seed))


def _overlaps(ours: np.ndarray, theirs: np.ndarray, n_routes: int) -> np.ndarray:
    """Match the routes of two fits by the Hungarian method. An idle route scores 0."""
    is_decided = (ours >= 0) & (theirs >= 0)
    pairs = ours[is_decided].astype(np.intp) * n_routes + theirs[is_decided]
    shared = np.bincount(pairs, minlength=n_routes**2).reshape(n_routes, n_routes)
    either = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
    jaccard = shared / np.maximum(either, 1)
    return jaccard[linear_sum_assignment(jaccard, maximize=True)]
