"""Dropping the legs whose loss costs least, as judged on sampled pairs."""

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, int64, kernel, uint32, uint64
from ..compiling.vectors import LANES
from .pruned_search import GrowingLegs, prefetch_legs

# The share of the walks that take a first step, a second, and so on: pairs at each scale.
_STILL_WALKING = (1 - np.log(np.arange(1, 33)) / np.log(40)) ** 1.6
_SHARING = 16  # consecutive nodes share uniform partners, which stay in the cache
_LOOKAHEAD = 3  # partners whose legs are prefetched
_WORST_LOSS = 3.0  # a relative error; so that one lost route cannot outweigh many others
# A leg's charge falls with each other leg that has as short a route.
_TIE_DISCOUNTS = 0.35 ** np.arange(4)  # with more ties, there is none
_CHARGE_DECAY = 0.6  # the share of a leg's charge that carries over to the next round


class Partners(NamedTuple):
    """How to draw the other end of a node's pairs."""

    indptr: np.ndarray  # with `heads`, the edges that walks follow
    heads: np.ndarray
    members: np.ndarray  # (n, few): for each waypoint, some nodes with a leg to it
    n_walks: int  # close pairs
    n_members: int  # pairs at every scale: a random leg, and a member of its waypoint
    n_uniform: int  # mostly far pairs
    uniform_weight: float


class Scratch(NamedTuple):
    """Arrays that `charge_legs` works in."""

    slot_of: np.ndarray  # (n,): by waypoint, the slot of a node's leg
    own_length: np.ndarray  # (n,): and its length, or else infinity
    routes: np.ndarray  # the lengths of one pair's routes, and some padding
    # `routes`, viewed as integers. They have the same order, since no length is negative,
    # and the compiler finds their minimum with vector instructions.
    keys: np.ndarray
    tied: np.ndarray  # the waypoints of the shortest routes
    partners: np.ndarray  # (pairs of a node,)


def empty_scratch(n: int, most_legs: int, n_pairs: int, dtype: np.dtype) -> Scratch:
    """Allocate the scratch for n nodes."""
    routes = np.empty(most_legs + 2 * LANES, dtype)
    return Scratch(
        slot_of=np.empty(n, np.int64),
        own_length=np.full(n, np.inf, dtype),
        routes=routes,
        keys=routes.view(f"i{routes.itemsize}"),
        tied=np.empty(most_legs + 1, np.uint32),
        partners=np.empty(n_pairs, np.int32),
    )


@inlined
def _next_random(state: int) -> int:
    """Step Knuth's linear congruential generator, whose high bits are good."""
    return state * uint64(6364136223846793005) + uint64(1442695040888963407)


@inlined
def _below(state: int, bound: int) -> int:
    return int64((state >> uint64(32)) * uint64(bound) >> uint64(32))


@kernel
def sample_members(
    legs: GrowingLegs, seed: int, seen: np.ndarray, out: np.ndarray
) -> None:
    """Fill each row of ``out`` with a reservoir sample of the nodes with a leg to it."""
    state = seed
    for v in range(len(legs.size)):
        for slot in range(legs.start[v], legs.start[v] + legs.size[v]):
            waypoint = legs.waypoints[slot]
            state = _next_random(state)
            position = seen[waypoint]
            seen[waypoint] += 1
            if position >= out.shape[1]:
                position = _below(state, position + 1)
            if position < out.shape[1]:
                out[waypoint, position] = v


@inlined
def _draw_by_walks(partners: Partners, v: int, state: int, out: np.ndarray) -> int:
    """Fill ``out`` with the ends of random walks from v. Return the state.

    The walks step together, so that memory serves them at once.
    """
    for walk in range(len(out)):
        out[walk] = v
    for share in _STILL_WALKING:
        for walk in range(math.ceil(share * len(out))):
            here = uint32(out[walk])
            first, stop = partners.indptr[here], partners.indptr[here + uint32(1)]
            if first < stop:
                state = _next_random(state)
                out[walk] = partners.heads[uint64(first + _below(state, stop - first))]
    return state


@inlined
def _draw_members(
    members: np.ndarray, own: GrowingLegs, v: int, state: int, out: np.ndarray
) -> int:
    """Fill ``out`` with nodes that share a waypoint with v. Return the state."""
    for draw in range(len(out)):
        state = _next_random(state)
        waypoint = own.waypoints[own.start[v] + _below(state, own.size[v])]
        state = _next_random(state)
        out[draw] = members[waypoint, _below(state, members.shape[1])]
    return state


