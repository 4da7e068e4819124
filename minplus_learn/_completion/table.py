"""Filling the gaps of a wide table of distances."""

from typing import Any

import numpy as np

from .._diagnostics.advice import advise_on_gappy_table
from .._input.guesses.location_misfit import Trips
from .._input.measured import name_places, read_table_with_gaps, relabelled
from .estimator import DistanceRegressor


def complete_table(table: Any, **params: Any) -> Any:
    """Fill the gaps in a table of distances, using a `DistanceRegressor`.

    Read more in the :doc:`guide </guide/tables>`.

    .. versionadded:: 1.2

    Parameters
    ----------
    table : array-like or data frame of shape (n_origins, n_destinations)
        The measured distances, with NaN in the gaps. Infinity means that there is no
        route. It stays in the table, and the fit ignores it.

        In a frame, a row and a column with the same label are the same place. The labels
        of the rows may also be in a first column of ids. In a table without labels, row i
        and column i are the same place if the diagonal holds only zeros or NaN.
    params : dict
        Keyword arguments for `DistanceRegressor`. Pass ``locations`` if you have them. An
        array of locations needs one row for each row of the table.

    Returns
    -------
    ndarray or data frame
        A new table of the same type, with its gaps filled. Every known entry is
        unchanged, even one that `DistanceRegressor` would treat as an outlier.

    Examples
    --------
    >>> import numpy as np
    >>> from minplus_learn import complete_table
    >>> miles = abs(np.arange(20.0) - np.arange(20.0)[:, None])  # along one road
    >>> miles[3, 12] = miles[12, 3] = np.nan
    >>> float(complete_table(miles, random_state=0)[3, 12].round())
    9.0
    """
    model = DistanceRegressor(**params)
    model._request()
    given = read_table_with_gaps(table)
    advise_on_gappy_table(given)
    values = given.values
    is_gap, is_measured = np.isnan(values), np.isfinite(values)
    if is_gap.any():
        if not is_measured.any():
            raise ValueError("The table has no finite entry, so there is nothing to fit.")
        origins, destinations = name_places(given)
        rows, columns = np.nonzero(is_measured)
        pairs = np.column_stack([origins[rows], destinations[columns]])
        y = np.maximum(values[is_measured], 0)
        if model.locations is not None:
            trips = Trips(pairs[:, 0], pairs[:, 1], y)
            model.locations = relabelled(model.locations, origins, destinations, trips)
        model._fit(pairs, y, None, keeps_outliers=True)
        estimates = model._query(origins[:, None], destinations).distances(wanted=is_gap)
        np.copyto(values, estimates, where=is_gap)
    return values if given.frame is None else given.frame.with_values(values)
