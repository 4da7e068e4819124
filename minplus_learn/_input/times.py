"""Reading a column of times: numbers, durations, dates in any zone, or ISO text."""

import re
from collections.abc import Hashable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from .._data.frames import first_value, is_missing

_MICROSECONDS = 10**6
_YEAR_FIRST = re.compile(r"^(\d{4})/(\d\d)/(\d\d)")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NEVER = (datetime(2200, 1, 1, tzinfo=UTC) - _EPOCH).total_seconds() * _MICROSECONDS
_PACKED_FORMATS = {
    8: "%Y%m%d",
    12: "%Y%m%d%H%M",
    14: "%Y%m%d%H%M%S",
    17: "%Y%m%d%H%M%S%f",
}
_PACKED_YEARS = range(1970, 2100)
_FEWEST_PACKED, _SAMPLED = 3, 200  # fewer numbers may look like dates by chance
_NUMBERS, _ZONED, _UNZONED = "numbers", "dates with a zone", "dates with no zone"


class Times(NamedTuple):
    """A column of times. Dates are whole microseconds, which float64 holds exactly."""

    values: np.ndarray  # NaN where missing
    kinds: set[str]
    spacing: float = 0.0  # between neighbouring values, if the column is float32
    unit: str | None = None  # if the column says it

    @property
    def per_unit(self) -> int:
        """What the values are divided by, to give the log's own unit or seconds."""
        return 1 if self.kinds <= {_NUMBERS} else _MICROSECONDS

    def is_placeholder(self) -> np.ndarray:
        """Mark the dates that stand for "never", such as 9999-12-31."""
        return (self.values >= _NEVER) & (_NUMBERS not in self.kinds)


def read_times(column: nw.Series, name: Hashable) -> Times:
    """Read a column, or name the first entry that is no time."""
    is_known, values = ~is_missing(column), np.full(len(column), np.nan)
    known = column if is_known.all() else column[np.flatnonzero(is_known)]
    if not len(known):
        return Times(values, set())
    if known.dtype.is_numeric():
        values[is_known], kinds = known.to_numpy(), {_NUMBERS}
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
    if kinds != {_NUMBERS} or isinstance(first_value(known), timedelta):
        return Times(values, kinds, unit="seconds")
    _refuse_packed_dates(values, name)
    if known.dtype == nw.Float32:
        largest = np.float32(np.nanmax(np.abs(values)))
        return Times(values, kinds, float(np.spacing(largest)))
    return Times(values, kinds)


def _refuse_packed_dates(values: np.ndarray, name: Hashable) -> None:
    """Refuse numbers such as 20260101000230, whose differences are not durations."""
    distinct = np.unique(values[values > 0])
    texts = [f"{int(value)}" for value in distinct[:: 1 + len(distinct) // _SAMPLED]]
    if len(texts) < _FEWEST_PACKED or len(texts[0]) not in _PACKED_FORMATS:
        return
    pattern = _PACKED_FORMATS[len(texts[0])]
    try:
        years = [datetime.strptime(text, pattern).year for text in texts]
    except ValueError:
        return
    if all(year in _PACKED_YEARS for year in years):
        raise ValueError(
            f"Column {name!r} holds numbers such as {texts[0]}, which look like dates "
            "without their separators. Convert it, as in "
            f'pandas.to_datetime(log[{name!r}].astype(str), format="{pattern}"). If they '
            "are plain numbers, subtract the earliest time from all."
        )


def _read_entry(entry: Any, name: Hashable) -> tuple[float, str | None]:
    moment = _parsed(entry.strip()) if isinstance(entry, str) else entry
    if isinstance(moment, Real | Decimal) and not isinstance(moment, bool):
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
