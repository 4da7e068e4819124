"""Reading the data frames of any library, through narwhals. Internal."""

from collections.abc import Hashable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np


class Frame:
    """A user's frame. Columns are read by position, since names can be anything."""

    def __init__(self, native: Any) -> None:
        self.index: Any = None
        """The labels of the rows, in a library that has them."""

        self._native = native
        if nw.dependencies.is_pandas_like_dataframe(native):
            self.names: list[Any] = native.columns.tolist()
            self.index = native.index
            native = native.copy(deep=False)
            native.columns = range(len(self.names))  # narwhals refuses repeated names
        self._frame = nw.from_native(native, eager_only=True)
        if self.index is None:
            self.names = self._frame.columns
        self.shape = len(self._frame), len(self.names)

    def column(self, position: int) -> nw.Series:
        """Return one column."""
        return self._frame[:, position]

    def is_numeric(self) -> bool:
        """Tell whether every column holds numbers."""
        return all(dtype.is_numeric() for dtype in self._frame.schema.values())

    def has_temporal_column(self) -> bool:
        """Tell whether a column holds dates or durations."""
        return any(dtype.is_temporal() for dtype in self._frame.schema.values())

    def values(self) -> np.ndarray:
        """Return all columns in one array, which may be the frame's own memory."""
        values = self._frame.to_numpy() if self.names else np.empty(self.shape)
        return without_pandas_na(values)

    def with_values(self, values: np.ndarray) -> Any:
        """Return a new frame of the user's library, with the same labels."""
        if self.index is not None:
            return type(self._native)(values, self.index, self._native.columns)
        backend = self._frame.implementation
        return nw.from_numpy(values, self.names, backend=backend).to_native()


def as_frame(X: Any) -> Frame | None:
    """Wrap a frame, refuse a lazy one, and return None for anything else."""
    if isinstance(X, np.ndarray | list | tuple):
        return None
    if nw.dependencies.is_pandas_like_dataframe(X):
        return Frame(X)
    is_dask = hasattr(X, "__dask_graph__")  # narwhals may need a plugin to read those
    wrapped = X if is_dask else nw.from_native(X, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame) or (is_dask and hasattr(X, "columns")):
        raise TypeError(
            f"A lazy {type(X).__name__} holds no data yet. Collect it first, with "
            "frame.collect(), or with frame.compute() in Dask."
        )
    if not isinstance(wrapped, nw.DataFrame):
        return None
    return Frame(X)


def without_pandas_na(values: np.ndarray) -> np.ndarray:
    """Replace `pandas.NA`, which `float` refuses, by NaN. It copies only objects."""
    if values.dtype != object:
        return values
    absent = np.frompyfunc(lambda x: type(x).__name__ == "NAType", 1, 1)(values)
    return np.where(np.asarray(absent, bool), np.nan, values)


def as_column(X: Any) -> nw.Series | None:
    """Wrap a Series, or the only column of a frame. Return None for anything else."""
    if (frame := as_frame(X)) is not None:
        return frame.column(0) if frame.shape[1] == 1 else None
    wrapped = nw.from_native(X, allow_series=True, pass_through=True)
    return wrapped if isinstance(wrapped, nw.Series) else None


def row_labels(X: Any) -> Any:
    """Return the index of a pandas frame or Series, and None for anything else."""
    if nw.dependencies.is_pandas_like_series(X):
        return X.index
    return None if (frame := as_frame(X)) is None else frame.index


def labels_in(column: nw.Series) -> np.ndarray:
    """Return a column's values: as integers if they are, and else as Python objects."""
    if column.dtype.is_integer() and not column.null_count():
        return column.to_numpy()
    return np.fromiter(column.to_list(), object, len(column))


def is_missing(column: nw.Series) -> np.ndarray:
    """Mark the nulls and the NaN of a column."""
    if column.dtype.is_float():
        return np.isnan(column.cast(nw.Float64).to_numpy())
    return column.is_null().to_numpy()


def first_value(column: nw.Series) -> Any:
    """Return the first value of a column that is not null, or None."""
    return next(iter(column.drop_nulls().head(1).to_list()), None)


def number_labels(first: nw.Series, second: nw.Series) -> tuple[list, np.ndarray]:
    """Return the distinct labels of two columns, and the number of each entry's label.

    The numbers are those of the first column and then of the second. Labels of different
    types are compared as Python does, since a common type could merge or round them.
    """
    first, second = _without_categories(first), _without_categories(second)
    is_hashed_natively = first.dtype == nw.String or first.dtype.is_integer()
    if first.dtype != second.dtype or not is_hashed_natively:
        seen: dict[Hashable, int] = {}
        labels = first.to_list() + second.to_list()
        numbers = [seen.setdefault(label, len(seen)) for label in labels]
        return list(seen), np.array(numbers, np.intp)
    entries = nw.concat([column.alias("label").to_frame() for column in (first, second)])
    if entries.implementation.is_pandas():  # twice as quick as its join
        by_entry, found = entries["label"].to_native().factorize()
        return found.tolist(), by_entry
    distinct = entries["label"].unique().to_frame().with_row_index("number")
    joined = entries.with_row_index("entry").join(distinct, on="label", how="left")
    by_entry = np.empty(len(entries), np.intp)
    by_entry[joined["entry"].to_numpy()] = joined["number"].to_numpy()
    return distinct["label"].to_list(), by_entry


def _without_categories(column: nw.Series) -> nw.Series:
    """Spell out categories that are text: two columns need not number them alike."""
    if column.dtype not in (nw.Categorical, nw.Enum):
        return column
    is_text = all(isinstance(label, str) for label in column.unique().to_list())
    return column.cast(nw.String) if is_text else column
