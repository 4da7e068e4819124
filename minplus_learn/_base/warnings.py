"""Warnings that point at the user's code. Internal."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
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


_shown: set[tuple] = set()
"""The warnings that Python has shown, and by its filters would not show again.

Python forgets them whenever ``catch_warnings`` is entered, which scikit-learn does in
every fold of a search. Here they count as new only under other filters or listeners.
"""


_is_silenced = ContextVar("is_silenced", default=False)


@contextmanager
def silenced_advice() -> Iterator[None]:
    """Give no advice about data in this thread. A filter would affect all threads."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's own line, however deep in the package or a Pipeline we are."""
    if category is DataWarning and _is_silenced.get():
        return
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame = frame.f_back  # the stack is finite
    line, registry = (frame.f_code.co_filename, frame.f_lineno), dict[Any, Any]()
    filters = tuple(each for each in warnings.filters if issubclass(category, each[2]))
    listeners = warnings.showwarning, getattr(warnings, "_showwarnmsg_impl", None)
    key = message, line, filters, listeners
    if key not in _shown:
        module = frame.f_globals.get("__name__", "<string>")
        warnings.warn_explicit(message, category, *line, module, registry)
    if (message, category, frame.f_lineno) in registry:  # the filter is not "always"
        _shown.add(key)


def listed(items: Sequence[Any], most: int = _MOST_SHOWN) -> str:
    """Name the first few of some items, for a message."""
    shown = ", ".join(map(repr, items[:most]))
    if len(items) > most:
        return f"{shown} and {len(items) - most:,} more"
    return shown
