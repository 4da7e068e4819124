"""Dropping the legs whose loss costs least, as judged on sampled pairs."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inlined, int64, kernel, uint64
from .pruned_search import GrowingLegs, prefetch_legs

_LONGEST_WALK_BITS = 5  # walks to close partners have 1 to 2 ** this steps
_LOOKAHEAD = 3  # partners, whose legs memory delivers meanwhile
_WORST_LOSS = 3.0  # a relative error; so that one lost route cannot outweigh many others
_TIE_DISCOUNT = 0.35  # of a leg's charge, for each other leg with as short a route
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
    """Arrays that `drop_legs` works in."""

    place_of: np.ndarray  # (n,): each waypoint's place among a node's legs, and else -1
    routes: np.ndarray  # (most legs + 2,): the lengths of one pair's routes
    route_slots: np.ndarray  # likewise: the slot of the leg that each takes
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
def drop_legs(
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
    """Cut nodes ``first`` to ``stop`` down to ``keep`` legs each.

    Each sampled pair charges the leg of its shortest route with the relative error that
    the next shortest would have. ``other`` holds the legs at the partners' end, and
    ``charges`` a number for each slot of ``own``.
    """
    state = seed
    n_close = partners.n_walks + partners.n_members
    n_pairs, drawn = n_close + partners.n_uniform, scratch.partners
    for v in range(first, stop):
        if own.size[v] <= keep:
            continue
        own_slots = range(own.start[v], own.start[v] + own.size[v])
        for slot in own_slots:
            scratch.place_of[own.waypoints[slot]] = slot - own.start[v]
            charges[slot] *= _MEMORY
        for draw in range(n_pairs):
            drawn[draw], state = _draw_partner(partners, own, v, draw, state)
        for draw in range(n_pairs):
            prefetch_legs(other, drawn[min(draw + _LOOKAHEAD, n_pairs - 1)])
            if drawn[draw] != v:
                n_routes, direct = _list_routes(own, other, v, drawn[draw], scratch)
                weight = 1.0 if draw < n_close else partners.uniform_weight
                routes = scratch.routes[:n_routes]
                _charge(routes, scratch.route_slots, direct, weight, charges)
        for slot in own_slots:
            scratch.place_of[own.waypoints[slot]] = -1
            if own.waypoints[slot] == anchors[v]:
                charges[slot] = np.inf
        _keep_dearest(own, charges, v, keep)


@inlined
def _list_routes(
    own: GrowingLegs, other: GrowingLegs, v: int, partner: int, scratch: Scratch
) -> tuple[int, float]:
    """List and count the routes that take a leg of v. Measure the one that does not."""
    place_of, routes, slots, _ = scratch
    n_routes, direct = uint64(0), np.inf
    first = uint64(other.start[partner])
    for slot in range(first, first + uint64(other.size[partner])):
        waypoint, length = other.waypoints[slot], other.lengths[slot]
        routes[n_routes], slots[n_routes] = length, place_of[waypoint]
        n_routes += uint64(place_of[waypoint] >= 0)  # no branch: it would be a coin toss
        direct = length if waypoint == v else direct
    routes[n_routes], slots[n_routes] = 0.0, place_of[partner]  # its implied leg
    n_routes += uint64(place_of[partner] >= 0)
    for i in range(n_routes):
        slots[i] += own.start[v]
        routes[i] += own.lengths[uint64(slots[i])]
    return int64(n_routes), direct


@inlined
def _charge(
    routes: np.ndarray,
    slots: np.ndarray,
    direct: float,
    weight: float,
    charges: np.ndarray,
) -> None:
    """Charge the legs of a pair's shortest routes. The ``direct`` one takes no leg."""
    shortest = np.inf
    for i in range(len(routes)):
        shortest = routes[i] if routes[i] < shortest else shortest
    if shortest >= direct:
        return
    next_shortest, n_tied = direct, 0
    for i in range(len(routes)):
        n_tied += routes[i] == shortest
        longer = routes[i] if routes[i] > shortest else np.inf
        next_shortest = longer if longer < next_shortest else next_shortest
    share = weight * _TIE_DISCOUNT ** (n_tied - 1)
    loss = min(next_shortest / shortest - 1, _WORST_LOSS)
    for i in range(len(routes)):
        charges[uint64(slots[i])] += share * loss if routes[i] == shortest else 0.0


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
