"""Reading the targets of a regression, of which some may be missing."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array, check_consistent_length

from .._base.warnings import listed, warn
from .._input.arrays import check_range, read_weights, with_nan

_FLOAT32_OFFSET = 1e4  # times the targets' range; float32 then keeps three digits of it
_FLOAT32_LARGEST = 1e30


class Targets(NamedTuple):
    """The targets of the rows that have a route and a weight."""

    Y: np.ndarray  # (n_rows, n_targets)
    weights: np.ndarray
    rows: np.ndarray  # their numbers in X
    names: np.ndarray  # of the targets
    is_vector: bool  # whether y was

    def of(self, X: np.ndarray) -> np.ndarray:
        """Return those rows of an array, and copy it only if any are left out."""
        return X if len(self.rows) == len(X) else X[self.rows]

    def shaped(self, values: np.ndarray) -> Any:
        """Remove a last axis of targets, if y had none."""
        if not self.is_vector:
            return values
        return values[:, 0] if values.ndim > 1 else float(values[0])

    def named(self, marked: np.ndarray) -> str:
        """Name some targets, for a message."""
        return listed(self.names[marked].tolist())

    def check_each_is_known(self) -> None:
        """Refuse a target that is never known."""
        if (is_empty := np.isnan(self.Y).all(axis=0)).any():
            raise ValueError(
                f"Target {self.named(is_empty)} is NaN in every row that has a route and "
                "a weight, so it cannot be fitted. Drop that column of y."
            )


def read_targets(
    y: Any, has_route: np.ndarray, sample_weight: Any, names: np.ndarray | None
) -> Targets:
    """Read y. ``has_route`` marks rows, or after a fit each row for each target."""
    if y is None:
        raise ValueError(
            "MinPlusRegressor requires y to be passed, but the target y is None."
        )
    y = check_array(
        with_nan(y), dtype=float, ensure_2d=False, ensure_all_finite=False, input_name="y"
    )
    check_consistent_length(has_route, y)
    Y = y.reshape(len(y), -1)
    if has_route.ndim > 1:
        if Y.shape != has_route.shape:
            raise ValueError(
                f"y has {Y.shape[1]} target(s), and the fit had {has_route.shape[1]}. "
                "Pass the same targets, with NaN where one is unknown."
            )
        has_route = has_route.any(axis=1) & (has_route | np.isnan(Y)).all(axis=1)
    weights = read_weights(sample_weight, len(Y))
    rows = np.flatnonzero(has_route & (weights > 0))
    if not len(rows):
        raise ValueError("No row of X has both an available route and a non-zero weight.")
    Y = Y[rows]
    _check_values(Y)
    if not has_route.all():
        warn(f"Skipping {np.sum(~has_route)} row(s) of X with no available route.")
    names = np.arange(Y.shape[1]) if names is None else names
    return Targets(Y, weights[rows], rows, names, is_vector=y.ndim == 1)


def suits_float32(Y: np.ndarray) -> bool:
    """Tell whether float32 keeps the targets' differences. For timestamps it does not."""
    spans = np.nanmax(Y, axis=0) - np.nanmin(Y, axis=0)
    span = spans[spans > 0].min(initial=np.inf)
    return bool(np.nanmax(np.abs(Y)) <= min(_FLOAT32_OFFSET * span, _FLOAT32_LARGEST))


def _check_values(Y: np.ndarray) -> None:
    is_single = Y.shape[1] == 1
    if is_single and np.isnan(Y).any():
        raise ValueError(
            "Input y contains NaN, which is allowed only if y has several targets. Drop "
            "those rows, or give them a sample_weight of 0."
        )
    if np.isinf(Y).any():
        fix = "drop that row" if is_single else "write NaN there"
        raise ValueError(f"Input y contains infinity. If nothing was observed, {fix}.")
    if np.isnan(Y).all():
        raise ValueError("Input y contains only NaN. Pass rows that have a target.")
    check_range(Y, "y")


def complete_blocks(Y: np.ndarray) -> Iterator[tuple[np.ndarray | slice, list[int]]]:
    """Group the targets that are known in the same rows. Yield those rows and targets."""
    is_known = ~np.isnan(Y.T)
    alike: dict[bytes, list[int]] = {}
    for target, rows in enumerate(is_known):
        alike.setdefault(rows.tobytes(), []).append(target)
    for targets in alike.values():
        rows = is_known[targets[0]]
        yield slice(None) if rows.all() else rows, targets
