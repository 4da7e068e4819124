"""Pruned landmark labelling (Akiba et al., 2013), with a cap on each node's legs.

Nodes are numbered by importance, and search in that order. A search gives each node that
it reaches a leg to its root, but stops wherever earlier legs already give a route as
short. A node's leg to itself is implied, and never stored.

Roots search in batches, against the legs from before the batch, so threads can share the
work. Their offers are then added in order, less those that the batch itself has covered.
"""

from typing import NamedTuple

import numpy as np

from ..compiling.intrinsics import prefetch
from ..compiling.jit import inlined, int64, kernel, uint32, uint64
from ..search.heap import Heap, pop, push

_TIE_FACTOR = 1 + 1e-13  # equal routes may add their edges in different orders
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
    reserved: np.ndarray  # (n,): the offers that each node has had, taken or not


class SearchScratch(NamedTuple):
    """Arrays of shape (n,). The two of distances are infinite between searches."""

    heap: Heap
    distance: np.ndarray  # from the root
    root_legs: np.ndarray  # by waypoint
    touched: np.ndarray


class Offers(NamedTuple):
    """New legs. Those to the i-th of some roots are ``starts[i] : starts[i + 1]``."""

    starts: np.ndarray
    nodes: np.ndarray
    lengths: np.ndarray

    def among(self, first: int, stop: int) -> "Offers":
        """Return those to the nodes from ``first`` to ``stop``."""
        kept = np.flatnonzero((first <= self.nodes) & (self.nodes < stop))
        return Offers(
            kept.searchsorted(self.starts), self.nodes[kept], self.lengths[kept]
        )


class Side(NamedTuple):
    """The searches in one direction."""

    indptr: np.ndarray  # the edges that they follow, in sorted CSR form
    heads: np.ndarray
    lengths: np.ndarray  # none is negative
    is_hop_count: bool  # all lengths are 1, so a queue can stand in for the heap
    exact_below: float  # sums of lengths below this have no rounding
    anchors: np.ndarray  # (n,): the waypoint that each node must keep a leg to
    # The most legs of a node. A full node keeps the first half for far pairs, and swaps
    # the longest of the others for a shorter one.
    cap: int


@kernel
def search_from_roots(
    side: Side,
    near: GrowingLegs,
    far: GrowingLegs,
    scratch: SearchScratch,
    first: int,
    stop: int,
    offers: Offers,
) -> int:
    """Search from roots ``first`` to ``stop`` while ``offers`` has room. Count them.

    ``near`` holds the legs at the root's end of a path, and ``far`` those at the other
    end. In an undirected graph they are the same. Neither is changed.
    """
    indptr, heads, lengths, is_hop_count, exact_below, anchors, _ = side
    heap, distance, root_legs, touched = scratch
    start, count, _, waypoints, legs, admits, _ = far
    n_offers = offers.starts[0] = 0
    for root in range(first, stop):
        if n_offers + len(count) > len(offers.nodes):
            return root - first
        own_slots = range(near.start[root], near.start[root] + near.size[root])
        for slot in own_slots:
            root_legs[near.waypoints[slot]] = near.lengths[slot]
        is_anchor = anchors[root] == root
        distance[root], touched[0] = 0, root
        size = push(heap, int64(0), root, 0.0) if not is_hop_count else 0
        n_touched, n_settled = 1, 0
        while n_settled < n_touched:  # a node is touched once, at its first finite offer
            if is_hop_count:
                u = uint32(touched[n_settled])
                _prefetch_ahead(side, far, touched, n_settled, n_touched)
            else:
                nearest, size = pop(heap, size)
                u = uint32(nearest)
            n_settled += 1
            so_far = distance[u]
            if u != root:
                limit = _longest_tie(so_far, exact_below)
                if _is_covered(waypoints, legs, start[u], count[u], root_legs, limit):
                    continue
                offers.nodes[n_offers], offers.lengths[n_offers] = u, so_far
                n_offers += 1
            for edge in range(indptr[u + 1] - 1, indptr[u] - 1, -1):
                v, offer = uint32(heads[edge]), so_far + lengths[edge]
                if v < root:  # it and the rest have searched already
                    break
                is_wanted = offer < admits[v] or (is_anchor and anchors[v] == root)
                if is_wanted and offer < distance[v]:
                    if distance[v] == np.inf:
                        touched[n_touched] = v
                        n_touched += 1
                        if not is_hop_count and len(count) > _CACHED_NODES:
                            prefetch_legs(far, v)
                    distance[v] = offer
                    if not is_hop_count:
                        size = push(heap, size, int64(v), np.float64(offer))
        for i in range(n_touched):
            distance[touched[i]] = np.inf
        for slot in own_slots:
            root_legs[near.waypoints[slot]] = np.inf
        offers.starts[root - first + 1] = n_offers
    return stop - first


@inlined
def _prefetch_ahead(
    side: Side, legs: GrowingLegs, queue: np.ndarray, at: int, size: int
) -> None:
    """Prefetch a later node's offsets, and a sooner node's legs and edges."""
    if at + 2 * _LOOKAHEAD < size:
        later = queue[at + 2 * _LOOKAHEAD]
        prefetch(legs.start, later)
        prefetch(legs.size, later)
        prefetch(side.indptr, later)
    if at + _LOOKAHEAD < size:
        soon = queue[at + _LOOKAHEAD]
        prefetch_legs(legs, soon)
        prefetch(side.heads, side.indptr[soon + 1] - 1)
        prefetch(side.lengths, side.indptr[soon + 1] - 1)


