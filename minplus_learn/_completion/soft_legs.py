"""One fit of legs to the measurements.

A leg is its start, which the guess gives, plus the smooth fields at its place, plus the
place's own term. A soft minimum is too blunt for close pairs, so each estimate also
gets a share, the *anchor*, of what the soft minimum of the starts misses of the guess.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.cluster import kmeans_plusplus

from .._base.workers import Report
from .._kernels.fit.measured import WeightedPairs, route_derivatives
from .._kernels.product.pairs import add_partners, padded, pair_dots
from .coordinates import Coordinates
from .descent import adam, weighted_pairs
from .fields import draw_knots, field_basis
from .measurements import Measurements
from .soft_minimum import exponentials, soft_minimum

_STEPS, _RATE = 120, 0.02
# Each knot and each place has one more parameter, which moves all of its legs at once.
_KNOT_HEIGHT, _OWN_HEIGHT = 0.2, 0.35
_PENALTY_KNEE = 0.1  # the penalty grows only linearly beyond this, for the few odd places


class Hyperparameters(NamedTuple):
    """What is chosen on held-out pairs."""

    dimensions: int  # of the guess
    asymmetry: float  # legs out less legs in, against their sum; 0 for a single leg
    rank: int
    detail: float  # the size of a place's own term, against the finest field
    penalty: float
    anchor: float
    temperature: float


class SoftFit(NamedTuple):
    """Fitted legs, with what is needed to give a new place its own."""

    legs: np.ndarray  # (n or 2 n, rank)
    starts: np.ndarray  # (n, rank)
    waypoints: np.ndarray  # (rank,): the places at which they began
    knots: tuple[np.ndarray, ...]
    fields: np.ndarray  # (1 or 2, n_knots, rank): for the legs out, and then for those in

    def with_places(self, guess: Coordinates) -> "SoftFit":
        """Add the places that the guess has gained. They have no term of their own."""
        n, rank = self.starts.shape
        new = np.arange(n, len(guess.points))[:, None]
        offsets = self.starts[0] - guess.distances(np.array([[0]]), self.waypoints)
        starts = (guess.distances(new, self.waypoints) + offsets).astype(np.float32)
        basis = field_basis(guess.points, self.knots, slice(n, None))
        added = np.array([starts + basis @ side for side in self.fields])
        legs = np.hstack([self.legs.reshape(-1, n, rank), added]).reshape(-1, rank)
        return self._replace(legs=legs, starts=np.vstack([self.starts, starts]))


def fit_legs(
    data: Measurements,
    guess: Coordinates,
    hyper: Hyperparameters,
    loss: str,
    seed: tuple,
    report: Report,
) -> SoftFit:
    """Fit legs by Adam, from waypoints that begin at random places, well apart."""
    rng, n, tau = np.random.default_rng(seed), data.n, hyper.temperature
    rows = data if hyper.asymmetry else data.undirected
    waypoints = _spread_out(guess.points, hyper.rank, rng)
    starts = guess.distances(np.arange(n)[:, None], waypoints) - guess.heights[waypoints]
    starts = starts.astype(np.float32)
    at_start = soft_minimum(starts, tau, rows.u, rows.v)
    shift = np.median(rows.y - at_start)
    starts += np.float32(shift / 2)
    missed = guess.distances(rows.u, rows.v) - (at_start + shift)

    knots = draw_knots(n, rng)
    form = _LegForm(starts, field_basis(guess.points, knots, slice(None)), hyper)
    incoming = rows.v + (n if hyper.asymmetry else 0)
    pairs = weighted_pairs(loss, rows.u, incoming, rows.y, rows.weights)
    pairs = pairs._replace(y=(rows.y - hyper.anchor * missed).astype(np.float32))
    parameters = form.zeros()
    leg_gradient = _LegGradient(pairs, tau, form.legs(parameters))

    def gradient(parameters: np.ndarray) -> np.ndarray:
        total = form.backward(leg_gradient(form.legs(parameters)))
        knee = np.float32(_PENALTY_KNEE)
        total += np.float32(hyper.penalty) * knee * parameters / (knee + abs(parameters))
        return total

    adam(parameters, gradient, _STEPS, _RATE, report)
    fields = form.by_direction(parameters)[:, :-n]
    return SoftFit(form.legs(parameters), starts, waypoints, knots, fields.copy())


def _spread_out(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    seed, size = int(rng.integers(1 << 32)), min(count, len(points))
    centred = points - points.mean(axis=0)
    _, chosen = kmeans_plusplus(centred, size, random_state=seed, n_local_trials=1)
    return np.resize(chosen, count)


class _LegForm:
    """The linear map from parameters to legs.

    Parameters have the shape (1 or 2, knots and then places, rank + 1). The first layer
    moves both directions alike, and the second moves them apart.
    """

    def __init__(
        self, starts: np.ndarray, fields: sparse.csr_array, hyper: Hyperparameters
    ) -> None:
        n, n_knots = fields.shape
        own = hyper.detail * sparse.eye_array(n)
        self.basis = sparse.csr_array(sparse.hstack([fields, own]), dtype=np.float32)
        self.transposed = self.basis.T.tocsr()
        heights = np.repeat([_KNOT_HEIGHT, _OWN_HEIGHT / hyper.detail], [n_knots, n])
        self.heights, self.starts = heights.astype(np.float32)[:, None], starts
        mixing = (
            [[1, hyper.asymmetry], [1, -hyper.asymmetry]] if hyper.asymmetry else [[1]]
        )
        self.mixing = np.array(mixing, np.float32)

    def zeros(self) -> np.ndarray:
        shape = len(self.mixing), len(self.heights), self.starts.shape[1] + 1
        return np.zeros(shape, np.float32)

    def by_direction(self, parameters: np.ndarray) -> np.ndarray:
        """Return the coefficients of the basis, for the legs out and for those in."""
        layers = parameters[..., :-1] + self.heights * parameters[..., -1:]
        return _mixed(self.mixing, layers)

    def legs(self, parameters: np.ndarray) -> np.ndarray:
        sides = self.by_direction(parameters)
        return np.vstack([self.starts + self.basis @ side for side in sides])

    def backward(self, leg_gradient: np.ndarray) -> np.ndarray:
        """Turn a gradient with respect to the legs into one for the parameters."""
        sides = leg_gradient.reshape(-1, *self.starts.shape)
        layers = _mixed(self.mixing.T, sides)
        total = np.array([self.transposed @ layer for layer in layers])
        return np.concatenate([total, self.heights * total.sum(2, keepdims=True)], 2)


def _mixed(mixing: np.ndarray, layers: np.ndarray) -> np.ndarray:
    return np.tensordot(mixing, layers, 1) if len(layers) > 1 else layers


class _LegGradient:
    """The gradient of the loss of some pairs, with respect to a table of legs."""

    def __init__(
        self, pairs: WeightedPairs, temperature: float, like: np.ndarray
    ) -> None:
        self.pairs, self.temperature = pairs, temperature
        self.terms, self.sums = padded(like), padded(like)
        self.derivatives = np.empty_like(pairs.y)

    def __call__(self, legs: np.ndarray) -> np.ndarray:
        u, v = self.pairs.u, self.pairs.v
        least = exponentials(legs, self.temperature, self.terms)
        totals = pair_dots(self.terms, u, v)
        log_terms = self.temperature * np.log(totals)
        route_derivatives(least, log_terms, self.pairs, self.derivatives)
        self.sums.fill(0)
        add_partners(self.terms, u, v, self.derivatives / totals, self.sums)
        return (self.sums * self.terms)[:, : legs.shape[1]]
