"""Contraction hierarchies (Geisberger et al., 2008).

Nodes are removed one by one, the least important first. Where a removed node lay on the
only shortest path between two neighbours, a *shortcut* joins them. A path that shows a
shortcut to be needless is its *witness*.
"""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import helper, inlined, int64, kernel, uint32, uint64
from .heap import ABSENT, Heap, pop, push

MOST_NEIGHBOURS = 48
"""A node with more is left in the core: it would need up to their square in shortcuts."""

_HUB_DEGREE = 1000  # a hub's list is too slow to edit, so its neighbours stay too
# A witness search that stops early costs only a needless shortcut.
_SETTLED_TO_RATE, _SETTLED_TO_CONTRACT = 20, 120
_DEPTH_WEIGHT = 0.5  # of a node's depth in the hierarchy, against its shortcuts per edge


class Overlay(NamedTuple):
    """A shrinking graph. Node v's neighbours are ``start[v] : start[v] + degree[v]``.

    A contracted node keeps the list that it had then, which leads up the hierarchy.
    """

    start: np.ndarray  # (n + 1,); the last is the first unused slot
    degree: np.ndarray  # (n,)
    room: np.ndarray  # (n,): the slots that each node owns
    neighbour: np.ndarray  # (slots,)
    length: np.ndarray  # (slots, 2): to the neighbour and back; infinite for no edge
    hops: np.ndarray  # (slots,): the original edges behind each
    depth: np.ndarray  # (n,): the longest chain of contracted nodes below each
    directed: bool


class Witnesses(NamedTuple):
    """Scratch for witness searches."""

    heap: Heap
    distance: np.ndarray  # (n,), infinite between searches
    touched: np.ndarray  # (n,)
    shortcuts: np.ndarray  # (MOST_NEIGHBOURS ** 2, 2): slots of the two edges of each


@kernel
def contract_nodes(
    graph: Overlay,
    scratch: Witnesses,
    queue: Heap,
    order: np.ndarray,
    n_rated: int,
    n_done: int,
    n_steps: int,
) -> tuple[int, int, bool]:
    """Take ``n_steps`` steps, or fewer if the rest of the nodes should stay.

    The first n steps each rate a node and put it in ``queue``. Later ones contract the
    best, and append it to ``order``, until that is full. Returns the new counts of rated
    and of contracted nodes, and whether to go on.
    """
    n = len(graph.degree)
    for _ in range(n_steps):
        if n_done == len(order):
            return n_rated, n_done, False
        if n_rated < n:
            v, size = n_rated, n_rated - n_done
            n_rated += 1
            may_contract = False
        else:
            if queue.keys[0] == np.inf:
                return n_rated, n_done, False
            v, size = pop(queue, n - n_done)
            may_contract = True

        # Ratings go stale as neighbours are contracted, so rate the best one again.
        rating = _rating(graph, scratch, v)
        if not may_contract or rating == np.inf or (size and rating > queue.keys[0]):
            push(queue, size, v, rating)
            continue
        if not _contract(graph, scratch, v):
            return n_rated, n_done, False
        order[n_done] = v
        n_done += 1
    return n_rated, n_done, True


@helper
def _rating(graph: Overlay, scratch: Witnesses, v: int) -> float:
    """Rate a node by its depth and the graph's growth without it: low is good."""
    if graph.degree[v] > MOST_NEIGHBOURS:
        return np.inf
    removed_hops = 1.0
    for slot in range(graph.start[v], graph.start[v] + graph.degree[v]):
        if graph.degree[graph.neighbour[slot]] > _HUB_DEGREE:
            return np.inf
        removed_hops += graph.hops[slot]
    n_added = _find_shortcuts(graph, scratch, v, int64(_SETTLED_TO_RATE))
    added_hops = 0.0
    for i in range(n_added):
        added_hops += graph.hops[scratch.shortcuts[i, 0]]
        added_hops += graph.hops[scratch.shortcuts[i, 1]]
    growth = n_added / (1.0 + graph.degree[v]) + added_hops / removed_hops
    return _DEPTH_WEIGHT * graph.depth[v] + growth / (2 if graph.directed else 1)


