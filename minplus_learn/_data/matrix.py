"""A user's matrix, as the diagnostics see it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Matrix:
    """Values, with the labels of a frame or else the numbers of their lines."""

    values: np.ndarray  # may be the caller's own memory
    rows: Sequence
    columns: Sequence
    to_pandas: str = field(default="X = pandas.DataFrame(X); ", kw_only=True)
    """The code by which the user would make X a pandas frame with these labels."""

    def cell(self, i: int, j: int) -> tuple:
        """Name one entry."""
        return self.rows[i], self.columns[j]
