"""Fits of legs to the measurements, and the mean of several.

A leg is its start, from the baseline, plus the smooth fields at its place, plus the
place's own term. A soft minimum is too blunt for close pairs, so each estimate also
gets a share, the *anchor*, of what the soft minimum of the starts misses of the baseline.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._base.workers import Report
from .._kernels.fit.measured import LegGradient, LegMap, adam
from .coordinates import Coordinates
from .fields import draw_knots, field_basis
from .loss import PairLoss
from .measurements import Measurements
from .soft_minimum import soft_minimum

_STEPS, _RATE = 120, 0.02
# Each knot and each place has one more parameter, which moves all of its legs at once.
_KNOT_HEIGHT, _OWN_HEIGHT = 0.2, 0.35
_KNEE = 0.1  # the penalty grows only linearly beyond it, for the few odd places


class Hyperparameters(NamedTuple):
    """What is chosen on held-out pairs."""

    rank: int
    temperature: float
    penalty: float
    sharing: float  # the size of the fields
    detail: float  # the size of a place's own term
    anchor: float
    asymmetry: float  # legs out less legs in, against their sum; 0 for a single leg


class SoftFit(NamedTuple):
    """Fitted legs, with what is needed to give a new place its own."""

    legs: np.ndarray  # (n or 2 n, rank)
    starts: np.ndarray  # (n, rank)
    waypoints: np.ndarray  # (rank,): the places at which they began
    knots: tuple[np.ndarray, ...]  # of each field
    fields: np.ndarray  # (1 or 2, n_knots, rank): for the legs out, and then for those in

    def with_places(self, baseline: Coordinates) -> "SoftFit":
        """Add the places that the baseline has gained. They have no term of their own."""
        n, rank = self.starts.shape
        new = np.arange(n, len(baseline.points))[:, None]
        offsets = self.starts[0] - baseline.distances(np.array([[0]]), self.waypoints)
        starts = (baseline.distances(new, self.waypoints) + offsets).astype(np.float32)
        basis = field_basis(baseline.points, self.knots, slice(n, None))
        added = np.array([starts + basis @ side for side in self.fields])
        legs = np.hstack([self.legs.reshape(-1, n, rank), added]).reshape(-1, rank)
        return self._replace(legs=legs, starts=np.vstack([self.starts, starts]))


def fit_legs(
    data: Measurements,
    baseline: Coordinates,
    hyper: Hyperparameters,
    loss: PairLoss,
    seed: tuple,
    report: Report,
) -> SoftFit:
    """Fit legs by Adam, from waypoints that begin at random places."""
    rng, n, tau = np.random.default_rng(seed), data.n, hyper.temperature
    rows = data if hyper.asymmetry else data.undirected
    waypoints = np.resize(rng.permutation(n), hyper.rank)
    starts = baseline.distances(np.arange(n)[:, None], waypoints)
    starts = (starts - baseline.heights[waypoints]).astype(np.float32)
    at_start = soft_minimum(starts, tau, rows.u, rows.v)
    shift = np.median(rows.y - at_start)
    starts += np.float32(shift / 2)
    missed = baseline.distances(rows.u, rows.v) - (at_start + shift)

    knots = draw_knots(n, rng)
    smooth = hyper.sharing * field_basis(baseline.points, knots, slice(None))
    own = hyper.detail * sparse.eye_array(n, format="csr", dtype=np.float32)
    basis = sparse.hstack([smooth, own], format="csr", dtype=np.float32)
    scales = np.repeat([_KNOT_HEIGHT, _OWN_HEIGHT / hyper.detail], [smooth.shape[1], n])
    legs = LegMap(starts, basis, scales, hyper.asymmetry)
    n_sides = legs.n_sides
    pairs = loss.on(rows)._replace(
        u=n_sides * rows.u,
        v=n_sides * rows.v + (n_sides - 1),
        y=(rows.y - hyper.anchor * missed).astype(np.float32),
    )
    leg_gradient = LegGradient(pairs, tau, legs.forward())

    def gradient() -> np.ndarray:
        return legs.backward(leg_gradient(legs.forward()))

    adam(legs.parameters, gradient, _STEPS, _RATE, report, (hyper.penalty, _KNEE))
    by_side = legs.forward().reshape(n, n_sides, -1).swapaxes(0, 1)[..., : hyper.rank]
    fields = hyper.sharing * legs.coefficients.swapaxes(0, 1)[:, :-n, : hyper.rank]
    table = np.ascontiguousarray(by_side.reshape(-1, hyper.rank))
    return SoftFit(table, starts, waypoints, knots, fields)


class Ensemble(NamedTuple):
    """Fits that share a baseline, a temperature and an anchor."""

    fits: Sequence[SoftFit]
    baseline: Coordinates
    temperature: float
    anchor: float

    def distances(
        self, u: np.ndarray, v: np.ndarray, baseline_share: float = 0
    ) -> np.ndarray:
        """Average the fits on some pairs or a table, with a share of the baseline."""
        base, n = self.baseline.distances(u, v), len(self.baseline.points)
        total = np.zeros(base.shape, np.float32)
        for fit in self.fits:
            found = soft_minimum(fit.legs, self.temperature, u, v + len(fit.legs) - n)
            if self.anchor:
                missed = soft_minimum(fit.starts, self.temperature, u, v)
                np.subtract(base, missed, out=missed)
                missed *= self.anchor
                found += missed
            total += np.maximum(found, 0, out=found)
        return (1 - baseline_share) / len(self.fits) * total + baseline_share * base