@kernel
def make_room(legs: GrowingLegs, nodes: np.ndarray, cap: int) -> int:
    """Reserve a slot for an offer to each of some nodes, while slots last. Count them."""
    start, count, room, waypoints, lengths, _, reserved = legs
    for at in range(len(nodes)):
        v = nodes[at]
        if reserved[v] == room[v] < cap:
            if start[-1] + 2 * room[v] > len(waypoints):
                return at
            for i in range(count[v]):
                waypoints[start[-1] + i] = waypoints[start[v] + i]
                lengths[start[-1] + i] = lengths[start[v] + i]
            start[v], room[v] = start[-1], min(2 * room[v], cap)
            start[-1] += room[v]
        reserved[v] += 1
    return len(nodes)


@kernel
def add_offers(
    side: Side,
    near: GrowingLegs,
    far: GrowingLegs,
    root_legs: np.ndarray,
    batch: int,
    first: int,
    offers: Offers,
) -> None:
    """Add the offers of the roots from ``first`` on, for which room has been made.

    The batch began at root ``batch``. ``root_legs`` is n infinities, and stays so.
    """
    start, count, _, waypoints, legs, admits, _ = far
    for i in range(len(offers.starts) - 1):
        root = first + i
        own_stop = near.start[root] + near.size[root]
        own_slots = range(_first_since(near, root, batch), own_stop)
        for slot in own_slots:
            root_legs[near.waypoints[slot]] = near.lengths[slot]
        for at in range(offers.starts[i], offers.starts[i + 1]):
            _prefetch_to_add(far, offers.nodes, at, side.cap)
            u, length = offers.nodes[at], offers.lengths[at]
            if length >= admits[u] and side.anchors[u] != root:
                continue
            since = _first_since(far, u, batch)
            n_recent = start[u] + count[u] - since
            limit = _longest_tie(length, side.exact_below)
            if not _is_covered(waypoints, legs, since, n_recent, root_legs, limit):
                _add_leg(far, u, root, length, side.anchors[u], side.cap)
        for slot in own_slots:
            root_legs[near.waypoints[slot]] = np.inf


@inlined
def _prefetch_to_add(legs: GrowingLegs, nodes: np.ndarray, at: int, cap: int) -> None:
    """Prefetch a later node's offsets, and a sooner node's legs that may change."""
    later = nodes[min(at + 2 * _LOOKAHEAD, len(nodes) - 1)]
    prefetch(legs.start, later)
    prefetch(legs.size, later)
    prefetch(legs.admits, later)
    soon = nodes[min(at + _LOOKAHEAD, len(nodes) - 1)]
    stop = legs.start[soon] + legs.size[soon]
    n_touched = cap // 2 if legs.size[soon] == cap else 1
    for slot in range(stop, stop - n_touched - _LEGS_PER_LINE, -_LEGS_PER_LINE):
        prefetch(legs.waypoints, slot)
        prefetch(legs.lengths, slot)


@inlined
def _first_since(legs: GrowingLegs, v: int, waypoint: int) -> int:
    """Find the slot of a node's first leg to a given waypoint or a later one."""
    slot = legs.start[v] + legs.size[v]
    while slot > legs.start[v] and legs.waypoints[slot - 1] >= waypoint:
        slot -= 1
    return slot


@inlined
def prefetch_legs(legs: GrowingLegs, v: int) -> None:
    """Prefetch a node's first legs. The hardware prefetches the rest."""
    first = legs.start[v]
    for slot in range(first, first + min(legs.size[v], _PREFETCHED), _LEGS_PER_LINE):
        prefetch(legs.waypoints, slot)
        prefetch(legs.lengths, slot)


@inlined
def _longest_tie(distance: float, exact_below: float) -> float:
    """Return the longest route that may differ from a distance only by rounding."""
    return distance if distance < exact_below else distance * _TIE_FACTOR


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
    start, count, _, waypoints, lengths, admits, _ = legs
    if count[v] == cap:
        for slot in range(_longest_spare(legs, v, anchor), start[v] + cap - 1):
            waypoints[slot], lengths[slot] = waypoints[slot + 1], lengths[slot + 1]
        count[v] -= 1
    waypoints[start[v] + count[v]], lengths[start[v] + count[v]] = waypoint, length
    count[v] += 1
    if count[v] == cap:
        admits[v] = lengths[_longest_spare(legs, v, anchor)]


@inlined
def _longest_spare(legs: GrowingLegs, v: int, anchor: int) -> int:
    """Find the last of the longest legs in a node's second half, but not its anchor."""
    found, longest = legs.start[v], 0.0
    for slot in range(found + legs.size[v] // 2, found + legs.size[v]):
        length = legs.lengths[slot] if legs.waypoints[slot] != anchor else -1
        found, longest = slot if length >= longest else found, max(length, longest)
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
        while height:  # a node is stacked once, as it becomes covered
            height -= 1
            u = stack[height]
            for edge in range(indptr[u], indptr[u + 1]):
                v, route = heads[edge], distance[u] + lengths[edge]
                if not covered[v] and route <= _longest_tie(distance[v], exact_below):
                    covered[v], stack[height] = True, v
                    height += 1
    return max(n_legs, 0)
