"""A binary min-heap of the numbers 0 to n - 1, whose keys can change."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, int64

ABSENT = -1


class Heap(NamedTuple):
    """The arrays of a heap. Its callers keep its size, which stays in a register."""

    keys: np.ndarray  # (n,): by slot in the heap
    items: np.ndarray  # (n,): likewise
    slots: np.ndarray  # (n,): by item, or `ABSENT`


def empty_heap(n: int) -> Heap:
    """Allocate a heap for n items."""
    return Heap(np.empty(n), np.empty(n, np.int32), np.full(n, ABSENT, np.int32))


@inlined
def push(heap: Heap, size: int, item: int, key: float) -> int:
    """Add an item, or lower its key. Return the new size."""
    keys, items, slots = heap
    slot = int64(slots[item])
    if slot == ABSENT:
        slot = int64(size)
        size += 1
    while slot > 0:
        parent = (slot - 1) >> 1
        if keys[parent] <= key:
            break
        keys[slot], items[slot] = keys[parent], items[parent]
        slots[items[slot]] = slot
        slot = parent
    keys[slot], items[slot], slots[item] = key, item, slot
    return size


@inlined
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the item with the least key. Return it, and the new size."""
    keys, items, slots = heap
    least = items[0]
    size -= 1
    key, item, slot = keys[size], items[size], 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += keys[child + 1] < keys[child]  # at worst this reads the old last key
        if key <= keys[child]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slots[items[slot]] = slot
        slot = child
    keys[slot], items[slot], slots[item] = key, item, slot
    slots[least] = ABSENT
    return least, size
