"""Legs whose soft minimum, −τ log Σₖ exp(−(Aᵢₖ + Bⱼₖ) / τ), fits the measurements.

The exponentials are formed once a step, so each measurement costs one dot product. A
table of legs has a row for each place, or if directed, the n rows of A and then B's.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._parallel import Report
from ..kernels.product.pairs import add_partners, padded, pair_dots
from .coordinates import Coordinates
from .descent import adam, error_weights, slopes
from .measurements import Measurements, find, pair_keys

MOST_EXCESS = 70
"""Of a leg over its row's least, in temperatures, for float32 to hold its weight."""

_STEPS, _RATE = (
    120,
    0.04,
)  # more steps fit the measurements better, and the gaps no better
# The guess gives each place targets to its nearest places and to random ones. Without
# them, close pairs come out far too long.
_NEAREST, _RANDOM, _GUESS_WEIGHT = 12, 18, 0.1


class Recipe(NamedTuple):
    """The settings of a fit."""

    rank: int
    temperature: float
    restraint: float  # pulls each leg toward the guess
    coupling: float  # pulls a place's legs out and in together; if infinite, they are one


class Guess(NamedTuple):
    """Coordinates, with the pairs that are close in them."""

    coordinates: Coordinates
    nearest: np.ndarray  # (n, count)


def guess_from(coordinates: Coordinates) -> Guess:
    """Find each place's nearest others."""
    points = coordinates.points
    count = min(_NEAREST + 1, len(points))
    return Guess(coordinates, KDTree(points).query(points, range(1, count + 1))[1])


def fit_legs(
    data: Measurements,
    guess: Guess,
    recipe: Recipe,
    loss: str,
    seed: tuple,
    report: Report,
) -> np.ndarray:
    """Return a table of legs, from waypoints that begin at random places."""
    rng, n, coordinates = np.random.default_rng(seed), data.n, guess.coordinates
    is_directed = recipe.coupling < np.inf
    waypoints = np.resize(rng.permutation(n), recipe.rank)
    start = coordinates.lines(np.arange(n)[:, None], waypoints)
    start = np.tile(start + coordinates.heights[:, None], (1 + is_directed, 1))
    u, v, y, weights = _targets(data, guess, is_directed, rng)
    weights *= error_weights(loss, y)
    v += n * is_directed
    start += np.median(y - soft_minimum(start, recipe.temperature, u, v)) / 2

    def gradient(legs: np.ndarray) -> np.ndarray:
        least, terms = _exponentials(legs, recipe.temperature)
        totals = pair_dots(terms, u, v)
        estimates = least.take(u) + least.take(v) - recipe.temperature * np.log(totals)
        sums = np.zeros_like(terms)
        add_partners(terms, u, v, weights * slopes(loss, estimates - y) / totals, sums)
        slope = (sums * terms)[:, : recipe.rank] + recipe.restraint * (legs - start)
        if is_directed:
            slope += recipe.coupling * (legs - np.roll(legs, n, axis=0))
        return slope

    legs = start.copy()
    adam(legs, gradient, _STEPS, _RATE, report)
    return legs


def soft_minimum(
    legs: np.ndarray, temperature: float, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """Return the soft minimum of the routes between rows u and v of a table of legs."""
    if len(u) < len(legs) // 2:  # form only the exponentials that are needed
        legs, u, v = legs[np.append(u, v)], np.arange(len(u)), len(u) + np.arange(len(u))
    least, terms = _exponentials(legs, temperature)
    totals = pair_dots(terms, u.astype(np.int32), v.astype(np.int32))
    return least[u] + least[v] - temperature * np.log(totals)


def _exponentials(legs: np.ndarray, temperature: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's least leg, and the exponentials of the legs less that."""
    least = legs.min(axis=1)
    exponents = np.maximum((least[:, None] - legs) / temperature, -MOST_EXCESS)
    return least, padded(np.exp(exponents))


def _targets(
    data: Measurements, guess: Guess, is_directed: bool, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Return the ends, distances and weights of the measurements and of some guesses."""
    n, rows = data.n, data if is_directed else data.undirected
    partners = np.hstack([guess.nearest, rng.integers(n, size=(n, _RANDOM))])
    ends = np.sort([np.arange(n).repeat(partners.shape[1]), partners.ravel()], axis=0)
    keys = np.unique(pair_keys(n, *ends[:, ends[0] < ends[1]]))
    u, v = np.divmod(keys[~find(data.undirected.keys, keys)[1]], n)
    if is_directed:
        u, v = np.append(u, v), np.append(v, u)
    return (
        np.append(rows.u, u).astype(np.int32),
        np.append(rows.v, v).astype(np.int32),
        np.append(rows.y, guess.coordinates.distances(u, v)).astype(np.float32),
        np.append(rows.weights, np.full(len(u), _GUESS_WEIGHT)).astype(np.float32),
    )
