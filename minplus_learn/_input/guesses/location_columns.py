"""What a frame of locations suggests of its labels and axes, before any distance."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.warnings import listed
from ..._data.frames import Frame, labels_in
from ..._data.words import ID_WORDS, words_in
from ..edges import spellings
from ..names import meaning

_LATITUDE, _LONGITUDE = {"lat", "latitude"}, {"lon", "lng", "longitude"}
_EAST, _NORTH = {"x", "east", "easting"}, {"y", "north", "northing"}
_UP = {"z", "alt", "altitude", "depth", "elevation", "floor", "height"}


class LabelColumns(NamedTuple):
    """Where a frame's labels may be. Each is a column's position, or None: the index."""

    likeliest: int | None
    rivals: tuple[int | None, ...] = ()
    tied_name: Hashable = None  # of a column that is as likely as the index


def label_columns(frame: Frame, wanted: Sequence, known: Hashable = None) -> LabelColumns:
    """Find the columns that may hold the ``wanted`` labels.

    A column ``node`` decides, or the one that is ``known`` from the fit. Otherwise the
    likeliest is the index, unless a column of distinct values holds more of the labels,
    or as many if it is named as an id and the index has no name.
    """
    if named := [known] if known in frame.names else spellings("node", frame.names):
        return LabelColumns(frame.names.index(named[0]))
    meant = set(map(meaning, wanted))
    index = list(map(meaning, frame.row_labels or []))
    in_index = len(meant.intersection(index))
    if frame.has_named_rows and in_index:
        return LabelColumns(None)
    held = {}
    for position, name in enumerate(frame.names):
        if _could_hold_labels(name, labels_in(frame.column(position))):
            values = list(map(meaning, frame.column(position).to_list()))
            if len(set(values)) == len(values) and values != index:
                held[position] = len(meant.intersection(values))
    most = max([1, in_index, *held.values()])
    best = [position for position, count in held.items() if count == most]
    ids = [position for position in best if words_in(frame.names[position]) & ID_WORDS]
    likeliest, tied_name = None, None
    if len(ids) == 1 or (len(best) == 1 and most > in_index):
        likeliest = (ids or best)[0]
    elif best and in_index == most:
        tied_name = frame.names[best[0]]
    elif best or frame.index is None:
        raise ValueError(
            "A frame of locations needs a column 'node', with the label of each place. "
            f"Its columns are {listed(frame.names)}."
        )
    counts = [(None, in_index), *held.items()]
    rivals = [k for k, count in counts if k != likeliest and count > most / 2]
    return LabelColumns(likeliest, tuple(rivals), tied_name)


def _could_hold_labels(name: Hashable, values: np.ndarray) -> bool:
    """Rule out the columns of coordinates, which may be whole numbers by chance."""
    is_axis = words_in(name) & (_LATITUDE | _LONGITUDE | _EAST | _NORTH | _UP)
    is_fractional = any(isinstance(x, float) and not x.is_integer() for x in values)
    return isinstance(name, str) and not is_axis and not is_fractional


def degree_columns(names: Sequence) -> list[int] | None:
    """Find the latitude and the longitude, as in ``lat`` or ``stop_lat``."""
    latitudes, longitudes = (
        _named(names, words) or _with_word(names, words)
        for words in (_LATITUDE, _LONGITUDE | {"long"})
    )
    if len(latitudes) == len(longitudes) == 1 and latitudes != longitudes:
        return latitudes + longitudes
    if (latitudes and longitudes) or _named(names, _LATITUDE | _LONGITUDE):
        raise ValueError(
            "locations needs one column named lat or latitude, and one named lon, lng or "
            f"longitude; got {listed(names)}. Rename them."
        )
    return None


def has_plain_degrees(names: Sequence) -> bool:
    """Tell whether a column is named ``lat`` or ``latitude`` and nothing more."""
    return bool(_named(names, _LATITUDE))


def axis_columns(names: Sequence) -> list[int]:
    """Find the Euclidean axes. Ids are none, nor is a stranger beside x and y."""
    is_plane = _with_word(names, _EAST) and _with_word(names, _NORTH)
    ids = _with_word(names, ID_WORDS | {"unnamed"})
    everything = range(len(names))
    axes = _with_word(names, _EAST | _NORTH | _UP) if is_plane else everything
    return [k for k in axes if is_plane or k not in ids] or list(everything)


def _named(names: Sequence, words: set[str]) -> list[int]:
    return [k for k, name in enumerate(names) if str(name).strip().lower() in words]


def _with_word(names: Sequence, words: set[str]) -> list[int]:
    return [k for k, name in enumerate(names) if words_in(name) & words]
