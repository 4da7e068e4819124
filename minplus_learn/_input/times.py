"""Reading a column of times: numbers, durations, dates in any zone, or ISO text."""

import re
from collections.abc import Hashable
from datetime import UTC, date, datetime, timedelta
from numbers import Real
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from .._data.frames import is_missing

_MICROSECONDS = 10**6
_YEAR_FIRST = re.compile(r"^(\d{4})/(\d\d)/(\d\d)")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBERS, _ZONED, _UNZONED = "numbers", "dates with a zone", "dates with no zone"


class Times(NamedTuple):
    """A column of times. Dates are whole microseconds, which float64 holds exactly."""

    values: np.ndarray  # NaN where missing
    kinds: set[str]
    spacing: float = 0.0  # between neighbouring values, if the column is float32

    @property
    def per_unit(self) -> int:
        """What the values are divided by, to give the log's own unit or seconds."""
        return 1 if self.kinds <= {_NUMBERS} else _MICROSECONDS


def read_times(column: nw.Series, name: Hashable) -> Times:
    """Read a column, or name the first entry that is no time."""
    is_known, values = ~is_missing(column), np.full(len(column), np.nan)
    known = column if is_known.all() else column[np.flatnonzero(is_known)]
    if not len(known):
        return Times(values, set())
    if known.dtype.is_numeric():
        values[is_known], kinds = known.cast(nw.Float64).to_numpy(), {_NUMBERS}
    elif isinstance(known.dtype, nw.Datetime):
        values[is_known] = known.dt.timestamp("us").to_numpy()
        kinds = {_ZONED if known.dtype.time_zone else _UNZONED}
    else:
        entries = known.to_list()
        read = {entry: _read_entry(entry, name) for entry in dict.fromkeys(entries)}
        values[is_known] = [read[entry][0] for entry in entries]
        kinds = {kind for _, kind in read.values() if kind}
    if np.isinf(values).any():
        raise ValueError(f"Column {name!r} holds infinity. Leave an unknown time empty.")
    if known.dtype == nw.Float32:
        largest = np.float32(np.nanmax(np.abs(values)))
        return Times(values, kinds, float(np.spacing(largest)))
    return Times(values, kinds)


def _read_entry(entry: Any, name: Hashable) -> tuple[float, str | None]:
    moment = _parsed(entry.strip()) if isinstance(entry, str) else entry
    if isinstance(moment, Real) and not isinstance(moment, bool):
        return float(moment), None if np.isnan(float(moment)) else _NUMBERS
    if isinstance(moment, timedelta):
        return moment.total_seconds(), _NUMBERS
    if isinstance(moment, date):
        moment = datetime.fromisoformat(moment.isoformat())
        since = moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH
        return since / since.resolution, _ZONED if moment.tzinfo else _UNZONED
    raise ValueError(
        f"Column {name!r} holds {entry!r}, which is neither a number nor an ISO date "
        "such as '2024-03-01 17:30:00'. Other dates are ambiguous, since the day or the "
        "month may come first. Convert the column with its own format, as in "
        f'pandas.to_datetime(log[{name!r}], format="%d/%m/%Y %H:%M:%S").'
    )


def _parsed(text: str) -> float | datetime | None:
    try:
        return float(text or "nan")
    except ValueError:
        iso = _YEAR_FIRST.sub(r"\1-\2-\3", text).replace(" UTC", "Z")
    try:
        return datetime.fromisoformat(iso)
    except ValueError:
        return None
