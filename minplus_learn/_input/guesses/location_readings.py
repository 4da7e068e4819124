"""Guessing which columns of locations are the labels, and which the axes.

The names of the columns suggest one reading. Another replaces it if it explains the
measured distances clearly better.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..._base.warnings import listed, warn
from ..._data.frames import as_frame
from ..locations import Locations, Parts, coordinates, located, split
from .location_columns import LabelColumns, axis_columns, degree_columns, label_columns
from .location_misfit import Judge, Trips

_MOST_COMBINED = 12  # columns, among which every pair and every triple is tried
_MOST_VARIED = 32  # columns; more are an embedding, whose axes are taken as they come


class Reading(NamedTuple):
    """Locations with their labels chosen, and the positions of the axes in the rest."""

    parts: Parts
    axes: list[int]


def read_locations(given: Any, wanted: Sequence, trips: Trips | None = None) -> Locations:
    """Validate and copy locations in any form, for places with the ``wanted`` labels."""
    if isinstance(given, Locations):
        return given
    labels = _label_columns(given, wanted)
    parts = split(given, labels.likeliest)
    suggested = Reading(parts, _suggested_axes(parts))
    locations = located(*suggested)
    splits = [parts]
    for rival in labels.rivals:
        with suppress(ValueError):  # an index may repeat a label
            splits.append(split(given, rival))
    best = suggested if trips is None else _best_reading(suggested, splits, trips)
    if best is suggested:
        _warn_of_tie(labels)
        _warn_of_ignored(best)
    else:
        locations = located(*best)
        _warn_of_overruled(suggested, best)
    # An index that won against a column must not lose to it in a later frame.
    index_won = len(splits) > 1 and locations.label_name is None
    return locations._replace(finds_labels=not index_won)


def read_later_locations(
    given: Any, wanted: Sequence, fitted: Locations, new: Sequence = ()
) -> Locations:
    """Like `read_locations`, with the columns and the axes of a fit's locations.

    ``new`` lists those of the ``wanted`` labels that the fit has no measurement of.
    """
    if len(new) and _is_indexed_by(given, new):
        wanted = new  # a column of small counts holds the fit's labels by chance
    wanted = wanted if fitted.finds_labels else []
    labels = _label_columns(given, wanted, fitted.label_name)
    _warn_of_tie(labels)
    parts = split(given, labels.likeliest)
    if fitted.names and not parts.names and parts.values.shape[1] == len(fitted.names):
        parts = parts._replace(names=list(fitted.names))
    if fitted.names and not fitted.is_spherical and set(fitted.names) <= set(parts.names):
        columns = [parts.names.index(name) for name in fitted.names]
        return Locations(parts.labels, coordinates(parts, columns), False, fitted.names)
    reading = Reading(parts, _suggested_axes(parts))
    later = located(*reading)
    _warn_of_ignored(reading)
    is_alike = later.points.shape[1] == fitted.points.shape[1]
    is_renamed = later.names and fitted.names and not fitted.is_spherical
    if is_renamed or not is_alike or later.is_spherical != fitted.is_spherical:
        raise ValueError(
            f"These locations have {later.describe()}, but those of the fit had "
            f"{fitted.describe()}. Give them the same columns."
        )
    return later


def _label_columns(given: Any, wanted: Sequence, known: Hashable = None) -> LabelColumns:
    frame = as_frame(given)
    return LabelColumns(None) if frame is None else label_columns(frame, wanted, known)


def _is_indexed_by(given: Any, labels: Sequence) -> bool:
    """Tell whether a frame's index holds some labels, and is not just row numbers."""
    frame = as_frame(given)
    index = [] if frame is None else frame.row_labels or []
    return index != list(range(len(index))) and set(labels) <= set(index)


def _suggested_axes(parts: Parts) -> list[int]:
    if not parts.names:
        return list(range(parts.values.shape[1]))
    return degree_columns(parts.names) or axis_columns(parts.names)


