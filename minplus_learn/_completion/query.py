"""Answering for labels: the places of the fit, located ones, and unknown ones."""

from typing import Any

import numpy as np

from .._base.arrays import row_blocks
from .._base.warnings import listed, warn
from .intervals import central
from .measurements import is_table
from .model import MeasuredModel
from .novelty import N_SAMPLED
from .places import Places, find_places, warn_of_far_places

_BLOCK_ENTRIES = 1 << 21  # enough to hide the exponentials of a table's columns
_MANY = 0.15  # a share of the pairs that are asked for
_LARGE_TABLE = 1 << 16  # a smaller one is a list of pairs, and rounds just as those do


class Query:
    """Two arrays of labels that broadcast, as rows u and v of a model that has them all.

    An unknown label is row -1.
    """

    def __init__(
        self,
        model: MeasuredModel,
        places: Places,
        origins: np.ndarray,
        destinations: np.ndarray,
        locations: Any,
    ) -> None:
        self.origins, self.destinations = origins, destinations
        ends = [origins.ravel(), destinations]
        rows, labels, points = find_places(places, ends, locations)
        if len(labels):
            warn_of_far_places((model.where or model.baseline)["points"], labels, points)
            model = model.with_places(points)
        self.model = model
        self.u, self.v = rows[: origins.size].reshape(origins.shape), rows[origins.size :]

    def distances(self, wanted: np.ndarray | None = None) -> np.ndarray:
        """Estimate each pair. Warnings are about all, or about those that are wanted."""
        u, v = self.u, self.v
        out = np.empty(np.broadcast_shapes(u.shape, v.shape))
        if is_table(u, v) and out.size >= _LARGE_TABLE:
            for block in row_blocks(len(u), len(v), _BLOCK_ENTRIES):
                out[block] = self.model.distances(u[block].clip(0), v.clip(0))
        else:
            first, last = (end.ravel().clip(0) for end in np.broadcast_arrays(u, v))
            for block in row_blocks(out.size, 1):
                out.ravel()[block] = self.model.distances(first[block], last[block])
        is_blind = ~self.model.connects(u, v)
        if is_blind.any():
            origins, destinations = self._labels(is_blind)
            out[is_blind] = np.where(origins == destinations, 0, self.model.typical)
            self._warn_of_blind(is_blind if wanted is None else is_blind & wanted)
        self._warn_of_novel(out, ~is_blind if wanted is None else ~is_blind & wanted)
        return out

    def _warn_of_novel(self, estimates: np.ndarray, cells: np.ndarray) -> None:
        """Warn if many of some pairs are unlike all that the fit could hold out."""
        model = self.model
        if min(model.reach, model.most_novelty) == np.inf or not cells.any():
            return
        drawn = np.flatnonzero(cells)
        if len(drawn) > N_SAMPLED:
            drawn = np.random.default_rng(0).choice(drawn, N_SAMPLED)
        u, v = (end.flat[drawn] for end in np.broadcast_arrays(self.u, self.v))
        is_beyond = model.are_novel(u, v) | (estimates.flat[drawn] > model.reach)
        if is_beyond.mean() > _MANY:
            warn(
                "Many of these pairs are further from anything measured than the pairs "
                "that the fit could hold out, so validation_error_ and predict_interval "
                "do not speak for them. Measure a few random pairs of each place too, "
                "and pass the places' locations if you have them."
            )

    def intervals(self, coverage: float) -> np.ndarray:
        """Return the two ends for each of a list of pairs."""
        if not self.model.calibration:
            raise ValueError(
                "This model was stored by a release before 1.3, which kept no held-out "
                "errors. Fit it again to get intervals."
            )
        estimates, ends = self.distances(), np.empty((len(self.u), 2))
        for block in row_blocks(len(ends), 1):
            u, v = self.u[block].clip(0), self.v[block].clip(0)
            ends[block] = self.model.intervals(u, v, coverage)
        is_blind = ~self.model.connects(self.u, self.v)
        ends[is_blind] = central(self.model.spread, coverage)
        ends[is_blind & (estimates == 0)] = 0
        lower, upper = ends.T
        return np.column_stack([lower.clip(max=estimates), upper.clip(min=estimates)])

    def _labels(self, cells: np.ndarray) -> list[np.ndarray]:
        ends = np.broadcast_arrays(self.origins, self.destinations)
        return [end[cells].astype(object) for end in ends]

    def _warn_of_blind(self, cells: np.ndarray) -> None:
        origins, destinations = self._labels(cells)
        u, v = (end[cells] for end in np.broadcast_arrays(self.u, self.v))
        reasons = []
        if unknown := list(dict.fromkeys([*origins[u < 0], *destinations[v < 0]])):
            reasons.append(f"The fit never saw the label {listed(unknown)}.")
        apart = (u >= 0) & (v >= 0)
        if pairs := list(zip(origins[apart], destinations[apart], strict=True)):
            reasons.append(f"No chain of measurements connects the pair {listed(pairs)}.")
        if reasons:
            warn(
                f"{' '.join(reasons)} Such pairs get the typical distance, "
                f"{self.model.typical:.6g}. Check the labels, measure more pairs, or "
                "give the places' locations."
            )
