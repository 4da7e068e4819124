"""Moving a route that helps little to where the errors are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from .design import Design
from .stage import Routes, Solution

_LEAST_SPREAD = 0.05  # a direction in which a route's rows vary less is not preferred
_SPLIT_ROUTE_SHARE = 0.25  # of its loss that a route keeps, when the next one is picked


class Usage(NamedTuple):
    """What each route does for the fit."""

    deciding: np.ndarray  # (n_groups, n_targets, n_rows): the best route of each row
    loss: np.ndarray  # (n_groups, rank): of the rows that it decides
    missed: np.ndarray  # (n_groups, rank, n_targets): the loss that dropping it would add


def usage(design: Design, routes: Routes, norm: float) -> Usage:
    """Measure the routes under the hard minimum."""
    n_groups, rank, n_targets = routes.is_dropped.shape
    deciding = np.empty((n_groups, *design.Y.shape), np.intp)
    loss, missed = np.zeros((n_groups, rank)), np.zeros(routes.is_dropped.shape)
    residuals, rows = routes.residuals(design), np.arange(len(design.Z))
    for target in range(n_targets):
        known = design.weights[target] > 0
        weights, errors = design.weights[target, known], residuals[target, known]
        own_loss = weights * np.abs(errors) ** norm
        for group, lengths in enumerate(routes.lengths(design, target)):
            best = deciding[group, target] = lengths.argmin(axis=1)
            least, lengths[rows, best] = lengths[rows, best], np.inf
            rise = _sign(group) * (lengths[rows, lengths.argmin(axis=1)] - least)[known]
            added = weights * np.abs(errors - rise) ** norm - own_loss
            loss[group] += np.bincount(best[known], own_loss, rank)
            missed[group, :, target] = np.bincount(best[known], added, rank)
    return Usage(deciding, loss, missed)


def _sign(group: int) -> int:
    return -1 if group else 1


def relocated(
    design: Design, solution: Solution, norm: float, group: int, rng: np.random.Generator
) -> Routes:
    """Spend a group's idle routes, or else one that is little missed, on splits."""
    found = usage(design, solution.routes, norm)
    missed, loss = found.missed[group].sum(axis=1), found.loss[group]
    spare = np.flatnonzero(missed == 0)
    if not len(spare):
        lots = rng.exponential(size=len(missed)) ** 2
        spare = np.argmin(np.maximum(missed, 0) * lots, keepdims=True)
    loss[spare] = 0

    coefficients = solution.routes.coefficients.copy()
    is_dropped = solution.routes.is_dropped.copy()
    for route in spare if loss.any() else []:
        parent = np.argmax(loss / rng.exponential(size=len(loss)))
        loss[parent] *= _SPLIT_ROUTE_SHARE
        cells = (found.deciding[group] == parent) & (design.weights > 0)
        half = _hinge(design, solution, cells, _sign(group), rng) / 2
        coefficients[group, route] = coefficients[group, parent] + half
        coefficients[group, parent] -= half
        is_dropped[group, route] = is_dropped[group, parent]
    return Routes(coefficients, is_dropped)


def _hinge(
    design: Design,
    solution: Solution,
    cells: np.ndarray,
    sign: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return coefficients that cut some cells in two, across where their errors bend."""
    _, rows = np.nonzero(cells)
    features = design.Z[rows, :-1]
    centre = features.mean(axis=0)
    features = features - centre
    errors = sign * solution.residuals[cells]
    # Random weights make each try another one.
    weights = design.weights[cells] * rng.exponential(size=len(rows))
    bending = (features.T * weights * (errors - errors.mean())) @ features
    spread = features.T @ features + _LEAST_SPREAD * len(rows) * np.eye(len(centre))
    direction = eigh(bending, spread, subset_by_index=(0, 0))[1][:, 0]
    size = np.std(features @ direction) + _LEAST_SPREAD * np.linalg.norm(direction)
    slopes = direction * solution.scale / size
    return np.append(slopes, np.full(len(design.Y), -slopes @ centre))


def with_spare_route(solution: Solution) -> Solution:
    """Raise the rank by a route in each group, which is dropped until it is relocated."""
    coefficients, is_dropped = solution.routes.coefficients, solution.routes.is_dropped
    mean = coefficients.mean(axis=1, keepdims=True)
    routes = Routes(
        np.concatenate([coefficients, mean], axis=1),
        np.concatenate([is_dropped, np.ones_like(is_dropped[:, :1])], axis=1),
    )
    return replace(solution, routes=routes)
