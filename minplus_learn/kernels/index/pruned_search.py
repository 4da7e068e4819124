"""Pruned landmark labelling (Akiba et al., 2013), with a cap on each node's legs.

Nodes are numbered by importance, and search in that order. A search gives each node that
it reaches a leg to its root, but stops wherever earlier legs already give a route as
short. A node's leg to itself is implied, and never stored.
"""

from typing import NamedTuple

import numpy as np

from ..compiling.intrinsics import prefetch
from ..compiling.jit import inlined, int64, kernel, uint32, uint64
from ..search.heap import Heap, pop, push

_ROUNDING = 1 + 1e-13  # equal routes may add their edges in different orders
_CHECKED_AT_ONCE = 4  # legs; a branch for each would cost more than the extra loads
_CACHED_NODES = 1 << 14  # the legs of fewer stay in the CPU's cache
_LOOKAHEAD = 8  # nodes; about what memory can deliver at once
_PREFETCHED, _LEGS_PER_LINE = 48, 8  # of a node's legs; of float64 in a cache line


class GrowingLegs(NamedTuple):
    """Node v's legs are ``start[v] : start[v] + size[v]``, by increasing waypoint."""

    start: np.ndarray  # (n + 1,); the last is the first unused slot
    size: np.ndarray  # (n,)
    room: np.ndarray  # (n,): the slots that each node owns
    waypoints: np.ndarray  # (slots,) uint32
    lengths: np.ndarray  # (slots,)
    admits: np.ndarray  # (n,): a new leg must be shorter than this, unless an anchor


class SearchScratch(NamedTuple):
    """Arrays of shape (n,). The two of distances are infinite between searches."""

    heap: Heap
    distance: np.ndarray  # from the root
    root_legs: np.ndarray  # by waypoint
    touched: np.ndarray
    reached: np.ndarray  # the touched nodes that get a leg


@kernel
def search_from_roots(
    indptr: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    is_hop_count: bool,
    exact_below: float,
    near: GrowingLegs,
    far: GrowingLegs,
    anchors: np.ndarray,
    cap: int,
    scratch: SearchScratch,
    root: int,
    stop: int,
    work: int,
) -> tuple[int, bool]:
    """Search from ``root`` and later nodes, until ``stop`` or about ``work`` edges.

    Parameters
    ----------
    indptr, heads, lengths : ndarray
        The edges that the searches follow, in sorted CSR form. No length is negative.
    is_hop_count : bool
        Whether all lengths are 1, so that a queue can stand in for the heap.
    exact_below : float
        Sums of lengths below this have no rounding.
    near, far : GrowingLegs
        The legs at the root's end of a path, and those at the other end, which grow. In
        an undirected graph they are the same.
    anchors : ndarray of shape (n,)
        The waypoint that each node must keep a leg to.
    cap : int
        The most legs of a node. A full node keeps the first half for far pairs, and swaps
        the longest of the others for a shorter one.
    scratch : SearchScratch
        Left as it was found.
    root, stop, work : int
        See above.

    Returns
    -------
    root : int
        The next root.
    out_of_slots : bool
        Whether ``far`` needs more slots for that root.
    """
    heap, distance, root_legs, touched, reached = scratch
    start, count, room, waypoints, legs, admits = far
    while root < stop and work > 0:
        own_slots = range(near.start[root], near.start[root] + near.size[root])
        for slot in own_slots:
            root_legs[near.waypoints[slot]] = near.lengths[slot]
        distance[root], touched[0] = 0, root
        size = push(heap, int64(0), root, 0.0) if not is_hop_count else 0
        n_touched, n_settled, n_reached, slots_needed = 1, 0, 0, 0
        while n_settled < n_touched:
            if is_hop_count:
                u = uint32(touched[n_settled])
            else:
                nearest, size = pop(heap, size)
                u = uint32(nearest)
            n_settled += 1
            if u != root:
                work -= count[u]
                limit = _longest_tie(distance[u], exact_below)
                if _is_covered(waypoints, legs, start[u], count[u], root_legs, limit):
                    continue
                reached[n_reached] = u
                n_reached += 1
                if count[u] == room[u] and room[u] < cap:
                    slots_needed += 2 * room[u]
            work -= indptr[u + 1] - indptr[u]
            so_far = distance[u]
            for edge in range(indptr[u + 1] - 1, indptr[u] - 1, -1):
                v, offer = uint32(heads[edge]), so_far + lengths[edge]
                if v < root:  # it and the rest have searched already
                    break
                if offer < distance[v] and (offer < admits[v] or anchors[v] == root):
                    if distance[v] == np.inf:
                        touched[n_touched] = v
                        n_touched += 1
                        if len(count) > _CACHED_NODES:
                            prefetch_legs(far, v)
                    distance[v] = offer
                    if not is_hop_count:
                        size = push(heap, size, int64(v), np.float64(offer))

        out_of_slots = start[-1] + slots_needed > len(waypoints)
        for i in range(0 if out_of_slots else n_reached):
            u, soon = reached[i], reached[min(i + _LOOKAHEAD, n_reached - 1)]
            last = start[soon] + max(count[soon] - 1, 0)
            prefetch(waypoints, last)
            prefetch(legs, last)
            _add_leg(far, u, root, distance[u], anchors[u], cap)
        for i in range(n_touched):
            distance[touched[i]] = np.inf
        for slot in own_slots:
            root_legs[near.waypoints[slot]] = np.inf
        if out_of_slots:
            return root, True
        root += 1
    return root, False


