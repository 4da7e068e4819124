"""Reading measured distances between labelled places."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array, check_consistent_length, column_or_1d

from .._base.arrays import label_array
from .._base.warnings import listed, warn
from .._data.label_order import distinct_labels
from .._data.labels import NodeIndex
from .arrays import check_range, read_weights, rounded_zero, with_nan
from .edge_frame import warn_if_spelt_twice
from .guesses.location_misfit import Trips
from .guesses.location_readings import read_locations
from .guesses.places import match_places
from .locations import Locations
from .matrix import wide_table
from .names import meaning
from .pairs import read_pairs
from .table import Table, read_table

_MOST_REPEATS = 50  # larger whole weights are populations or volumes


def read_measurements(X: Any, y: Any, sample_weight: Any) -> tuple[np.ndarray, tuple]:
    """Return the labels of the places, and the rows that have a weight and two places.

    The columns of those are origin, destination, distance, weight and repeats.
    """
    origins, destinations = read_pairs(X)
    y = _read_distances(y, origins)
    weights = read_weights(sample_weight, len(y))
    origins, destinations, y, weights = (
        column[weights > 0] for column in (origins, destinations, y, weights)
    )
    index = NodeIndex(distinct_labels(origins, destinations))
    warn_if_spelt_twice(index.nodes)
    u, v = index.rows(origins), index.rows(destinations)
    is_loop = (u == v) & (y > rounded_zero(y))
    if is_loop.any():
        warn(
            f"Place {listed(index.nodes[u[is_loop]].tolist())} has a distance to itself, "
            "which is ignored: a label in both columns is one place. If origins and "
            "destinations are different things, give each its own prefix."
        )
    apart = np.flatnonzero(u != v)
    u, v, y = u[apart], v[apart], y[apart]
    low, high = np.minimum(u, v), np.maximum(u, v)
    if not len(y) or (np.all(low == low[0]) and np.all(high == high[0])):
        raise ValueError(
            "At least two different pairs of places are needed, one to fit and one to "
            f"hold out; got n_samples={len(origins)} with fewer. Measure more pairs."
        )
    weights = weights[apart]
    return index.nodes, (u, v, y, weights, _repeats(weights))


def _repeats(weights: np.ndarray) -> np.ndarray | None:
    """Read small whole weights as numbers of measurements, less their common factor."""
    if np.any(weights % 1) or weights.max() > _MOST_REPEATS:
        return None
    repeats = weights.astype(np.int64)
    return repeats // np.gcd.reduce(repeats)


class Map(NamedTuple):
    """The places' locations."""

    points: np.ndarray  # (n, d), with NaN for a place that has none
    is_spherical: bool

    @property
    def is_known(self) -> np.ndarray:
        """Mark the places that have a location."""
        return ~np.isnan(self.points[:, 0])


def read_map(measured: np.ndarray, locations: Locations) -> Map:
    """Find the location of each measured place."""
    where = Map(locations.of(measured), locations.is_spherical)
    if not where.is_known.any():
        raise ValueError(
            "No measured place has a location: the pairs have labels such as "
            f"{measured[0]!r}, and locations has {locations.labels[0]!r}. Give both the "
            "same spelling and type."
        )
    if not where.is_known.all():
        on_the_globe = ", or has (0, 0)" if where.is_spherical else ""
        warn(
            f"Place {listed(measured[~where.is_known].tolist())} has no location"
            f"{on_the_globe}, and is fitted from its measurements alone."
        )
    return where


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


def read_table_with_gaps(table: Any) -> Table:
    """Return a copy of a wide table of distances."""
    given = read_table(wide_table(table).data, copy=True)
    values = given.values
    if np.any(values < -given.zero):
        negative = [given.cell(*c) for c in np.argwhere(values < -given.zero).tolist()]
        raise ValueError(
            f"The table has a negative distance at {listed(negative)}. "
            "Write NaN for a pair that was not measured, and infinity for one that has "
            "no route."
        )
    return given


def name_places(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return a label for the place of each row, and of each column."""
    row_of_column, warning = match_places(table)
    if warning:
        warn(warning)
    rows, columns = label_array(table.rows), label_array(table.columns)
    is_shared = row_of_column >= 0
    if table.has_column_labels and not table.has_row_labels:
        rows = label_array([f"row {i}" for i in rows])
        rows[row_of_column[is_shared]] = columns[is_shared]
    elif set(map(meaning, rows)) & set(map(meaning, columns[~is_shared])):
        columns = label_array([f"column {name}" for name in columns])
    columns[is_shared] = rows[row_of_column[is_shared]]
    return rows, columns


def relabelled(
    given: Any, origins: np.ndarray, destinations: np.ndarray, trips: Trips
) -> Locations:
    """Spell the labels of locations as the table does. An array follows its rows."""
    places = [*destinations, *origins]
    locations = read_locations(given, places, trips)
    if isinstance(given, np.ndarray | list | tuple) and len(given) == len(origins):
        return locations._replace(labels=origins)
    spelt, meant = set(places), {meaning(place): place for place in places}
    labels = [x if x in spelt else meant.get(meaning(x), x) for x in locations.labels]
    return locations._replace(labels=label_array(labels))
