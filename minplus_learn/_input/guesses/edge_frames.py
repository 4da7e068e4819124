"""Guessing whether a frame lists edges or is a matrix."""

import numpy as np

from ..._data.frames import Frame
from ..edges import ENDS, spellings
from ..names import as_text

_FEWEST_TO_SHOW_SYMMETRY = 3  # two edges in a row, (0, 1) and (1, 2), are symmetric too


def is_edge_frame(frame: Frame) -> bool:
    """Tell a frame of edges from a matrix, even one with nodes of those two names."""
    if not all(spellings(end, frame.names) for end in ENDS):
        return False
    n_rows, n_columns = frame.shape
    if n_rows != n_columns or not frame.is_numeric():
        return True
    if frame.index is not None and set(as_text(frame.index)) == set(as_text(frame.names)):
        return False
    values = frame.values().astype(float)
    is_symmetric = np.allclose(values, values.T, equal_nan=True)
    has_diagonal = np.nan_to_num(values.diagonal()).any()
    return has_diagonal and not (is_symmetric and n_rows >= _FEWEST_TO_SHOW_SYMMETRY)
