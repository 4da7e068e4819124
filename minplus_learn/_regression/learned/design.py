"""The rows of a regression in standard units, and the way back to the user's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.arrays import row_blocks
from ..._base.tolerances import UNIT_ROUNDOFF

_ROUNDINGS = 64  # a column that varies by fewer is constant
_GROSS, _ORDINARY = 3, 0.75  # an outlier is so many times this quantile of the sizes
_NULL_DIRECTION = 1e-8  # of the largest singular value


@dataclass(frozen=True)
class Design:
    """Distinct rows. The features and the targets are centred, and of unit size."""

    Z: np.ndarray  # (n, n_features + 1), with ones in its last column
    Y: np.ndarray  # (n_targets, n)
    weights: np.ndarray  # (n_targets, n); 0 where a target is unknown

    @property
    def n_features(self) -> int:
        return self.Z.shape[1] - 1

    @cached_property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def n_effective(self) -> float:
        """How many equal observations would say as much (Kish's effective size)."""
        return self.total_weight**2 / float(np.vdot(self.weights, self.weights))

    def subset(self, rows: np.ndarray) -> "Design":
        """Return some rows."""
        Y, weights = (np.take(each, rows, axis=1) for each in (self.Y, self.weights))
        return Design(self.Z[rows], Y, weights)

    def sample(self, size: int) -> "Design":
        """Return evenly spaced rows, of which the heavy ones are the likeliest."""
        if len(self.Z) <= size:
            return self
        row_weights = self.weights.max(axis=0)
        marks = (np.arange(size) + 0.5) * row_weights.sum() / size
        rows, counts = np.unique(
            row_weights.cumsum().searchsorted(marks), return_counts=True
        )
        drawn = self.subset(rows)
        return replace(drawn, weights=counts * (drawn.weights > 0).astype(float))


class Units(NamedTuple):
    """What was done to X and Y, to make a `Design` of them."""

    centre: np.ndarray  # (n_columns,)
    scale: np.ndarray  # (n_columns,): infinite for a constant column
    directions: np.ndarray | None  # the rows' span, if they are fewer than the columns
    target_centre: np.ndarray  # (n_targets,)
    target_scale: float  # one for all targets, since they share their slopes

    def restored(
        self, slopes: np.ndarray, intercepts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Convert routes to the units of X and Y, all but the targets' centres."""
        if self.directions is not None:
            slopes = slopes @ self.directions
        slopes = self.target_scale * slopes / self.scale
        return slopes, self.target_scale * intercepts - (slopes @ self.centre)[:, None]


def capped(sizes: np.ndarray, weights: np.ndarray, norm: float) -> np.ndarray:
    """Under the 1-norm, cut gross outliers down, so that they set no scale."""
    if norm == 2:
        return sizes
    return np.minimum(
        sizes, _GROSS * np.quantile(sizes[weights > 0], _ORDINARY) or np.inf
    )


def standardized(
    X: np.ndarray, Y: np.ndarray, rows: np.ndarray, weights: np.ndarray, norm: float
) -> tuple[Design, Units]:
    """Make a design of some rows, given their weights. It holds the only copy of X."""
    weights = weights / weights.mean()
    Z = np.ones((len(rows), X.shape[1] + 1))
    features = Z[:, :-1]
    for block in row_blocks(*Z.shape):
        features[block] = X[rows[block]]
    centre = weights @ features / len(Z)
    features -= centre
    scale = np.sqrt(np.einsum("i,ij,ij->j", weights, features, features) / len(Z))
    is_constant = np.ptp(features, axis=0) <= _ROUNDINGS * UNIT_ROUNDOFF * np.abs(centre)
    scale[is_constant | (scale == 0)] = np.inf
    features /= scale

    directions = None
    if len(Z) < X.shape[1]:  # the ridge would keep the slopes within that span anyway
        _, sizes, directions = np.linalg.svd(features, full_matrices=False)
        directions = directions[sizes >= _NULL_DIRECTION * sizes[0]]
        Z = np.column_stack([features @ directions.T, Z[:, -1]])

    targets = np.ascontiguousarray(Y[rows].T)
    cell_weights = np.where(np.isnan(targets), 0, weights)
    target_centre = np.nanmedian(targets, axis=1)
    targets = np.nan_to_num(targets - target_centre[:, None])
    sizes = capped(np.abs(targets), cell_weights, norm)
    target_scale = float(np.average(sizes**2, weights=cell_weights)) ** 0.5 or 1.0
    design = Design(Z, targets / target_scale, cell_weights)
    return design, Units(centre, scale, directions, target_centre, target_scale)
