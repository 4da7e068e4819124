"""Entries of the min-plus product of two sparse factors.

A factor is ``indptr``, ``waypoints`` and ``lengths``, as in CSR form. A node's waypoints
increase, and are below its own number. It also has an implied leg of 0 to itself.
"""

import numpy as np

from ..compiling.jit import inlined, int64, kernel, uint64

Factor = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def best_route(
    outgoing: Factor, incoming: Factor, u: int, v: int
) -> tuple[int, float, float]:
    """Return the best waypoint between two nodes, or -1, and the two legs."""
    return _merge(outgoing, incoming, u, v)


@inlined
def _merge(
    outgoing: Factor, incoming: Factor, u: int, v: int
) -> tuple[int, float, float]:
    out_indptr, out_waypoints, out_lengths = outgoing
    in_indptr, in_waypoints, in_lengths = incoming
    if u == v:
        return u, 0.0, 0.0
    best, first, second = -1, np.inf, np.inf
    i, j = uint64(out_indptr[u]), uint64(in_indptr[v])
    out_stop, in_stop = uint64(out_indptr[u + 1]), uint64(in_indptr[v + 1])
    while i <= out_stop and j <= in_stop:  # a and b are integers, so i or j moves on
        a = int64(out_waypoints[i]) if i < out_stop else u
        b = int64(in_waypoints[j]) if j < in_stop else v
        if a == b:
            there = np.float64(out_lengths[i]) if i < out_stop else 0.0
            onward = np.float64(in_lengths[j]) if j < in_stop else 0.0
            if there + onward < first + second:
                best, first, second = a, there, onward
        i, j = i + uint64(a <= b), j + uint64(b <= a)
    return best, first, second


@kernel
def route_length(
    numbers: np.ndarray,
    out_indptr: np.ndarray,
    out_waypoints: np.ndarray,
    out_lengths: np.ndarray,
    in_indptr: np.ndarray,
    in_waypoints: np.ndarray,
    in_lengths: np.ndarray,
    u: int,
    v: int,
) -> float:
    """Return the length of `best_route`, for nodes that ``numbers`` has yet to rename.

    The factors come unpacked, since a call from Python is then twice as quick.
    """
    outgoing = out_indptr, out_waypoints, out_lengths
    incoming = in_indptr, in_waypoints, in_lengths
    _, first, second = _merge(outgoing, incoming, numbers[u], numbers[v])
    return first + second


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
    indptr, waypoints, _ = outgoing
    for pair in range(len(out)):
        u, v = sources[pair], targets[pair]
        if pair == 0 or sources[pair - 1] != u:
            scatter(outgoing, u, by_waypoint)
        out[pair] = 0.0 if u == v else scan(incoming, v, by_waypoint)
        if pair + 1 == len(out) or sources[pair + 1] != u:
            by_waypoint[u] = np.inf
            for slot in range(indptr[u], indptr[u + 1]):
                by_waypoint[waypoints[slot]] = np.inf


@inlined
def scatter(factor: Factor, u: int, by_waypoint: np.ndarray) -> None:
    """Write a node's legs into an array of n infinities."""
    indptr, waypoints, lengths = factor
    by_waypoint[u] = 0
    for slot in range(uint64(indptr[u]), uint64(indptr[u + 1])):
        by_waypoint[waypoints[slot]] = lengths[slot]


@inlined
def scan(factor: Factor, v: int, by_waypoint: np.ndarray) -> float:
    """Return the best route between a node and one whose legs have been scattered."""
    indptr, waypoints, lengths = factor
    one, two = uint64(1), uint64(2)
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
    return min(even, odd)
