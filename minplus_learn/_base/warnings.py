"""Warnings that point at the user's code. Internal."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

_LIBRARIES = ("minplus_learn.", "sklearn.", "joblib.", "contextlib")
_MOST_SHOWN = 5


class DataWarning(UserWarning):
    """The category of all advice about your data.

    It says that some input looks wrong, or that the package dropped, replaced or had to
    guess at part of it. One filter silences all such advice, or makes it an error.

    .. versionadded:: 1.5

    Examples
    --------
    >>> import warnings
    >>> from minplus_learn import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)
    """


class _Shown:
    """The warnings that Python has shown, and by its filters would not show again.

    Python forgets them whenever ``catch_warnings`` is entered, which scikit-learn does in
    every fold of a search. We forget them only if the filters or the listener change.
    """

    def __init__(self) -> None:
        self._settings: tuple = ()
        self._keys: set[tuple] = set()

    def keys(self) -> set[tuple]:
        recorder = getattr(warnings, "_showwarnmsg_impl", None)
        settings = *warnings.filters, warnings.showwarning, recorder
        if settings != self._settings:
            self._settings, self._keys = settings, set()
        return self._keys


_shown = _Shown()


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's own line, however deep in the package or a Pipeline we are."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame = frame.f_back  # the stack is finite
    line = frame.f_code.co_filename, frame.f_lineno
    shown, registry = _shown.keys(), dict[Any, Any]()
    if (message, line) not in shown:
        module = frame.f_globals.get("__name__", "<string>")
        warnings.warn_explicit(message, category, *line, module, registry)
    if (message, category, frame.f_lineno) in registry:  # the filter is not "always"
        shown.add((message, line))


def listed(items: Sequence[Any], most: int = _MOST_SHOWN) -> str:
    """Name the first few of some items, for a message."""
    shown = ", ".join(map(repr, items[:most]))
    if len(items) > most:
        return f"{shown} and {len(items) - most:,} more"
    return shown
