"""An order of labels that does not depend on the order in which they came."""

import dataclasses
import datetime
from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from numbers import Complex
from operator import lt
from types import NoneType
from typing import Any

import numpy as np

from .._base.arrays import label_array

_INCOMPARABLE = TypeError, ValueError, ArithmeticError


def label_order(nodes: np.ndarray) -> np.ndarray:
    """Return the positions of some distinct labels, from the least to the greatest.

    Labels of different kinds are grouped by kind. Objects that cannot be compared, such
    as those of a class without ``<``, stay in their given order.
    """
    labels = nodes.tolist()
    kinds = set(map(type, labels))
    if kinds == {int}:
        with suppress(OverflowError):
            return np.array(labels, np.int64).argsort()
    if len(kinds) == 1:  # keys would give the same order, several times more slowly
        with suppress(*_INCOMPARABLE):
            order = _argsort(labels)
            ordered = nodes[order]
            if all(map(lt, ordered[:-1], ordered[1:])):  # sets and NaN may fail this
                return order
    with suppress(*_INCOMPARABLE):
        return _argsort(list(map(_key, labels)))
    return np.arange(len(labels))


def distinct_labels(*columns: np.ndarray) -> np.ndarray:
    """List the labels in `label_order`, so that the order of rows is immaterial."""
    labels: dict = {}
    for column in columns:
        found = column if column.dtype == object else np.unique(column)
        labels |= dict.fromkeys(found if found.dtype.kind in "mM" else found.tolist())
    distinct = label_array(labels)
    return distinct[label_order(distinct)]


def _argsort(keys: list) -> np.ndarray:
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.intp)


def _key(label: Any) -> tuple:
    """Return a label's kind, and then what orders it among others of that kind.

    Equal labels, such as 1 and 1.0, have equal keys, since either may name the node.
    """
    value = label.item() if _is_numpy_number(label) else label
    if isinstance(value, str):
        return "text", value
    if isinstance(value, tuple):
        return "tuple", *map(_key, value)
    if isinstance(value, frozenset):
        return "set", len(value), *sorted(map(_key, value))
    if isinstance(value, datetime.datetime):
        return "moment", value.utcoffset() is None, value
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return "duration", value
    if isinstance(value, Complex | Decimal):
        return ("number", value.real, value.imag) if value == value else ("not a number",)
    kind = type(value)
    name = f"{kind.__module__}.{kind.__qualname__}"
    if _defines_order(kind):
        return name, value
    if isinstance(value, Enum):
        return name, _key(value.name)
    if dataclasses.is_dataclass(value):
        compared = (field for field in dataclasses.fields(value) if field.compare)
        return name, *(_key(getattr(value, field.name)) for field in compared)
    return (name,)


def _defines_order(kind: type) -> bool:
    own_classes = set(kind.__mro__) - {object, NoneType}
    return any("__lt__" in vars(own) for own in own_classes)


def _is_numpy_number(label: Hashable) -> bool:
    return isinstance(label, np.generic) and label.dtype.kind in "biufc"
