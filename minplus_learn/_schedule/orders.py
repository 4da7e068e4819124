"""Which steps end before which others start."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import CACHED_ENTRIES, row_blocks

ODD_SHARE = 0.02  # of the runs, which may contradict a dependency
_OUTVOTING = 3  # among this many runs or more, one may do so in any case


class Orders(NamedTuple):
    """Entry (b, a) of each table is about step a ending before step b starts."""

    contradictions: np.ndarray  # the runs in which it did not
    is_broken: np.ndarray  # too many runs contradict it
    is_possible: np.ndarray  # it was seen, is not broken, and agrees with the sequence
    sequence: np.ndarray  # the steps, each after all that it may wait for


def find_orders(
    starts: np.ndarray, ends: np.ndarray, declared: np.ndarray, tolerance: float
) -> Orders:
    """Compare every pair of steps in every run."""
    n_steps, n_runs = starts.shape
    contradictions = np.zeros((n_steps, n_steps), np.int32)
    for block in row_blocks(n_steps, n_runs, CACHED_ENTRIES):
        for step, own in enumerate(starts + tolerance):
            contradictions[step, block] = np.sum(
                ends[block] > own, axis=1, dtype=np.int32
            )
    has_start, has_end = (
        np.isfinite(table).astype(np.float32) for table in (starts, ends)
    )
    together = has_start @ has_end.T
    is_broken = contradictions > np.maximum(ODD_SHARE * together, together >= _OUTVOTING)
    precedes = (together > 0) & ~is_broken
    sequence = _in_sequence(precedes & ~precedes.T, declared)
    position = sequence.argsort()
    is_possible = precedes & (position < position[:, None])
    return Orders(contradictions, is_broken, is_possible, sequence)


def _in_sequence(precedes: np.ndarray, declared: np.ndarray) -> np.ndarray:
    """Sort the steps topologically. In a cycle, the one that breaks least goes first."""
    weights = precedes + len(precedes) * declared.astype(np.int32)
    unplaced = weights.sum(axis=1, dtype=float)
    sequence = np.empty(len(precedes), np.intp)
    for position in range(len(sequence)):
        sequence[position] = step = unplaced.argmin()
        unplaced -= weights[:, step]
        unplaced[step] = np.inf
    return sequence
