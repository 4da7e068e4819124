"""Filling the gaps of a wide table of distances."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._arrays import FLOATS, with_nan
from .._axes import as_text
from .._frames import Frame, as_frame
from .._warnings import listed
from ..graph._edges import label_array
from ._distance_regressor import DistanceRegressor
from ._input import axis_labels
from ._long_table import report_long_table


def complete_table(table: Any, **params: Any) -> Any:
    """Fill the NaN of a table of distances, with a `DistanceRegressor`.

    Parameters
    ----------
    table : array-like or data frame of shape (n_origins, n_destinations)
        Measured distances, with NaN for the others. Infinity means no route: it stays,
        and the fit ignores it. A frame's labels say which rows and columns are the same
        place. Without labels, row i and column i are one place if the table is square
        and has only zeros or NaN on its diagonal.
    params : dict
        The parameters of the `DistanceRegressor`, as keywords.

    Returns
    -------
    ndarray or data frame
        A new table of the same kind, in which every known entry is unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> from minplus_learn import complete_table
    >>> miles = abs(np.arange(20.0) - np.arange(20.0)[:, None])  # along one road
    >>> miles[3, 12] = miles[12, 3] = np.nan
    >>> float(complete_table(miles, random_state=0)[3, 12].round())
    9.0
    """
    model, frame = DistanceRegressor(**params), as_frame(table)
    model._request()
    report_long_table(table, refuse=False)
    values = check_array(
        with_nan(table), dtype=FLOATS, ensure_all_finite=False, copy=True
    )
    if np.any(values < 0):
        labels = axis_labels(table, values.shape)
        cells = [labels.cell(*cell) for cell in np.argwhere(values < 0).tolist()]
        raise ValueError(
            f"The table has a negative distance at {listed(cells)}. Write NaN for a pair "
            "that was not measured, and infinity for one that has no route."
        )
    is_gap = np.isnan(values)
    if is_gap.any():
        origins, destinations = _places(values, frame)

        def pairs(cells: np.ndarray) -> np.ndarray:
            rows, columns = np.nonzero(cells)
            return np.column_stack([origins[rows], destinations[columns]])

        is_measured = np.isfinite(values)
        if not is_measured.any():
            raise ValueError("The table has no finite entry, so there is nothing to fit.")
        model.fit(pairs(is_measured), values[is_measured])
        values[is_gap] = model.predict(pairs(is_gap))
    return values if frame is None else frame.with_values(values)


def _places(values: np.ndarray, frame: Frame | None) -> tuple[np.ndarray, np.ndarray]:
    """Return a label for the place of each row, and of each column."""
    n, m = values.shape
    names = list(range(m)) if frame is None else frame.names
    if frame is not None and frame.index is not None:
        rows = frame.index.tolist()
        is_numbered = rows == list(range(n)) and frame.index.name is None
        is_shared = set(as_text(rows)) & set(as_text(names))
        if not is_numbered or (is_shared and names != list(range(m))):
            # A file spells its header as text, so "7" there is the 7 of the index.
            by_text = dict(zip(as_text(rows), rows, strict=True))
            columns = list(map(by_text.get, as_text(names), names))
            return label_array(rows), label_array(columns)
    if n == m and not np.nan_to_num(values.diagonal()).any():
        return label_array(names), label_array(names)
    origins = label_array([f"row {i}" for i in range(n)])
    return origins, label_array([f"column {name}" for name in names])
