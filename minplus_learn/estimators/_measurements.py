"""Reading measured distances between labelled places."""

from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.utils import check_array, check_consistent_length, column_or_1d

from .._arrays import check_range, with_nan
from .._frames import without_pandas_na
from .._measured.measurements import Measurements
from .._warnings import listed, warn
from .._wild_values import warn_of_wild_values
from ..graph._edge_frame import refuse_missing_ids, warn_if_spelt_twice
from ..graph._edges import label_array
from ..graph._labels import NodeIndex, pair_columns
from ._input import SHARE_THAT_HUBER_BEARS, read_weights


def read_pairs(X: Any) -> list[np.ndarray]:
    """Return the labels of the origins and of the destinations. None may be missing."""
    columns = [_flat(column) for column in pair_columns(X)]
    refuse_missing_ids(*map(_is_missing, columns))
    return columns


def _flat(column: Any) -> np.ndarray:
    if not isinstance(column, np.ndarray):
        return label_array(column)
    return column if column.ndim == 1 else label_array(list(map(tuple, column.tolist())))


def _is_missing(labels: np.ndarray) -> np.ndarray:
    labels = without_pandas_na(labels)
    is_none = np.equal(labels, np.array(None)) if labels.dtype == object else False
    return (labels != labels) | is_none


def read_measurements(
    X: Any, y: Any, sample_weight: Any, loss: str
) -> tuple[np.ndarray, Measurements]:
    """Return the labels of the places, and the rows that have a weight and two places."""
    origins, destinations = read_pairs(X)
    y = _read_distances(y, origins)
    weights = read_weights(sample_weight, len(y))
    origins, destinations, y, weights = (
        column[weights > 0] for column in (origins, destinations, y, weights)
    )
    index = NodeIndex(_distinct(origins, destinations))
    warn_if_spelt_twice(index.nodes)
    u, v = index.positions(origins), index.positions(destinations)
    if np.any(y[u == v] > 0):
        warn(
            f"Place {listed(index.nodes[u[(u == v) & (y > 0)]].tolist())} has a distance "
            "to itself, which is ignored: a label in both columns is one place. If "
            "origins and destinations are different things, give each its own prefix."
        )
    apart = np.flatnonzero(u != v)
    u, v, y = u[apart], v[apart], y[apart]
    warn_of_wild_values(
        y[:, None],
        "y has",
        lambda i, _: tuple(index.nodes[[u[i], v[i]]]),
        "If it stands for no route, drop those rows.",
        0 if loss == "squared" else SHARE_THAT_HUBER_BEARS,
    )
    low, high = np.minimum(u, v), np.maximum(u, v)
    if not len(y) or (np.all(low == low[0]) and np.all(high == high[0])):
        raise ValueError(
            "At least two different pairs of places are needed, one to fit and one to "
            f"hold out; got n_samples={len(origins)} with fewer. Measure more pairs."
        )
    return index.nodes, Measurements(len(index.nodes), u, v, y, weights[apart])


def _read_distances(y: Any, origins: np.ndarray) -> np.ndarray:
    if y is None:
        raise ValueError(
            "DistanceRegressor requires y to be passed, but the target y is None."
        )
    y = check_array(with_nan(y), dtype=float, ensure_2d=False, ensure_all_finite=False)
    y = column_or_1d(y, warn=True)
    check_consistent_length(origins, y)
    for bad, kind, reason in (
        (np.isnan(y), "NaN", "Drop the pairs that were not measured."),
        (y < 0, "a negative distance", "If that marks no route, drop those rows."),
        (
            y == np.inf,
            "infinity",
            "That means no route, which has no length: drop those rows.",
        ),
    ):
        if bad.any():
            rows = listed(np.flatnonzero(bad).tolist())
            raise ValueError(f"Input y contains {kind}, in row {rows}. {reason}")
    check_range(y, "y")
    return y


def _distinct(*columns: np.ndarray) -> np.ndarray:
    """List the labels, sorted if they can be, so that the order of rows is immaterial."""
    labels: dict = {}
    for column in columns:
        found = column if column.dtype == object else np.unique(column)
        labels |= dict.fromkeys(found if found.dtype.kind in "mM" else found.tolist())
    with suppress(TypeError):
        return label_array(sorted(labels))
    return label_array(labels)
