"""Entries of the min-plus product of two sparse factors.

A factor is ``indptr``, ``waypoints`` and ``lengths``, as in CSR form. A node's waypoints
increase, and are below its own number. It also has an implied leg of 0 to itself.
"""

import numpy as np

from ..compiling.jit import int64, kernel, uint64

Factor = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def best_route(
    out_indptr: np.ndarray,
    out_waypoints: np.ndarray,
    out_lengths: np.ndarray,
    in_indptr: np.ndarray,
    in_waypoints: np.ndarray,
    in_lengths: np.ndarray,
    u: int,
    v: int,
) -> tuple[int, float, float]:
    """Merge two nodes' legs. Return the best waypoint, or -1, and the two legs.

    The factors come unpacked, since a call from Python is then twice as quick.
    """
    if u == v:
        return u, 0.0, 0.0
    best, first, second = -1, np.inf, np.inf
    i, j = out_indptr[u], in_indptr[v]
    out_stop, in_stop = out_indptr[u + 1], in_indptr[v + 1]
    while i <= out_stop and j <= in_stop:
        a = int64(out_waypoints[i]) if i < out_stop else u
        b = int64(in_waypoints[j]) if j < in_stop else v
        if a == b:
            there = np.float64(out_lengths[i]) if i < out_stop else 0.0
            onward = np.float64(in_lengths[j]) if j < in_stop else 0.0
            if there + onward < first + second:
                best, first, second = a, there, onward
        i, j = i + (a <= b), j + (b <= a)
    return best, first, second


@kernel
def pair_lengths(
    outgoing: Factor,
    incoming: Factor,
    sources: np.ndarray,
    targets: np.ndarray,
    by_waypoint: np.ndarray,
    out: np.ndarray,
) -> None:
    """Scatter each source's legs over ``by_waypoint``, and scan its target's against it.

    That array is n infinities. A run of pairs with one source scatters only once.
    """
    out_indptr, out_waypoints, out_lengths = outgoing
    indptr, waypoints, lengths = incoming
    one, two = uint64(1), uint64(2)
    for pair in range(len(out)):
        u, v = sources[pair], targets[pair]
        own_slots = range(uint64(out_indptr[u]), uint64(out_indptr[u + 1]))
        if pair == 0 or sources[pair - 1] != u:
            by_waypoint[u] = 0
            for slot in own_slots:
                by_waypoint[out_waypoints[slot]] = out_lengths[slot]

        # Two minima at once hide each other's latency.
        even, odd = by_waypoint[v], np.inf
        slot, stop = uint64(indptr[v]), uint64(indptr[v + 1])
        while slot + one < stop:
            route = by_waypoint[waypoints[slot]] + lengths[slot]
            even = route if route < even else even
            route = by_waypoint[waypoints[slot + one]] + lengths[slot + one]
            odd = route if route < odd else odd
            slot += two
        if slot < stop:
            odd = min(odd, by_waypoint[waypoints[slot]] + lengths[slot])
        out[pair] = 0.0 if u == v else min(even, odd)

        if pair + 1 == len(out) or sources[pair + 1] != u:
            by_waypoint[u] = np.inf
            for slot in own_slots:
                by_waypoint[out_waypoints[slot]] = np.inf


@kernel
def fill_buckets(
    incoming: Factor, targets: np.ndarray, buckets: Factor, count: np.ndarray
) -> None:
    """List for each waypoint the closest targets with a leg from it, in order.

    A bucket holds positions in ``targets``, as many as fit. ``count`` starts as zeros.
    """
    indptr, waypoints, lengths = incoming
    starts, members, distances = buckets
    for position in range(len(targets)):
        v = targets[position]
        for slot in range(indptr[v], indptr[v + 1] + 1):
            implied = slot == indptr[v + 1]
            waypoint = v if implied else int64(waypoints[slot])
            length = 0.0 if implied else np.float64(lengths[slot])
            place = starts[waypoint] + count[waypoint]
            if place < starts[waypoint + 1]:
                count[waypoint] += 1
            elif length < distances[place - 1]:
                place -= 1
            else:
                continue
            while place > starts[waypoint] and distances[place - 1] > length:
                members[place], distances[place] = (
                    members[place - 1],
                    distances[place - 1],
                )
                place -= 1
            members[place], distances[place] = position, length


@kernel
def nearest_targets(
    outgoing: Factor,
    buckets: Factor,
    sources: np.ndarray,
    distances: np.ndarray,
    positions: np.ndarray,
) -> None:
    """Fill each source's row with its closest targets, from its waypoints' buckets.

    The rows start as infinity and -1, and stay so where too few targets are in reach.
    """
    indptr, waypoints, lengths = outgoing
    starts, members, onward = buckets
    last = distances.shape[1] - 1
    for row in range(len(sources)):
        u, found, at = sources[row], distances[row], positions[row]
        for slot in range(indptr[u + 1], indptr[u] - 1, -1):  # close waypoints first
            implied = slot == indptr[u + 1]
            waypoint = u if implied else int64(waypoints[slot])
            there = 0.0 if implied else np.float64(lengths[slot])
            for entry in range(starts[waypoint], starts[waypoint + 1]):
                route, target = there + onward[entry], members[entry]
                if route >= found[last]:
                    break
                place = 0  # the target's own entry gives way, or else the last
                while place < last and at[place] != target:
                    place += 1
                if route < found[place]:
                    while place > 0 and found[place - 1] > route:
                        found[place], at[place] = found[place - 1], at[place - 1]
                        place -= 1
                    found[place], at[place] = route, target
