"""Reading where places are: on the globe, or in any Euclidean space."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import label_array
from .._base.warnings import listed
from .._data.frames import Frame, as_frame, labels_in
from .._data.labels import NodeIndex, is_single
from .arrays import with_nan
from .guesses.location_columns import degree_columns, has_plain_degrees

_LARGEST = 1e100
_FULL_TURN = 360
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+,\d+\s*")
_FORMS = (
    "a mapping from label to coordinates, a frame with a column 'node', a pandas frame "
    "indexed by label, or an array with a row for each place"
)


class Locations(NamedTuple):
    """A point for each of some labels. It is stored, and the defaults are of format 4."""

    labels: np.ndarray
    points: np.ndarray  # (n, d). On the globe: unit vectors, or NaN for a failed geocode
    is_spherical: bool
    names: tuple = ()  # of the axes, which coordinates with no names are taken to follow
    label_name: Hashable = None  # of the column that held the labels
    finds_labels: bool = False  # in a later frame, whose column is not named 'node'

    def of(self, labels: np.ndarray) -> np.ndarray:
        """Return the point of each label, or NaN for one that is not listed."""
        rows = NodeIndex(self.labels).search(labels)
        return np.where(rows[:, None] >= 0, self.points[rows], np.nan)

    def describe(self) -> str:
        """Name the axes, for a message."""
        if self.is_spherical:
            return "columns named lat and lon"
        if self.names:
            return f"the columns {listed(self.names)}"
        return f"{self.points.shape[1]} unnamed coordinates"


class Parts(NamedTuple):
    """Locations, split into their labels and all other columns."""

    labels: np.ndarray
    values: np.ndarray  # (n, columns), of any type
    names: list  # of those columns, if they have any
    label_name: Hashable = None


def located(parts: Parts, columns: list[int]) -> Locations:
    """Take some columns as the coordinates, and put any degrees on the globe."""
    labels, values, names, label_name = parts
    are_degrees = columns == degree_columns(names)
    if not are_degrees:
        _refuse_shapes(values)
    points = coordinates(parts, columns)
    is_plain = has_plain_degrees(names)
    is_spherical = are_degrees and bool(is_plain or np.abs(points).max() <= _FULL_TURN)
    if is_spherical:
        _refuse(labels, np.abs(points[:, 0]) > 90, "at a latitude beyond ±90")
        points, columns = _unit_vectors(points), sorted(columns)
    axes = () if is_plain or not names else tuple(names[k] for k in columns)
    return Locations(labels, points, is_spherical, axes, label_name, finds_labels=True)


def split(given: Any, label_position: int | None) -> Parts:
    """Split locations. A frame's labels are in the column at a position, or its index."""
    if (frame := as_frame(given)) is not None:
        parts = _frame_parts(frame, label_position)
    elif isinstance(given, Mapping) or hasattr(given, "to_dict"):  # or a pandas Series
        parts = _mapping_parts(list(given.items()))
    elif is_single(given):
        raise TypeError(f"locations must be {_FORMS}; got {type(given).__name__}.")
    else:
        values = _stacked(given)
        parts = Parts(label_array(range(len(values))), values, [])
    if parts.values.ndim != 2 or not parts.values.size:
        raise ValueError(f"locations must be {_FORMS}; got shape {parts.values.shape}.")
    _refuse_repeats(parts.labels)
    return parts


def _frame_parts(frame: Frame, position: int | None) -> Parts:
    if position is None:
        return Parts(label_array(frame.index.tolist()), frame.values(), frame.names)
    labels = label_array(labels_in(frame.column(position)).tolist())
    rest = frame.indexed_by(position)
    return Parts(labels, rest.values(), rest.names, frame.names[position])


def _mapping_parts(items: list[tuple]) -> Parts:
    rows = [row._asdict() if hasattr(row, "_asdict") else row for _, row in items]
    names = list(rows[0]) if rows and isinstance(rows[0], Mapping) else []
    if names:
        rows = [[row.get(name, np.nan) for name in names] for row in rows]
    return Parts(label_array([label for label, _ in items]), _stacked(rows), names)


def _stacked(rows: Any) -> np.ndarray:
    try:
        values = with_nan(rows)
    except ValueError:
        raise ValueError(
            "Every place in locations needs the same number of coordinates. Leave out "
            "the places that have none."
        ) from None
    return values[:, None] if values.ndim == 1 else values


def coordinates(parts: Parts, columns: list[int]) -> np.ndarray:
    """Return some columns as finite numbers."""
    values = parts.values[:, columns]
    try:
        points = values.astype(float)
    except (TypeError, ValueError) as error:
        fix = "Name the column of labels 'node', and keep only it and the coordinates."
        if any(isinstance(x, str) and _DECIMAL_COMMA.fullmatch(x) for x in values.flat):
            fix = 'For decimal commas, read the file with read_csv(..., decimal=",").'
        raise ValueError(
            f"The coordinates in locations must be numbers ({error}). {fix}"
        ) from None
    _refuse(parts.labels, ~np.all(np.abs(points) < _LARGEST, axis=1), "NaN or infinite")
    return points


def _unit_vectors(degrees: np.ndarray) -> np.ndarray:
    latitude, longitude = np.radians(degrees).T
    around = np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]
    points = np.column_stack([*around, np.sin(latitude)])
    points[~degrees.any(axis=1)] = np.nan  # geocoders answer (0, 0) when they fail
    return points


def _refuse_shapes(values: np.ndarray) -> None:
    if any(hasattr(value, "geom_type") for value in values[0]):
        raise ValueError(
            "locations holds geometries, and needs their coordinates. For the points of "
            "a GeoDataFrame, pass frame.assign(lon=frame.to_crs(4326).geometry.x, "
            "lat=frame.to_crs(4326).geometry.y)"
        )


def _refuse_repeats(labels: np.ndarray) -> None:
    repeated = labels[NodeIndex(labels).search(labels) != np.arange(len(labels))]
    if len(repeated):
        raise ValueError(
            f"locations lists the label {listed(repeated.tolist())} twice. Keep one row "
            "for each place."
        )


def _refuse(labels: np.ndarray, is_bad: np.ndarray, fault: str) -> None:
    if is_bad.any():
        raise ValueError(
            f"The location of {listed(labels[is_bad].tolist())} is {fault}. Check that "
            "the columns are not swapped, and leave out the places that have no location."
        )