@kernel
def charge_legs(
    own: GrowingLegs,
    other: GrowingLegs,
    charges: np.ndarray,
    anchors: np.ndarray,
    partners: Partners,
    keep: int,
    first: int,
    stop: int,
    seed: int,
    scratch: Scratch,
) -> None:
    """Rate the legs of those nodes from ``first`` to ``stop`` with more than ``keep``.

    Each sampled pair charges the leg of its shortest route with the relative error that
    the next shortest would have. ``other`` holds the legs at the partners' end, and
    ``charges`` a number for each slot of ``own``.
    """
    state, n_rated = seed, 0
    n_walked, n_close = partners.n_walks, partners.n_walks + partners.n_members
    n_pairs, drawn = n_close + partners.n_uniform, scratch.partners
    for v in range(first, stop):
        if own.size[v] <= keep:
            continue
        own_slots = range(own.start[v], own.start[v] + own.size[v])
        for slot in own_slots:
            scratch.slot_of[own.waypoints[slot]] = slot
            scratch.own_length[own.waypoints[slot]] = own.lengths[slot]
            charges[slot] *= _CHARGE_DECAY
        scratch.own_length[v] = 0  # its implied leg
        state = _draw_by_walks(partners, v, state, drawn[:n_walked])
        state = _draw_members(partners.members, own, v, state, drawn[n_walked:n_close])
        if n_rated % _SHARING == 0:
            for draw in range(n_close, n_pairs):
                state = _next_random(state)
                drawn[draw] = _below(state, len(own.size))
        n_rated += 1
        for draw in range(n_pairs):
            prefetch_legs(other, drawn[min(draw + _LOOKAHEAD, n_pairs - 1)])
            if drawn[draw] != v:
                weight = 1.0 if draw < n_close else partners.uniform_weight
                _charge(other, v, drawn[draw], weight, scratch, charges)
        scratch.own_length[v] = np.inf
        for slot in own_slots:
            scratch.own_length[own.waypoints[slot]] = np.inf
            if own.waypoints[slot] == anchors[v]:
                charges[slot] = np.inf


@kernel
def drop_legs(
    legs: GrowingLegs, charges: np.ndarray, keep: int, first: int, stop: int
) -> None:
    """Cut nodes ``first`` to ``stop`` down to ``keep`` legs each."""
    for v in range(first, stop):
        if legs.size[v] > keep:
            _keep_dearest(legs, charges, v, keep)


@inlined
def _charge(
    other: GrowingLegs,
    v: int,
    partner: int,
    weight: float,
    scratch: Scratch,
    charges: np.ndarray,
) -> None:
    """Charge the legs of a pair's shortest routes, unless one takes no leg of v."""
    slot_of, own_length, routes, keys, tied, _ = scratch
    first, count = uint64(other.start[partner]), uint64(other.size[partner])
    for i in range(count):
        slot = first + uint64(i)
        routes[i] = own_length[other.waypoints[slot]] + other.lengths[slot]
    routes[count] = own_length[partner]  # through the partner's implied leg
    least, n_least, detour = _two_least(routes, keys, count + uint64(1))
    if n_least > len(_TIE_DISCOUNTS):  # as when all routes are infinite
        return
    n_tied = 0
    for i in range(count):
        tied[uint64(n_tied)] = other.waypoints[first + uint64(i)]
        n_tied += keys[i] == least
    tied[n_tied] = partner
    for i in range(n_least):
        if tied[i] == v:
            return
    loss = weight * min(detour, _WORST_LOSS) * _TIE_DISCOUNTS[n_least - 1]
    for i in range(n_least):
        charges[uint64(slot_of[tied[i]])] += loss


@inlined
def _two_least(
    routes: np.ndarray, keys: np.ndarray, count: int
) -> tuple[int, int, float]:
    """Return the least key, how many have it, and how much longer the next route is."""
    for i in range(LANES):
        routes[count + uint64(i)] = np.inf
    n_padded = (count + uint64(LANES - 1)) // uint64(LANES) * uint64(LANES)
    least = next_least = infinite = keys[count]
    for i in range(n_padded):
        least = min(least, keys[i])
    n_least = 0
    for i in range(n_padded):
        next_least = min(next_least, infinite if keys[i] == least else keys[i])
        n_least += keys[i] == least
    keys[count], keys[count + uint64(1)] = least, next_least  # to read them as lengths
    return least, n_least, routes[count + uint64(1)] / routes[count] - 1


@inlined
def _keep_dearest(legs: GrowingLegs, charges: np.ndarray, v: int, keep: int) -> None:
    """Drop the legs with the least charge, and of equals the longest."""
    first, stop = legs.start[v], legs.start[v] + legs.size[v]
    for _ in range(legs.size[v] - keep):
        cheapest, least, longest = first, np.inf, -np.inf
        for slot in range(first, stop):
            charge, length = charges[slot], legs.lengths[slot]
            if 0 <= charge < least or (charge == least and length >= longest):
                cheapest, least, longest = slot, charge, length
        charges[cheapest] = -1
    kept = first
    for slot in range(first, stop):
        if charges[slot] >= 0:
            legs.waypoints[kept] = legs.waypoints[slot]
            legs.lengths[kept] = legs.lengths[slot]
            charges[kept] = charges[slot]
            kept += 1
    legs.size[v] = keep
