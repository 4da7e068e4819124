"""Warnings that point at the user's code. Internal."""

import inspect
import warnings
from collections.abc import Sequence
from typing import Any

_LIBRARIES = ("minplus_learn.", "sklearn.", "joblib.", "contextlib")
_MOST_SHOWN = 5


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the package or a Pipeline we are."""
    frame, level = inspect.currentframe(), 1
    # Each round goes one frame up the stack, which ends in None.
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listed(items: Sequence[Any], most: int = _MOST_SHOWN) -> str:
    """Name the first few of some items, for a message."""
    shown = ", ".join(map(repr, items[:most]))
    if len(items) > most:
        return f"{shown} and {len(items) - most:,} more"
    return shown
