"""Dropping the legs whose loss costs least, as judged on sampled pairs."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, int64, kernel, uint64
from .pruned_search import GrowingLegs, prefetch_legs

_LONGEST_WALK_BITS = 5  # walks to close partners have 1 to 2 ** this steps
_SHARING = 16  # nodes in a row have the same uniform partners, which stay in the cache
_LOOKAHEAD = 3  # partners, whose legs memory delivers meanwhile
_WORST_LOSS = 3.0  # a relative error; so that one lost route cannot outweigh many others
# A leg's charge falls with each other leg that has as short a route.
_TIE_DISCOUNTS = 0.35 ** np.arange(32)
_MEMORY = 0.6  # the weight that a leg's charge keeps from one round to the next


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
    routes: np.ndarray  # (most legs + 2,): the lengths of one pair's routes
    tied: np.ndarray  # likewise: the waypoints of the shortest
    partners: np.ndarray  # (pairs of a node,)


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
            place = seen[waypoint]
            seen[waypoint] += 1
            if place >= out.shape[1]:
                place = _below(state, place + 1)
            if place < out.shape[1]:
                out[waypoint, place] = v


@inlined
def _draw_partner(
    partners: Partners, own: GrowingLegs, v: int, draw: int, state: int
) -> tuple[int, int]:
    state = _next_random(state)
    if draw < partners.n_walks:
        partner = v
        longest = 1 << draw % (1 + _LONGEST_WALK_BITS)
        for _ in range(1 + _below(state, longest)):
            first = partners.indptr[partner]
            degree = partners.indptr[partner + 1] - first
            if degree:
                state = _next_random(state)
                partner = partners.heads[first + _below(state, degree)]
        return partner, state
    if draw < partners.n_walks + partners.n_members:
        waypoint = own.waypoints[own.start[v] + _below(state, own.size[v])]
        state = _next_random(state)
        return partners.members[waypoint, _below(state, partners.members.shape[1])], state
    return _below(state, len(own.size)), state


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
    n_close = partners.n_walks + partners.n_members
    n_pairs, drawn = n_close + partners.n_uniform, scratch.partners
    for v in range(first, stop):
        if own.size[v] <= keep:
            continue
        own_slots = range(own.start[v], own.start[v] + own.size[v])
        for slot in own_slots:
            scratch.slot_of[own.waypoints[slot]] = slot
            scratch.own_length[own.waypoints[slot]] = own.lengths[slot]
            charges[slot] *= _MEMORY
        scratch.own_length[v] = 0  # its implied leg
        for draw in range(n_pairs if n_rated % _SHARING == 0 else n_close):
            drawn[draw], state = _draw_partner(partners, own, v, draw, state)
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
    slot_of, own_length, routes, tied, _ = scratch
    first, count = uint64(other.start[partner]), uint64(other.size[partner])
    shortest = routes[count] = own_length[partner]  # through the partner's implied leg
    for i in range(count):
        route = own_length[other.waypoints[first + i]] + other.lengths[first + i]
        routes[i], shortest = route, route if route < shortest else shortest
    if shortest == np.inf:
        return
    next_shortest, n_tied = np.inf, 0
    for i in range(count + uint64(1)):
        if routes[i] == shortest:
            tied[n_tied] = other.waypoints[first + i] if i < count else partner
            if tied[n_tied] == v:
                return
            n_tied += 1
        else:
            next_shortest = routes[i] if routes[i] < next_shortest else next_shortest
    loss = weight * min(next_shortest / shortest - 1, _WORST_LOSS)
    loss *= _TIE_DISCOUNTS[min(n_tied, len(_TIE_DISCOUNTS)) - 1]
    for i in range(n_tied):
        charges[uint64(slot_of[tied[i]])] += loss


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
            legs.waypoints[kept], legs.lengths[kept] = (
                legs.waypoints[slot],
                legs.lengths[slot],
            )
            charges[kept] = charges[slot]
            kept += 1
    legs.size[v] = keep
