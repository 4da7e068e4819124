"""Legs whose soft minimum, −τ log Σₖ exp(−(Aᵢₖ + Bⱼₖ) / τ), fits the measurements.

The exponentials are formed once a step, so each measurement costs one dot product. A
table of legs has a row for each place, or if directed, the n rows of A and then B's.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._base.workers import Report
from .._kernels.compiling.jit import read_only
from .._kernels.fit.measured import leg_exponents, route_derivatives
from .._kernels.product.pairs import add_partners, padded, pair_dots
from .coordinates import Coordinates
from .descent import adam, weighted_pairs
from .measurements import Measurements, find, pair_keys

MOST_EXCESS = 70
"""Of a leg over its row's least, in temperatures, for float32 to hold its weight."""

_STEPS = 120  # more fit the measurements better, and the gaps no better
_RATE = 0.04
# The guess gives each place targets to its nearest places and to random ones. Without
# them, close pairs come out far too long.
_NEAREST, _RANDOM, _GUESS_WEIGHT = 12, 18, 0.1


class Hyperparameters(NamedTuple):
    """The settings of a fit."""

    rank: int
    temperature: float
    penalty: float  # on the squared distance of each leg from its start
    coupling: float  # the penalty on legs out less legs in; if infinite, they are one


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
    hyper: Hyperparameters,
    loss: str,
    seed: tuple,
    report: Report,
) -> np.ndarray:
    """Return a table of legs, from waypoints that begin at random places."""
    rng, n, coordinates = np.random.default_rng(seed), data.n, guess.coordinates
    is_directed = hyper.coupling < np.inf
    waypoints = np.resize(rng.permutation(n), hyper.rank)
    start = coordinates.lines(np.arange(n)[:, None], waypoints)
    start = np.tile(start + coordinates.heights[:, None], (1 + is_directed, 1))
    targets = weighted_pairs(loss, *_targets(data, guess, is_directed, rng))
    u, v, y = targets[:3]
    start += np.median(y - soft_minimum(start, hyper.temperature, u, v)) / 2
    terms, sums, derivatives = padded(start), padded(start), np.empty_like(y)

    def gradient(legs: np.ndarray) -> np.ndarray:
        least = _exponentials(legs, hyper.temperature, terms)
        totals = pair_dots(terms, u, v)
        route_derivatives(least, hyper.temperature * np.log(totals), targets, derivatives)
        sums.fill(0)
        add_partners(terms, u, v, derivatives / totals, sums)
        total = (sums * terms)[:, : hyper.rank] + hyper.penalty * (legs - start)
        if is_directed:
            total += hyper.coupling * (legs - np.roll(legs, n, axis=0))
        return total

    legs = start.copy()
    adam(legs, gradient, _STEPS, _RATE, report)
    return legs


def soft_minimum(
    legs: np.ndarray, temperature: float, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """Return the soft minimum of the routes between rows u and v of a table of legs."""
    if len(u) < len(legs) // 2:  # form only the exponentials that are needed
        legs, u, v = legs[np.append(u, v)], np.arange(len(u)), len(u) + np.arange(len(u))
    terms = padded(legs)
    least = _exponentials(legs, temperature, terms)
    totals = pair_dots(terms, u.astype(np.int32), v.astype(np.int32))
    return least[u] + least[v] - temperature * np.log(totals)


def _exponentials(legs: np.ndarray, temperature: float, out: np.ndarray) -> np.ndarray:
    """Return each row's least leg. A padded ``out`` gets the weight of each beside it."""
    least, inverse_temperature = (
        np.empty(len(legs), np.float32),
        np.float32(1 / temperature),
    )
    leg_exponents(
        read_only(legs), inverse_temperature, np.float32(-MOST_EXCESS), least, out
    )
    exponents = out[:, : legs.shape[1]]
    np.exp(exponents, out=exponents)
    return least


def _targets(
    data: Measurements, guess: Guess, is_directed: bool, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Return the rows of legs, distances and weights of measurements and of guesses."""
    n, rows = data.n, data if is_directed else data.undirected
    partners = np.hstack([guess.nearest, rng.integers(n, size=(n, _RANDOM))])
    ends = np.sort([np.arange(n).repeat(partners.shape[1]), partners.ravel()], axis=0)
    keys = np.unique(pair_keys(n, *ends[:, ends[0] < ends[1]]))
    u, v = np.divmod(keys[~find(data.undirected.keys, keys)[1]], n)
    if is_directed:
        u, v = np.append(u, v), np.append(v, u)
    return (
        np.append(rows.u, u),
        np.append(rows.v, v) + n * is_directed,
        np.append(rows.y, guess.coordinates.distances(u, v)),
        np.append(rows.weights, np.full(len(u), _GUESS_WEIGHT)),
    )
