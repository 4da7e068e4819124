"""Reading the data frames of any library, through narwhals. Internal."""

from collections.abc import Hashable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np


class Frame:
    """A user's frame. Columns are read by position, since names can be anything."""

    def __init__(self, native: Any) -> None:
        self.native = native
        self.index: Any = None
        """The index of a library that has one."""
        self._ids: tuple[Frame, int] | None = None  # see `indexed_by`

        if nw.dependencies.is_pandas_like_dataframe(native):
            self.names: list[Any] = native.columns.tolist()
            self.index = native.index
            native = native.copy(deep=False)
            native.columns = range(len(self.names))  # narwhals refuses repeated names
        self._frame = nw.from_native(native, eager_only=True)
        if self.index is None:
            self.names = self._frame.columns
        self.shape = len(self._frame), len(self.names)

    @property
    def row_labels(self) -> list | None:
        """The column of ids or the index, if there is either."""
        if self._ids is not None:
            whole, position = self._ids
            return whole.column(position).to_list()
        return None if self.index is None else self.index.tolist()

    @property
    def has_named_rows(self) -> bool:
        """Whether the labels of the rows have a name, which a default index lacks."""
        return self._ids is not None or getattr(self.index, "name", None) is not None

    @property
    def has_named_header(self) -> bool:
        """Likewise for the columns."""
        return self.index is not None and any(self.native.columns.names)

    def in_pandas(self) -> str:
        """Return the code that makes X a pandas frame, with any ids as its index."""
        code = "X = X.to_pandas(); " if self.index is None else ""
        if self._ids is not None:
            whole, position = self._ids
            code += f"X = X.set_index({whole.names[position]!r}); "
        return code

    def column(self, position: int) -> nw.Series:
        """Return one column."""
        return _plain(self._frame[:, position])

    def indexed_by(self, position: int) -> "Frame":
        """Return the other columns, with this one as the labels of their rows."""
        others = [k for k in range(len(self.names)) if k != position]
        if self.index is None:
            rest = Frame(self._frame[:, others].to_native())
        else:
            rest = Frame(self.native.iloc[:, others])
        rest._ids = self, position
        return rest

    def is_numeric(self) -> bool:
        """Tell whether every column holds numbers."""
        return all(dtype.is_numeric() for dtype in self._frame.schema.values())

    def has_text(self) -> bool:
        """Tell whether any entry is a string."""
        dtypes = enumerate(self._frame.schema.values())
        columns = (self.column(k) for k, dtype in dtypes if not dtype.is_numeric())
        return any(isinstance(x, str) for column in columns for x in column.to_list())

    def has_temporal_column(self) -> bool:
        """Tell whether a column holds dates or durations."""
        return any(dtype.is_temporal() for dtype in self._frame.schema.values())

    def values(self) -> np.ndarray:
        """Return all columns in one array, which may be the frame's own memory."""
        values = self._frame.to_numpy() if self.names else np.empty(self.shape)
        return without_pandas_na(values)

    def with_values(self, values: np.ndarray) -> Any:
        """Return a new frame of the user's library, with the same labels and ids."""
        if self.index is not None:
            filled = type(self.native)(values, self.index, self.native.columns)
            if self._ids is not None:
                whole, k = self._ids
                filled.insert(k, whole.names[k], whole.native.iloc[:, k].array)
            return filled
        backend = self._frame.implementation
        columns = {name: values[:, k] for k, name in enumerate(self.names)}
        filled = nw.from_dict(columns, backend=backend)
        if self._ids is not None:
            whole, k = self._ids
            filled = filled.with_columns(whole._frame[:, k]).select(whole.names)
        return filled.to_native()

    def like(self, columns: dict[Any, np.ndarray]) -> Any:
        """Return a new frame of the user's library, from arrays of numbers or labels."""
        lists = {k: v.tolist() if v.dtype == object else v for k, v in columns.items()}
        return nw.from_dict(lists, backend=self._frame.implementation).to_native()

    def with_columns(self, columns: dict[str, np.ndarray]) -> Any:
        """Return a new frame with the user's rows and columns, and some more columns."""
        if taken := [name for name in columns if name in self.names]:
            raise ValueError(
                f"The frame has a column {taken[0]!r} already, which the result would "
                "replace. Rename it or drop it."
            )
        if self.index is not None:
            return self.native.assign(**columns)
        added = nw.from_native(self.like(columns), eager_only=True)
        return self._frame.with_columns(*added.iter_columns()).to_native()


def _plain(column: nw.Series) -> nw.Series:
    """Decode Arrow's dictionaries, and give its kinds of text one type."""
    native = column.to_native()
    if column.implementation.is_pyarrow():
        return nw.from_native(_plain_arrow(native), series_only=True)
    if hasattr(native.dtype, "pyarrow_dtype"):  # pandas, backed by Arrow
        import pandas as pd

        plain = _plain_arrow(native.array.__arrow_array__())
        series = pd.Series(pd.arrays.ArrowExtensionArray(plain), native.index)
        return nw.from_native(series, series_only=True)
    return column


def _plain_arrow(array: Any) -> Any:
    import pyarrow as pa

    kind = array.type
    if pa.types.is_dictionary(kind):
        chunks = [_plain_arrow(c.dictionary).take(c.indices) for c in array.chunks]
        return pa.chunked_array(chunks, None if chunks else kind.value_type)
    is_text = pa.types.is_string(kind) or pa.types.is_string_view(kind)
    return array.cast(pa.large_string()) if is_text else array


def as_frame(X: Any) -> Frame | None:
    """Wrap a frame, refuse a lazy one, and return None for anything else."""
    if isinstance(X, Frame):
        return X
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
    return _plain(wrapped) if isinstance(wrapped, nw.Series) else None


def column_names(X: Any) -> list | None:
    """Return the names of a frame's columns, and None for anything else."""
    return None if (frame := as_frame(X)) is None else frame.names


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
    is_alike = first.dtype == second.dtype
    if not is_alike or not is_hashed_natively:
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
