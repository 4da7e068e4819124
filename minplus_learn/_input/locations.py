"""Reading where places are: on the globe, or in any Euclidean space."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import label_array
from .._base.warnings import listed
from .arrays import with_nan
from .edges import spellings
from .frames import Frame, as_frame, labels_in
from .labels import NodeIndex, is_single

_LATITUDE, _LONGITUDE = ("lat", "latitude"), ("lon", "lng", "longitude")
_LARGEST = 1e100
_FORMS = (
    "a mapping from label to coordinates, a frame with a column 'node', a pandas frame "
    "indexed by label, or an array with a row for each place"
)


class Locations(NamedTuple):
    """A point for each of some labels."""

    labels: np.ndarray
    points: np.ndarray  # (n, d). On the globe: unit vectors, or NaN for a failed geocode
    is_spherical: bool
    names: tuple = ()  # of Euclidean axes, if they had any

    def of(self, labels: np.ndarray) -> np.ndarray:
        """Return the point of each label, or NaN for one that is not listed."""
        rows = NodeIndex(self.labels).search(labels)
        return np.where(rows[:, None] >= 0, self.points[rows], np.nan)

    def like(self, fitted: "Locations") -> "Locations":
        """Return these with the axes of a fit's locations, or refuse them."""
        ours, theirs = self._describe(), fitted._describe()
        are_named = bool(self.names and fitted.names)
        if are_named and set(self.names) == set(fitted.names):
            order = [self.names.index(name) for name in fitted.names]
            return self._replace(points=self.points[:, order], names=fitted.names)
        is_alike = self.points.shape[1] == fitted.points.shape[1]
        if are_named or not is_alike or self.is_spherical != fitted.is_spherical:
            raise ValueError(
                f"These locations have {ours}, but those of the fit had {theirs}. Give "
                "them the same columns."
            )
        return self

    def _describe(self) -> str:
        if self.is_spherical:
            return "columns named lat and lon"
        if self.names:
            return f"the columns {listed(self.names)}"
        return f"{self.points.shape[1]} unnamed coordinates"


def read_locations(given: Any) -> Locations:
    """Validate locations in any of their forms, and copy them."""
    if isinstance(given, Locations):
        return given
    labels, values, names = _parts(given)
    if values.ndim != 2 or not values.size:
        raise ValueError(f"locations must be {_FORMS}; got shape {values.shape}.")
    _refuse_repeats(labels)
    degrees = _degree_columns(names)
    points = _as_numbers(values if degrees is None else values[:, degrees])
    _refuse(labels, ~np.all(np.abs(points) < _LARGEST, axis=1), "NaN or infinite")
    if degrees is None:
        return Locations(labels, points, False, tuple(names))
    _refuse(labels, np.abs(points[:, 0]) > 90, "at a latitude beyond ±90")
    return Locations(labels, _unit_vectors(points), True)


def _parts(given: Any) -> tuple[np.ndarray, np.ndarray, list]:
    """Return the labels, their coordinates, and any names of those."""
    if (frame := as_frame(given)) is not None:
        return _frame_parts(frame)
    if isinstance(given, Mapping) or hasattr(given, "to_dict"):  # or a pandas Series
        labels, rows = (
            [key for key, _ in given.items()],
            [row for _, row in given.items()],
        )
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
        names = list(rows[0]) if rows and isinstance(rows[0], Mapping) else []
        if names:
            rows = [[row.get(name, np.nan) for name in names] for row in rows]
        return label_array(labels), _stacked(rows), names
    if is_single(given):
        raise TypeError(f"locations must be {_FORMS}; got {type(given).__name__}.")
    values = _stacked(given)
    return label_array(range(len(values))), values, []


def _frame_parts(frame: Frame) -> tuple[np.ndarray, np.ndarray, list]:
    if node := spellings("node", frame.names):
        position = frame.names.index(node[0])
        labels = labels_in(frame.column(position)).tolist()
        frame = frame.indexed_by(position)
    elif frame.index is not None:
        labels = frame.index.tolist()
    else:
        raise ValueError(
            "A frame of locations needs a column 'node', with the label of each place. "
            f"Its columns are {listed(frame.names)}."
        )
    return label_array(labels), frame.values(), frame.names


def _stacked(rows: Any) -> np.ndarray:
    try:
        values = with_nan(rows)
    except ValueError:
        raise ValueError(
            "Every place in locations needs the same number of coordinates. Leave out "
            "the places that have none."
        ) from None
    return values[:, None] if values.ndim == 1 else values


def _as_numbers(values: np.ndarray) -> np.ndarray:
    try:
        return values.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The coordinates in locations must be numbers ({error}). Name the column of "
            "labels 'node', and drop any others that are no coordinates."
        ) from None


def _degree_columns(names: list) -> list[int] | None:
    """Find the latitude and the longitude, if the columns are named as such."""
    words = [str(name).strip().lower() for name in names]
    latitudes = [k for k, word in enumerate(words) if word in _LATITUDE]
    longitudes = [k for k, word in enumerate(words) if word in _LONGITUDE]
    if not latitudes and not longitudes:
        return None
    if len(latitudes) != 1 or len(longitudes) != 1:
        raise ValueError(
            "locations needs one column named lat or latitude, and one named lon, lng or "
            f"longitude; got {listed(names)}. Rename them."
        )
    return latitudes + longitudes


def _unit_vectors(degrees: np.ndarray) -> np.ndarray:
    latitude, longitude = np.radians(degrees).T
    around = np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]
    points = np.column_stack([*around, np.sin(latitude)])
    points[~degrees.any(axis=1)] = np.nan  # geocoders answer (0, 0) when they fail
    return points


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