@inlined
def prefetch_legs(legs: GrowingLegs, v: int) -> None:
    """Ask memory for a node's first legs. The CPU foresees the rest."""
    first = legs.start[v]
    for slot in range(first, first + min(legs.size[v], _PREFETCHED), _LEGS_PER_LINE):
        prefetch(legs.waypoints, slot)
        prefetch(legs.lengths, slot)


@inlined
def _longest_tie(distance: float, exact_below: float) -> float:
    """Return the longest route that may differ from a distance only by rounding."""
    return distance if distance < exact_below else distance * _ROUNDING


@inlined
def _is_covered(
    waypoints: np.ndarray,
    legs: np.ndarray,
    first: int,
    count: int,
    root_legs: np.ndarray,
    limit: float,
) -> bool:
    """Tell whether a node's legs and the root's make a route of at most ``limit``."""
    slot, stop = uint64(first), uint64(first + count)
    step = uint64(_CHECKED_AT_ONCE)
    while slot + step <= stop:
        covered = False
        for i in range(_CHECKED_AT_ONCE):
            at = slot + uint64(i)
            covered |= root_legs[waypoints[at]] + legs[at] <= limit
        if covered:
            return True
        slot += step
    while slot < stop:
        if root_legs[waypoints[slot]] + legs[slot] <= limit:
            return True
        slot += uint64(1)
    return False


@inlined
def _add_leg(
    legs: GrowingLegs, v: int, waypoint: int, length: float, anchor: int, cap: int
) -> None:
    start, count, room, waypoints, lengths, admits = legs
    if count[v] == cap:
        for slot in range(_longest_spare(legs, v, anchor), start[v] + cap - 1):
            waypoints[slot], lengths[slot] = waypoints[slot + 1], lengths[slot + 1]
        count[v] -= 1
    elif count[v] == room[v]:
        for i in range(count[v]):
            waypoints[start[-1] + i] = waypoints[start[v] + i]
            lengths[start[-1] + i] = lengths[start[v] + i]
        start[v], room[v] = start[-1], min(2 * room[v], cap)
        start[-1] += room[v]
    waypoints[start[v] + count[v]], lengths[start[v] + count[v]] = waypoint, length
    count[v] += 1
    if count[v] == cap:
        admits[v] = lengths[_longest_spare(legs, v, anchor)]


@inlined
def _longest_spare(legs: GrowingLegs, v: int, anchor: int) -> int:
    """Find the last of the longest legs in a node's second half, but not its anchor."""
    found, longest = legs.start[v], -np.inf
    for slot in range(found + legs.size[v] // 2, found + legs.size[v]):
        if legs.lengths[slot] >= longest and legs.waypoints[slot] != anchor:
            found, longest = slot, legs.lengths[slot]
    return found


@kernel
def copy_runs(
    source: np.ndarray,
    source_start: np.ndarray,
    target: np.ndarray,
    target_start: np.ndarray,
    count: np.ndarray,
) -> None:
    """Copy each node's run of ``count`` items from one array to another."""
    for v in range(len(count)):
        for i in range(count[v]):
            target[target_start[v] + i] = source[source_start[v] + i]


@kernel
def count_exact_legs(
    indptr: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    exact_below: float,
    distance: np.ndarray,
    covered: np.ndarray,
    stack: np.ndarray,
) -> int:
    """Count the legs that an exact index gives one node, from its distance to each node.

    It has a leg to each node that is the most important on all shortest paths to it. So
    each waypoint in turn covers all that lies behind it on such a path. ``covered``
    starts by marking the nodes out of reach, and ``stack`` is scratch for n nodes.
    """
    n_legs = -1  # its leg to itself is not stored
    for waypoint in range(len(distance)):
        if covered[waypoint]:
            continue
        n_legs += 1
        covered[waypoint], stack[0], height = True, waypoint, 1
        while height:
            height -= 1
            u = stack[height]
            for edge in range(indptr[u], indptr[u + 1]):
                v, route = heads[edge], distance[u] + lengths[edge]
                if not covered[v] and route <= _longest_tie(distance[v], exact_below):
                    covered[v], stack[height] = True, v
                    height += 1
    return max(n_legs, 0)