def _possible_axes(parts: Parts) -> list[list[int]]:
    """List the suggested axes, and then other sets of two or more numeric columns."""
    suggested = _suggested_axes(parts)
    if not 2 < len(parts.names) <= _MOST_VARIED or degree_columns(parts.names):
        return [suggested]
    numeric = []
    for column in range(len(parts.names)):
        with suppress(ValueError):
            coordinates(parts, [column])
            numeric.append(column)
    others = [sorted(set(suggested) ^ {column}) for column in numeric] + [numeric]
    if len(numeric) <= _MOST_COMBINED:
        others += map(list, [*combinations(numeric, 2), *combinations(numeric, 3)])
    distinct = dict.fromkeys(tuple(axes) for axes in others if len(axes) >= 2)
    return [suggested, *(list(axes) for axes in distinct if list(axes) != suggested)]


def _best_reading(suggested: Reading, splits: list[Parts], trips: Trips) -> Reading:
    """Of the readings that clearly beat the suggested one, take the plainest good one."""
    options = [(parts, _possible_axes(parts)) for parts in splits]
    if sum(len(axes) for _, axes in options) == 1:
        return suggested
    judge = Judge(trips)
    if not len(judge.distances):  # every trip is from a place to itself
        return suggested
    (_, to_beat), *rivals = (each for own in options for each in _judged(*own, judge))
    better = [each for each in rivals if judge.is_clearly_better(each[1], to_beat)]
    if not better:
        return suggested
    better.sort(key=lambda each: each[1].sum())
    _, least = better[0]
    good = [each for each, own in better if not judge.is_clearly_better(least, own)]
    return min(good, key=lambda reading: len(reading.axes))


def _judged(
    parts: Parts, possible_axes: list[list[int]], judge: Judge
) -> Iterator[tuple[Reading, np.ndarray]]:
    """Give the misfits of each set of axes that can be read."""
    rows = judge.rows_in(parts.labels)
    sample = parts._replace(labels=parts.labels[rows], values=parts.values[rows])
    for axes in possible_axes:
        try:
            points = located(sample, axes).points
        except ValueError:  # the column that was taken for the labels may hold text
            continue
        points[rows < 0] = np.nan
        yield Reading(parts, axes), judge.misfits(points)


def _axis_names(reading: Reading) -> list:
    return [reading.parts.names[k] for k in reading.axes]


def _ignored_names(reading: Reading) -> list:
    """List the columns that are left out, unless degrees make it plain that they are."""
    names = reading.parts.names
    if degree_columns(names):
        return []
    return [name for k, name in enumerate(names) if k not in reading.axes]


def _warn_of_tie(labels: LabelColumns) -> None:
    if labels.tied_name is not None:
        warn(
            "The places in locations are named by its index, though the column "
            f"{labels.tied_name!r} holds the same labels in another order. If that "
            "column names the places, rename it to 'node'. If not, drop it."
        )


def _warn_of_ignored(reading: Reading) -> None:
    if ignored := _ignored_names(reading):
        warn(
            f"The coordinates in locations are {listed(_axis_names(reading))}, and the "
            f"column {listed(ignored)} is ignored. Drop it, or if it is an axis too, "
            "give every axis a name such as 'a', 'b' or 'c'."
        )


def _warn_of_overruled(suggested: Reading, best: Reading) -> None:
    findings = []
    if best.parts is not suggested.parts:
        taken, passed_over = (
            "its index" if name is None else f"the column {name!r}"
            for name in (best.parts.label_name, suggested.parts.label_name)
        )
        findings.append(f"the places are named by {taken}, and not by {passed_over}")
    findings.append(f"the coordinates are {listed(_axis_names(best))}")
    if ignored := _ignored_names(best):
        findings.append(f"the column {listed(ignored)} is ignored")
    warn(
        "locations can be read in several ways, and the fit takes the one that explains "
        f"the measured distances best: {'; '.join(findings)}. To leave no doubt, name "
        "the column of labels 'node', keep only it and the coordinates, and call those "
        "'lat' and 'lon' if they are degrees, or else 'x', 'y' and 'z'."
    )
