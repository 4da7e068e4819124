"""Several soft fits and the measurements themselves, and the estimates that they give."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax

from .._input.measured import Map
from .baseline import borrowed
from .coordinates import Coordinates
from .intervals import Calibration, Source
from .measurements import find, is_table, pair_keys
from .neighbour_residuals import Neighbours
from .novelty import Profiles, profiles_of
from .soft_legs import Ensemble, SoftFit

_ROWS_TO_OUTVOTE = 5  # the median of fewer may be an outlier
_FEW_HUBS = 3


class Blend(NamedTuple):
    """How an estimate is made of its parts. The defaults trust the measurements."""

    baseline_share: float = 0.0  # of the coordinates, against the soft fits
    is_corrected: bool = False  # by the residuals of neighbouring pairs
    is_rounded: bool = False  # to a whole number, as hop counts are
    # Where only the way back was measured, the estimate is that measurement, moved by:
    direction_share: float = 0.0  # the difference that the model sees between the ways
    denoising_share: float = 0.0  # and the model's residual on the way back
    prior_count: float = 0.0  # in a measured pair, the model counts as this many rows
    is_clipped: bool = False  # and a few rows count as at most twice or half the model
    rounds_way_back: bool = False  # as it does the other estimates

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
        if self.is_clipped:
            clipped = np.clip(measured, modelled / 2, 2 * modelled)
            measured = np.where(counts < _ROWS_TO_OUTVOTE, clipped, measured)
        share = self.prior_count / (self.prior_count + counts)
        return measured + share * (modelled - measured)


class MeasuredModel(NamedTuple):
    """The stored format. A model from before 1.3 has the defaults.

    Lengths are in units of ``unit``, but for ``typical``, ``values``, ``reach`` and
    ``spread``. Places u and v are a list of pairs, or a column and a row.
    """

    fits: list[dict]  # the fields of each restart's `SoftFit`
    temperature: float
    unit: float
    baseline: dict  # the fields of `Coordinates`
    blend: dict  # the fields of a `Blend`
    neighbours: dict  # the fields of `Neighbours`, if the blend is corrected
    group: np.ndarray  # (n,): places that measurements or the map connect share one
    typical: float  # the estimate between groups
    keys: np.ndarray  # of the measured pairs, in increasing order
    values: np.ndarray  # the distance of each
    counts: np.ndarray  # and its number of measurements
    outliers: np.ndarray  # the keys of pairs that say nothing of their ways back
    anchor: float = 0.0
    where: dict | None = None  # the fields of a `Map` that the baseline ignores
    reach: float = np.inf  # before format 5: beyond this, hardly any pair was measured
    degrees: Any = None  # (2, n): the rows that left each place, and that reached it
    calibration: Any = None  # the fields of a `Calibration`
    spread: Any = None  # the quantiles of the measurements
    most_novelty: float = np.inf  # beyond this, held-out pairs say too little

    @property
    def ensemble(self) -> Ensemble:
        """The soft fits."""
        fits = [SoftFit(**fields) for fields in self.fits]
        return Ensemble(fits, Coordinates(**self.baseline), self.temperature, self.anchor)

    def with_places(self, locations: np.ndarray) -> "MeasuredModel":
        """Append places that have a location, and no measurement."""
        fits, baseline, *_ = self.ensemble
        n, count, neighbours = len(self.group), len(locations), self.neighbours
        if self.where:
            where = Map(**self.where)
            points, heights = borrowed(baseline, where, where.is_known, locations)
        else:
            points, heights = locations, np.full(count, baseline.heights[0])
        baseline = baseline.with_places(points, heights)
        if neighbours:
            neighbours = Neighbours(**neighbours).with_places(count)._asdict()
        return self._replace(
            fits=[fit.with_places(baseline)._asdict() for fit in fits],
            baseline=baseline._asdict(),
            neighbours=neighbours,
            group=np.append(self.group, np.zeros(count, int)),
            keys=pair_keys(n + count, *np.divmod(self.keys, n)),
            outliers=pair_keys(n + count, *np.divmod(self.outliers, n)),
            degrees=np.pad(self.degrees, [(0, 0), (0, count)]),
        )

    def connects(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Tell which pairs the model knows anything about. An unknown place is -1."""
        return (u >= 0) & (v >= 0) & (self.group[u] == self.group[v])

    def distances(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Estimate pairs that the model connects. Any others get a meaningless number."""
        modelled, blend = self._modelled(u, v), Blend(**self.blend)
        out = np.round(modelled) if blend.is_rounded else modelled.copy()
        self._use_measurements(u, v, modelled, out, blend.rounds_way_back)
        return out

    def intervals(self, u: np.ndarray, v: np.ndarray, coverage: float) -> np.ndarray:
        """Return the ends of an interval for each of a list of pairs."""
        modelled = self._modelled(u, v)
        centres = modelled.copy()
        copied, measured = self._use_measurements(u, v, modelled, centres, False)
        sources = np.where(self.has_rows(u, v), Source.MODEL, Source.LOCATION)
        sources[copied], sources[measured] = Source.WAY_BACK, Source.OWN_ROWS
        calibration = Calibration(**self.calibration)
        scales = calibration.scales(centres / self.unit, self.profiles(u, v))
        widths = self.unit * scales * (u != v)
        ends = centres[:, None] + widths[:, None] * calibration.ratios(sources, coverage)
        return ends.clip(0)

    def profiles(self, u: np.ndarray, v: np.ndarray) -> Profiles:
        """Describe a list of pairs, beside the measured ones."""
        return profiles_of(u, v, Coordinates(**self.baseline), self.keys, self.degrees)

    def are_novel(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Tell which of a list of pairs the held-out ones say too little about."""
        _, has_way_back = find(self.keys, pair_keys(len(self.group), v, u))
        is_novel = self.has_rows(u, v) & ~has_way_back  # the others were held out apart
        if is_novel.any():
            is_far = self.profiles(u, v).novelty > self.most_novelty
            is_novel &= is_far | self._bypass_the_only_hubs(u, v)
        return is_novel

    def _bypass_the_only_hubs(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """If a few places are an end of every row, mark the pairs without them.

        Every held-out error then shares the luck of those places.
        """
        ends = self.degrees.sum(axis=0)
        hubs = ends.argsort(kind="stable")[-_FEW_HUBS:]
        if 2 * ends[hubs].sum() < ends.sum():  # the usual case, which reads no pairs
            return np.zeros(len(u), bool)
        has_a_hub = np.isin(np.divmod(self.keys, len(ends)), hubs).any(axis=0)
        return has_a_hub.all() & ~np.isin(u, hubs) & ~np.isin(v, hubs)

    def has_rows(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Tell which pairs are of two places that have measurements."""
        is_measured = self.degrees.any(axis=0)
        return is_measured[u] & is_measured[v]

    def _modelled(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        blend = Blend(**self.blend)
        found = self.ensemble.distances(u, v, blend.baseline_share).astype(float)
        if blend.is_corrected:
            found = (found + Neighbours(**self.neighbours).corrections(u, v)).clip(0)
        return self.unit * found

    def _use_measurements(
        self,
        u: np.ndarray,
        v: np.ndarray,
        modelled: np.ndarray,
        out: np.ndarray,
        rounds: bool,
    ) -> tuple[tuple, tuple]:
        """Overwrite the pairs whose way back was measured, and those that were.

        Returns the index of each of the two sets.
        """
        blend, n = Blend(**self.blend), len(self.group)
        cells, at = self._find(v, u)
        is_trusted = ~np.isin(self.keys[at], self.outliers)
        copied, at = tuple(cells[:, is_trusted]), at[is_trusted]
        if len(at):  # the model takes as long for no pair as for a few
            back = self._modelled(*np.divmod(self.keys[at], n))
            moved = blend.from_way_back(self.values[at], modelled[copied], back)
            out[copied] = np.round(moved) if rounds else moved

        cells, at = self._find(u, v)
        is_trusted = ~np.isin(self.keys[at], self.outliers)
        is_trusted |= self.values[at] == 0  # true zeros exist
        measured, at = tuple(cells[:, is_trusted]), at[is_trusted]
        out[measured] = blend.from_own(
            self.values[at], self.counts[at], modelled[measured]
        )
        out[u == v] = 0
        return copied, measured

    def _find(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the cells of the measured pairs, and their rows of ``keys``."""
        n = len(self.group)
        if u.ndim == v.ndim:
            at, has = find(self.keys, pair_keys(n, u, v))
            return np.flatnonzero(has)[None], at[has]
        numbers = np.arange(1, len(self.keys) + 1)
        indptr = self.keys.searchsorted(n * np.arange(n + 1))
        table = sparse.csr_array((numbers, self.keys % n, indptr), shape=(n, n))
        found = table[u.ravel()][:, v.ravel()].tocoo()
        cells = [found.row, found.col] if is_table(u, v) else [found.col, found.row]
        return np.array(cells), found.data - 1

    def main_waypoint(self, u: int, v: int, among: int) -> int:
        """Return the place, of the first ``among``, whose waypoints carry a pair."""
        n, legs = len(self.group), np.array([fit["legs"] for fit in self.fits])
        outgoing, incoming = legs[:, :n], legs[:, -n:]
        members = np.flatnonzero(self.group[:among] == self.group[u])
        places = members[(outgoing[:, members] + incoming[:, members]).argmin(axis=1)]
        routes = outgoing[:, u] + incoming[:, v]
        shares = softmax(-routes / self.temperature, axis=1)
        return int(np.bincount(places.ravel(), shares.ravel()).argmax())
