"""A binary min-heap of the numbers 0 to n - 1, whose keys can change."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, int64

ABSENT = -1


class Heap(NamedTuple):
    """The arrays of a heap. Its callers keep its size, which stays in a register."""

    keys: np.ndarray  # (n,): by place in the heap
    items: np.ndarray  # (n,): likewise
    places: np.ndarray  # (n,): by item, or `ABSENT`


def empty_heap(n: int) -> Heap:
    """Allocate a heap for n items."""
    return Heap(np.empty(n), np.empty(n, np.int32), np.full(n, ABSENT, np.int32))


@inlined
def push(heap: Heap, size: int, item: int, key: float) -> int:
    """Add an item, or lower its key. Return the new size."""
    keys, items, places = heap
    place = int64(places[item])
    if place == ABSENT:
        place = int64(size)
        size += 1
    while place > 0:
        parent = (place - 1) >> 1
        if keys[parent] <= key:
            break
        keys[place], items[place] = keys[parent], items[parent]
        places[items[place]] = place
        place = parent
    keys[place], items[place], places[item] = key, item, place
    return size


@inlined
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the item with the least key. Return it, and the new size."""
    keys, items, places = heap
    least = items[0]
    size -= 1
    key, item, place = keys[size], items[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += keys[child + 1] < keys[child]  # at worst this reads the old last key
        if key <= keys[child]:
            break
        keys[place], items[place] = keys[child], items[child]
        places[items[place]] = place
        place = child
    keys[place], items[place], places[item] = key, item, place
    places[least] = ABSENT
    return least, size
