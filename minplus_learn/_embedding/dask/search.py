"""Shortest paths and components of a graph in parts, by rounds of relaxation.

In each round, every node takes the best offer of its neighbours: a min-plus product of
blocks. Only the rows that changed in the round before are sent.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np

from ..._kernels.compiling.jit import read_only
from ..._kernels.search.blocks import relax
from .parts import Block, Parts, Strip, each, exchange, filled, gather, persist, revalued

BATCH = 32
"""Landmarks that are searched from together."""

_MOST_HOPS = 100  # rounds of the search for components
_MOST_ROUNDS = 3 * _MOST_HOPS  # a shortest path may take more edges than the fewest
_UNREACHED = (1 << 15) - 1  # so that a sum of two fits in 16 bits
_LONGEST_CODE = 0.9 * _UNREACHED  # leaves room for lengths that are rounded up
_STEPS_PER_EDGE = 16  # at least, in a typical one


class Code(NamedTuple):
    """How distances are stored: as whole numbers of a step, or else as floats."""

    step: float
    dtype: Any
    unreached: float

    def strip(self, strip: Strip) -> Strip:
        """Encode some lengths."""
        rounded = np.round if self.unreached < np.inf else np.asarray
        limit = min(self.unreached, float(np.finfo(np.float32).max))
        values = (np.minimum(rounded(block.values / self.step), limit) for block in strip)
        return revalued(strip, (own.astype(self.dtype) for own in values))


class _Changes(NamedTuple):
    """A part's message in one round."""

    has_changed: np.ndarray  # for each of its nodes
    rows: np.ndarray  # of the nodes that have


def float_code(unit: float) -> Code:
    """Return the code that loses least."""
    return Code(unit, np.float32, np.inf)


def narrowest_code(longest: float, unit: float) -> Code:
    """Use 16 bits if they hold the longest distance, which is in typical edges."""
    step = 2.0 ** math.ceil(math.log2(max(longest, 1) / _LONGEST_CODE))
    if step > 1 / _STEPS_PER_EDGE:
        return float_code(unit)
    return Code(step * unit, np.uint16, _UNREACHED)


def components(strips: Parts, offsets: list[int]) -> Parts:
    """Return for each node the least number in its component, that of its *root*."""
    costless = persist(each(partial(filled, np.int8(0)), strips))
    numbers = each(_numbers, offsets[:-1], offsets[1:])
    least = _settled(numbers, costless, np.inf, _MOST_HOPS)
    return persist(each(lambda column: column[:, 0].astype(np.int64), least))


def _numbers(start: int, stop: int) -> np.ndarray:
    return np.arange(start, stop, dtype=float)[:, None]


def from_roots(strips: Parts, roots: Parts, offsets: list[int], unit: float) -> Parts:
    """Return each node's distance from its root, as a column, in some unit."""
    coded = persist(each(float_code(unit).strip, strips))
    starts = each(_root_rows, roots, offsets[:-1])
    return _settled(starts, coded, np.inf, _MOST_ROUNDS)


def _root_rows(roots: np.ndarray, offset: int) -> np.ndarray:
    is_root = roots == offset + np.arange(len(roots))
    return np.where(is_root, 0, np.inf).astype(np.float32)[:, None]


def from_landmarks(
    coded: Parts, offsets: list[int], landmarks: np.ndarray, code: Code
) -> Parts:
    """Return each node's distances from a batch of landmarks, in a code."""
    starts = each(partial(_landmark_rows, landmarks, code), offsets[:-1], offsets[1:])
    return _settled(starts, coded, code.unreached, _MOST_ROUNDS)


def _landmark_rows(
    landmarks: np.ndarray, code: Code, start: int, stop: int
) -> np.ndarray:
    rows = np.full((stop - start, len(landmarks)), code.unreached, code.dtype)
    here = np.flatnonzero((start <= landmarks) & (landmarks < stop))
    rows[landmarks[here] - start, here] = 0
    return rows


def _settled(states: Parts, strips: Parts, unreached: float, most_rounds: int) -> Parts:
    """Relax the edges until no row changes."""
    states, before = persist(states), [unreached] * len(states)
    for _ in range(most_rounds):
        messages = list(dask.persist(*each(_changes, states, before)))
        sizes = gather(lambda message: message.rows.nbytes, messages)
        if not any(sizes):
            return states
        before, states = states, exchange(_relax, states, strips, messages, sizes)
    raise ValueError(
        f"The graph has shortest paths of more than {most_rounds} edges, as a road map "
        "does, and each edge costs a round of messages. Fit NodeEmbedding on one machine "
        "instead: it has a quick search for such graphs."
    )


def _changes(rows: np.ndarray, before: np.ndarray | float) -> _Changes:
    has_changed = (rows != before).any(axis=1)
    return _Changes(has_changed, rows if has_changed.all() else rows[has_changed])


def _relax(block: Block, message: _Changes, out: np.ndarray) -> None:
    has_changed, rows = message
    row_of = np.where(has_changed, has_changed.cumsum(dtype=np.int32) - 1, -1)
    tails, heads, lengths = map(read_only, block)
    relax(tails, heads, lengths, row_of, read_only(rows), out)
