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

_NUMBER = pattern(r"[-+]?\d+(\.\d*)?")
_WORD = pattern(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")  # in from_id, userId or OriginID
ORIGIN_WORDS = {"from", "source", "src", "origin", "orig", "start"}
DESTINATION_WORDS = {"to", "target", "dst", "dest", "destination", "end"}
ID_WORDS = {"id", "index", "idx"}


def words_in(name: Hashable) -> set[str]:
    """Split the name of a column into words, in lower case."""
    return {word.lower() for word in _WORD.findall(str(name))}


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


def _moved(names: Sequence | None, expected: Iterable[Hashable]) -> list:
    """List the names that are expected, but at another position."""
    wanted = as_text(expected)
    if names is None or len(names) != len(wanted):
        return []
    known = set(wanted)
    columns = zip(names, as_text(names), wanted, strict=True)
    return [name for name, text, due in columns if text != due and text in known]


def check_order(names: Sequence | None, expected: Iterable[Hashable], what: str) -> None:
    """Refuse columns that have expected names in other positions.

    Names that count from 0 may be mere positions, so those must be all the expected ones.
    """
    expected = list(expected)
    moved = _moved(names, expected)
    if names is None or not moved:
        return
    only_count = as_text(range(len(names))) in (as_text(names), as_text(expected))
    if not only_count or sorted(as_text(names)) == sorted(as_text(expected)):
        raise ValueError(
            f"The columns of the frame are in another order than {what}: see "
            f"{listed(moved)}. Reorder them to match, as in X[labels]."
        )


def check_same_columns(names: Sequence | None, fitted: np.ndarray) -> None:
    """Refuse columns that are not those of the fit.

    scikit-learn does so only for names that are strings. Columns numbered from 0 are
    taken by position, unless they are the fitted ones shuffled.
    """
    if names is not None and not all(isinstance(name, str) for name in names):
        found, wanted = as_text(names), as_text(fitted)
        is_stranger = ~np.isin(found, wanted)
        only_count = as_text(range(len(found))) in (found, wanted)
        if len(found) == len(wanted) and is_stranger.any() and not only_count:
            strangers = [names[k] for k in np.flatnonzero(is_stranger).tolist()]
            raise ValueError(
                f"X has columns that the fit did not have: {listed(strangers)}. Select "
                "the fitted ones, as in X.reindex(columns=labels)."
            )
    check_order(names, fitted, "in the fit")


def check_pair_names(names: Sequence | None, fitted: Sequence, directed: bool) -> None:
    """Refuse the two fitted columns swapped, and warn of others that look swapped.

    Those may be meant, as the columns "b" and "c" are after a fit on "a" and "b".
    """
    if names is None or len(names) != 2:
        return
    is_text = all(isinstance(name, str) for name in fitted)
    if is_text and set(names) == set(fitted):
        check_order(names, fitted, "in the fit")
    is_turned = _leads_backward(names) and not _leads_backward(fitted)
    is_turned |= _leads_backward(fitted) and _leads_backward(names[::-1])
    if directed and (is_turned or _moved(names, fitted)):
        of_the_fit = f", and the fit had {listed(list(fitted))}" if len(fitted) else ""
        warn(
            f"X has the columns {listed(names)}{of_the_fit}. Columns are read by "
            "position, so these answers may be for the way back. Put the columns in the "
            "order of the fit, and give them its names."
        )


def _leads_backward(names: Sequence) -> bool:
    """Tell whether two names are those of a destination and then of an origin."""
    if len(names) != 2:
        return False
    first, second = map(words_in, names)
    forward = first & ORIGIN_WORDS or second & DESTINATION_WORDS
    return bool(first & DESTINATION_WORDS or second & ORIGIN_WORDS) and not forward
