"""Comparing labels as files spell them, and checking the names of columns."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from numbers import Real
from re import compile as pattern
from typing import Any

import numpy as np

from .._base.warnings import listed, warn
from .._data.words import DESTINATION_WORDS, ID_WORDS, ORIGIN_WORDS, words_in

_NUMBER = pattern(r"[-+]?\d+(\.\d*)?")
_END_WORDS = ORIGIN_WORDS | DESTINATION_WORDS
_EARLIER_WORDS, _LATER_WORDS = {"prev", "previous", "prior"}, {"next", "following"}


def as_text(labels: Iterable[Any]) -> list[str]:
    """Spell labels as a header would, with 1.0 as 1."""
    return [str(int(label) if _is_whole_float(label) else label) for label in labels]


def _is_whole_float(label: Hashable) -> bool:
    return isinstance(label, float | np.floating) and label.is_integer()


def meaning(label: Any) -> Hashable:
    """Return what is left of a label once a text file has been written and read.

    So 6001, 6001.0, "06001" and " 6001" agree, and so do a date and its text.
    """
    if isinstance(label, tuple):
        return tuple(map(meaning, label))
    if isinstance(label, Real) and not isinstance(label, bool):
        label = as_text([label])[0]
    text = str(label).strip()
    if _NUMBER.fullmatch(text):
        return Decimal(text)
    if isinstance(label, str | date | np.datetime64):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return text


def is_numbered(labels: Sequence) -> bool:
    """Tell whether labels merely count from 0."""
    return all(type(label) is int and label == k for k, label in enumerate(labels))


def _moved(names: Sequence, expected: Iterable[Hashable]) -> list:
    """List the names that are expected, but at another position.

    Names that count from 0 may be mere positions, so those must be all the expected ones.
    """
    found, wanted = as_text(names), as_text(expected)
    if len(found) != len(wanted) or (
        _only_count(found, wanted) and {*found} != {*wanted}
    ):
        return []
    known = set(wanted)
    columns = zip(names, found, wanted, strict=True)
    return [name for name, text, due in columns if text != due and text in known]


def _only_count(found: list[str], wanted: list[str]) -> bool:
    return as_text(range(len(found))) in (found, wanted)


def _refuse_shuffled(names: Sequence, expected: Iterable[Hashable], what: str) -> None:
    """Refuse the expected columns in another order, which reordering can mend."""
    found, wanted = as_text(names), as_text(expected)
    if found != wanted and sorted(found) == sorted(wanted):
        raise ValueError(
            f"The columns of the frame are in another order than {what}: see "
            f"{listed(_moved(names, wanted))}. Reorder them to match, as in X[labels], "
            "where X is the frame and labels lists its columns in that order."
        )


def check_order(
    names: Sequence | None,
    expected: Iterable[Hashable],
    what: str,
    *,
    may_shift: bool = True,
) -> None:
    """Refuse the expected columns in another order. Any others are read by position.

    Those get a warning if some expected names have changed places. With ``may_shift``,
    names that keep their order get none, as for 2021 and 2022 after 2020 and 2021.
    """
    if names is None:
        return
    found, wanted = as_text(names), as_text(expected)
    _refuse_shuffled(names, wanted, what)
    shared = set(found) & set(wanted)
    is_shift = [x for x in found if x in shared] == [x for x in wanted if x in shared]
    moved = _moved(names, wanted)
    if moved and not (is_shift and may_shift):
        warn(
            f"The columns of the frame have other names than {what}, so they are read by "
            f"position, though {listed(moved)} would belong elsewhere. Give the columns "
            "the expected names, in the expected order."
        )


def check_same_columns(names: Sequence | None, fitted: np.ndarray) -> None:
    """Refuse columns that are not those of the fit.

    scikit-learn does so only for names that are strings. Columns numbered from 0 are
    taken by position, unless they are the fitted ones shuffled.
    """
    if names is None:
        return
    _refuse_shuffled(names, fitted, "in the fit")
    if _are_text(names) and (_are_text(fitted) or not _moved(names, fitted)):
        return
    found, wanted = as_text(names), as_text(fitted)
    is_stranger = ~np.isin(found, wanted)
    if len(found) == len(wanted) and is_stranger.any() and not _only_count(found, wanted):
        strangers = [names[k] for k in np.flatnonzero(is_stranger).tolist()]
        raise ValueError(
            f"X has columns that the fit did not have: {listed(strangers)}. Select the "
            "fitted ones, as in X.reindex(columns=labels), where labels lists the "
            "columns of the fit as X spells them."
        )


def _are_text(names: Iterable) -> bool:
    return all(isinstance(name, str) for name in names)


def check_pair_names(names: Sequence | None, fitted: Sequence, directed: bool) -> None:
    """Refuse the two fitted columns swapped, and warn of others that look swapped.

    Those may be meant, as the columns "b" and "c" are after a fit on "a" and "b".
    """
    if names is None or len(names) != 2:
        return
    if _are_text(fitted) and _are_text(names):
        _refuse_shuffled(names, fitted, "in the fit")
    if directed and _look_swapped(names, fitted):
        of_the_fit = f", and the fit had {listed(list(fitted))}" if len(fitted) else ""
        warn(
            f"X has the columns {listed(names)}{of_the_fit}. Columns are read by "
            "position, so these answers may be for the way back. Put the columns in the "
            "order of the fit, and give them its names."
        )


def _look_swapped(names: Sequence, fitted: Sequence) -> bool:
    """Go by the direction that the names show, or else by a fitted name that moved."""
    direction = _direction(names)
    if direction == 0:
        return bool(_moved(names, fitted))
    return direction != (_direction(fitted) or 1)


def _direction(names: Sequence) -> int:
    """Return 1 for the names of an origin and a destination, -1 for the reverse, or 0.

    Words such as "start" and "end" count only as the two ends of one thing. The way from
    "trip_end" to "shift_start" is no way back.
    """
    if len(names) != 2:
        return 0
    first, second = map(words_in, names)
    if first - _END_WORDS - ID_WORDS == second - _END_WORDS - ID_WORDS:
        origin, destination = ORIGIN_WORDS, DESTINATION_WORDS
    else:
        origin, destination = _EARLIER_WORDS, _LATER_WORDS
    is_forward = bool(first & origin or second & destination)
    is_backward = bool(first & destination or second & origin)
    return is_forward - is_backward
