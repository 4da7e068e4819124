"""A graph in parts, and the ways in which Dask moves data between them.

The nodes are hashed into *parts*. The edges from part i to part j are a *block*, and all
blocks of part i its *strip*. Whatever is known of the nodes is a list with one delayed
value for each part. Tasks change none of their inputs, so Dask can run any again.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import dask
import numpy as np

Parts = list[Any]

_WAVE_BYTES = 160 << 20  # of messages that every worker must hold at once
_LEAST_MESSAGES = 4  # in a wave, however large, since each wave copies every state


class Block(NamedTuple):
    """Edges in increasing order, whose ends are numbered within their own parts."""

    tails: np.ndarray
    heads: np.ndarray
    values: np.ndarray


Strip = tuple[Block, ...]
Absorb = Callable[[Block, Any, np.ndarray], None]


def task(function: Callable[..., Any], *arguments: Any) -> Any:
    """Delay one call."""
    return dask.delayed(function, pure=False)(*arguments)


def each(function: Callable[..., Any], *by_part: Sequence) -> Parts:
    """Delay a call for each part."""
    return [task(function, *arguments) for arguments in zip(*by_part, strict=True)]


def gather(function: Callable[..., Any], *by_part: Sequence) -> list:
    """Make a call for each part, and bring its small result to the client."""
    return list(dask.compute(*each(function, *by_part)))


def persist(parts: Parts) -> Parts:
    """Compute some values, leave them on the workers, and wait for them or an error."""
    parts = list(dask.persist(*parts))
    gather(lambda value: None, parts)
    return parts


def with_values(
    function: Callable[..., np.ndarray], strips: Parts, by_node: Parts
) -> Parts:
    """Give each block the values ``function(block, own part's, other part's)``."""
    new_strips = []
    for strip, own in zip(strips, by_node, strict=True):
        values = [
            task(_block_values, function, strip, j, own, theirs)
            for j, theirs in enumerate(by_node)
        ]
        new_strips.append(task(revalued, strip, values))
    return persist(new_strips)


def _block_values(
    function: Callable[..., np.ndarray], strip: Strip, j: int, own: Any, theirs: Any
) -> np.ndarray:
    return function(strip[j], own, theirs)


def revalued(strip: Strip, values: Iterable[np.ndarray]) -> Strip:
    """Return the same edges with other values, given for each block."""
    pairs = zip(strip, values, strict=True)
    return tuple(block._replace(values=own) for block, own in pairs)


def filled(value: np.generic, strip: Strip) -> Strip:
    """Return the same edges, all with one value."""
    return revalued(strip, (np.full(len(block.tails), value) for block in strip))


def row_sums(strip: Strip, n: int) -> np.ndarray:
    """Sum the values of each node's edges."""
    return np.sum([np.bincount(block.tails, block.values, n) for block in strip], axis=0)


def exchange(
    absorb: Absorb,
    states: Parts,
    strips: Parts,
    messages: Parts,
    message_bytes: Sequence[int],
) -> Parts:
    """Let each part ``absorb(block, message, state)`` the message of every part in turn.

    Messages go out in waves, so that a worker holds few at a time however many parts
    there are. Those of 0 bytes are left out.
    """
    for senders in _waves(message_bytes):
        wave = [messages[j] for j in senders]
        pairs = zip(states, strips, strict=True)
        states = persist(
            [task(_absorb_wave, absorb, *own, senders, *wave) for own in pairs]
        )
    return states


def _waves(message_bytes: Sequence[int]) -> Iterator[list[int]]:
    senders = np.flatnonzero(message_bytes)
    wave_bytes = max(_WAVE_BYTES, _LEAST_MESSAGES * max(message_bytes))
    wave_of = (np.cumsum(message_bytes)[senders] - 1) // wave_bytes
    return (senders[wave_of == wave].tolist() for wave in np.unique(wave_of))


def _absorb_wave(
    absorb: Absorb, state: np.ndarray, strip: Strip, senders: list[int], *messages: Any
) -> np.ndarray:
    state = state.copy()
    for j, message in zip(senders, messages, strict=True):
        absorb(strip[j], message, state)
    return state