@helper
def _find_shortcuts(graph: Overlay, scratch: Witnesses, v: int, most_settled: int) -> int:
    """List the shortcuts that v's removal needs. An undirected one is listed once."""
    start, degree, _, neighbour, length, _, _, directed = graph
    heap, distance, touched, shortcuts = scratch
    first, stop, n_found = start[v], start[v] + degree[v], 0
    for entry in range(first, stop):
        exits = range(first if directed else entry + 1, stop)
        limit = _longest_unwitnessed(graph, distance, entry, exits)
        if limit < 0:
            continue

        # Dijkstra's search from the entering neighbour, around v.
        source = int64(neighbour[entry])
        distance[source], touched[0], n_touched = 0.0, source, 1
        size = push(heap, int64(0), source, 0.0)
        for _ in range(most_settled):
            if size == 0 or heap.keys[0] > limit:
                break
            nearest, size = pop(heap, size)
            u = uint32(nearest)
            for edge in range(min(degree[u], _HUB_DEGREE)):
                slot = uint64(start[u] + edge)
                w, offer = uint32(neighbour[slot]), distance[u] + length[slot, 0]
                if offer <= limit and offer < distance[w] and w != v:
                    if distance[w] == np.inf:
                        touched[n_touched] = w
                        n_touched += 1
                    distance[w] = offer
                    size = push(heap, size, int64(w), offer)
            limit = _longest_unwitnessed(graph, distance, entry, exits)

        for exit_ in exits:
            through = length[entry, 1] + length[exit_, 0]
            if exit_ != entry and through < distance[neighbour[exit_]]:
                shortcuts[n_found, 0], shortcuts[n_found, 1] = entry, exit_
                n_found += 1
        for i in range(n_touched):
            distance[touched[i]], heap.slots[touched[i]] = np.inf, ABSENT
    return n_found


@inlined
def _longest_unwitnessed(
    graph: Overlay, distance: np.ndarray, entry: int, exits: range
) -> float:
    """Return the longest way in and out of a node that has no witness yet, or -1."""
    longest = -1.0
    for exit_ in exits:
        through = graph.length[uint64(entry), 1] + graph.length[uint64(exit_), 0]
        is_open = (exit_ != entry) & (through < distance[uint32(graph.neighbour[exit_])])
        longest = through if is_open & (through > longest) else longest
    return longest


@helper
def _contract(graph: Overlay, scratch: Witnesses, v: int) -> bool:
    """Replace v by its shortcuts, or return False if the slots might run out."""
    start, degree, _, neighbour, length, hops, depth, directed = graph
    own_slots = range(start[v], start[v] + degree[v])
    needed = 0
    for slot in own_slots:
        needed += 4 * (degree[neighbour[slot]] + degree[v])
    if start[-1] + needed > len(neighbour):
        return False

    n_found = _find_shortcuts(graph, scratch, v, int64(_SETTLED_TO_CONTRACT))
    for slot in own_slots:
        u = int64(neighbour[slot])
        depth[u] = max(depth[u], depth[v] + 1)
        _move_slot(graph, start[u] + degree[u] - 1, _slot(graph, u, v))
        degree[u] -= 1
    for i in range(n_found):
        entry, exit_ = scratch.shortcuts[i, 0], scratch.shortcuts[i, 1]
        u, w = int64(neighbour[entry]), int64(neighbour[exit_])
        through = length[entry, 1] + length[exit_, 0]
        for side in range(2):  # in the list of u, and then of w
            slot = _slot(graph, w if side else u, u if side else w)
            length[slot, side] = min(length[slot, side], through)
            if not directed:
                length[slot, 1 - side] = length[slot, side]
            hops[slot] = hops[entry] + hops[exit_]
    return True


@helper
def _slot(graph: Overlay, u: int, v: int) -> int:
    """Find v in u's list, or add it there with no edge either way."""
    start, degree, room, neighbour, length, _, _, _ = graph
    for slot in range(start[u], start[u] + degree[u]):
        if neighbour[slot] == v:
            return slot
    if degree[u] == room[u]:
        for i in range(degree[u]):
            _move_slot(graph, start[u] + i, start[-1] + i)
        start[u], room[u] = start[-1], 2 * room[u]
        start[-1] += room[u]
    slot = start[u] + degree[u]
    degree[u] += 1
    neighbour[slot], length[slot, 0], length[slot, 1] = v, np.inf, np.inf
    return slot


@inlined
def _move_slot(graph: Overlay, source: int, target: int) -> None:
    graph.neighbour[target] = graph.neighbour[source]
    graph.hops[target] = graph.hops[source]
    graph.length[target, 0] = graph.length[source, 0]
    graph.length[target, 1] = graph.length[source, 1]
