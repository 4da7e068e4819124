"""Our own type for a log of runs."""

from typing import NamedTuple

import numpy as np

from .frames import Frame
from .labels import NodeIndex

_SAMPLED_RUNS = 100


class Log(NamedTuple):
    """A log as tables, with a row for each step and a column for each run."""

    starts: np.ndarray  # of the first try, since the start of the run; NaN if unknown
    ends: np.ndarray  # of the last try
    pauses: np.ndarray  # the time between the tries
    steps: np.ndarray  # the labels
    runs: np.ndarray
    frame: Frame
    cells: np.ndarray  # (2, n_rows): the step and the run of each row of the frame
    tries: np.ndarray  # (2, n_rows): its start and its end
    is_kept: np.ndarray  # whether it counts
    names: list  # of the columns of runs and of steps, as the frame spells them
    unit: str  # of the times

    def with_steps(self, steps: np.ndarray) -> "Log":
        """Order the tables by some steps, which include all of the log's own."""
        rows = NodeIndex(self.steps).search(steps)
        starts, ends, pauses = self.starts[rows], self.ends[rows], self.pauses[rows]
        starts[rows < 0] = ends[rows < 0] = np.nan
        pauses[rows < 0] = 0
        numbers = NodeIndex(steps).search(self.steps)
        cells = np.array([numbers[self.cells[0]], self.cells[1]])
        return self._replace(
            starts=starts, ends=ends, pauses=pauses, steps=steps, cells=cells
        )

    def sample(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the starts and the ends of a few evenly spaced runs."""
        stride = 1 + (len(self.runs) - 1) // _SAMPLED_RUNS
        return self.starts[:, ::stride], self.ends[:, ::stride]
