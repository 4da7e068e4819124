"""Several soft fits and the measurements themselves, and the estimates that they give."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._base.arrays import row_blocks
from .analogues import Analogues
from .coordinates import Coordinates
from .measurements import find, pair_keys
from .soft_legs import soft_minimum


class Blend(NamedTuple):
    """How an estimate is made of its parts. The defaults trust the measurements."""

    guess_share: float = 0.0  # of the coordinates, against the mean of the soft fits
    is_corrected: bool = False  # by the residuals of the pair's analogues
    is_rounded: bool = False  # to a whole number, as hop counts are
    # Where only the way back was measured, the estimate is that measurement, moved by:
    direction_share: float = 0.0  # the difference that the model sees between the ways
    denoising_share: float = 0.0  # and the model's residual on the way back
    prior_count: float = 0.0  # in a measured pair, the model counts as this many rows

    def from_way_back(
        self, measured: np.ndarray, forth: np.ndarray, back: np.ndarray
    ) -> np.ndarray:
        """Estimate pairs from the measured way back, and the model's two directions."""
        moved = measured + self.direction_share * (forth - back)
        return np.maximum(moved + self.denoising_share * (back - measured), 0)

    def from_own(
        self, measured: np.ndarray, counts: np.ndarray, modelled: np.ndarray
    ) -> np.ndarray:
        """Estimate pairs from some measurements of their own, and the model."""
        share = self.prior_count / (self.prior_count + counts)
        return measured + share * (modelled - measured)


def mean_of_fits(
    fits: np.ndarray, n: int, temperature: float, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """Average the soft minima of some tables of legs among n places."""
    total, incoming = np.zeros(len(u)), v + (fits.shape[1] - n)
    for legs in fits:
        total += np.maximum(soft_minimum(legs, temperature, u, incoming), 0)
    return total / len(fits)


def smooth_estimates(
    fits: np.ndarray,
    temperature: float,
    guess: Coordinates,
    guess_share: float,
    u: np.ndarray,
    v: np.ndarray,
) -> np.ndarray:
    """Mix the mean of some fits with the first guess."""
    soft = mean_of_fits(fits, len(guess.points), temperature, u, v)
    return (1 - guess_share) * soft + guess_share * guess.distances(u, v)


class MeasuredModel(NamedTuple):
    """Lengths are in units of ``unit``, but for ``typical`` and ``values``."""

    fits: np.ndarray  # (restarts, n or 2 * n, rank)
    temperature: float
    unit: float
    coordinates: tuple  # the fields of `Coordinates`
    blend: tuple  # the fields of a `Blend`
    analogues: tuple  # the fields of `Analogues`, if the blend is corrected
    group: np.ndarray  # (n,): places that a chain of measurements connects share one
    typical: float  # the estimate between groups
    keys: np.ndarray  # of the measured pairs, in increasing order
    values: np.ndarray  # the distance of each
    counts: np.ndarray  # and its number of measurements
    doubted: np.ndarray  # the keys of outliers, which say nothing of their ways back

    def connects(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Tell which pairs the model knows anything about. An unknown place is -1."""
        return (u >= 0) & (v >= 0) & (self.group[u] == self.group[v])

    def distances(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Estimate each pair."""
        out = np.full(len(u), self.typical)
        known = np.flatnonzero(self.connects(u, v))
        for block in row_blocks(len(known), 1):
            pairs = known[block]
            out[pairs] = self._estimates(u[pairs], v[pairs])
        return out

    def _estimates(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        blend, n = Blend(*self.blend), len(self.group)
        modelled = self._modelled(u, v)
        out = np.round(modelled) if blend.is_rounded else modelled.copy()
        at, has = find(self.keys, pair_keys(n, v, u))
        has[has] = ~np.isin(self.keys[at[has]], self.doubted)
        back = self._modelled(v[has], u[has])
        out[has] = blend.from_way_back(self.values[at[has]], modelled[has], back)
        at, has = find(self.keys, pair_keys(n, u, v))
        is_doubted = np.isin(self.keys[at[has]], self.doubted)
        has[has] = ~is_doubted | (self.values[at[has]] == 0)  # true zeros exist
        out[has] = blend.from_own(
            self.values[at[has]], self.counts[at[has]], modelled[has]
        )
        return np.where(u == v, 0, out)

    def _modelled(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        blend, guess = Blend(*self.blend), Coordinates(*self.coordinates)
        found = smooth_estimates(
            self.fits, self.temperature, guess, blend.guess_share, u, v
        )
        if blend.is_corrected:
            found = np.maximum(found + Analogues(*self.analogues).corrections(u, v), 0)
        return self.unit * found

    def main_waypoint(self, u: int, v: int) -> int:
        """Return the place whose waypoints carry most of a pair, over all the fits."""
        n = len(self.group)
        outgoing, incoming = self.fits[:, :n], self.fits[:, -n:]
        members = np.flatnonzero(self.group == self.group[u])
        places = members[(outgoing[:, members] + incoming[:, members]).argmin(axis=1)]
        routes = outgoing[:, u] + incoming[:, v]
        shares = softmax(-routes / self.temperature, axis=1)
        return int(np.bincount(places.ravel(), shares.ravel()).argmax())
