"""Searching among some targets, through a *bucket* of them for each waypoint."""

import numpy as np

from ..compiling.jit import int64, kernel
from .sparse_product import Factor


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
            index = starts[waypoint] + count[waypoint]
            if index < starts[waypoint + 1]:
                count[waypoint] += 1
            elif length < distances[index - 1]:
                index -= 1
            else:
                continue
            while index > starts[waypoint] and distances[index - 1] > length:
                members[index] = members[index - 1]
                distances[index] = distances[index - 1]
                index -= 1
            members[index], distances[index] = position, length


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
                index = 0  # the target's own entry gives way, or else the last
                while index < last and at[index] != target:
                    index += 1
                if route < found[index]:
                    while index > 0 and found[index - 1] > route:
                        found[index], at[index] = found[index - 1], at[index - 1]
                        index -= 1
                    found[index], at[index] = route, target


@kernel
def targets_within(
    outgoing: Factor,
    buckets: Factor,
    sources: np.ndarray,
    radius: float,
    least: np.ndarray,
    found: Factor,
) -> int:
    """List the targets within a radius of each source in turn, while there is room.

    ``least`` has an infinity for each target, and keeps it. ``found`` receives a row for
    each source, in CSR form and in no order. Returns the number of sources done.
    """
    indptr, waypoints, lengths = outgoing
    starts, members, onward = buckets
    row_starts, targets, distances = found
    count = row_starts[0] = 0
    for row in range(len(sources)):
        if count + len(least) > len(targets):
            return row
        u = sources[row]
        for slot in range(indptr[u], indptr[u + 1] + 1):
            implied = slot == indptr[u + 1]
            waypoint = u if implied else int64(waypoints[slot])
            there = 0.0 if implied else np.float64(lengths[slot])
            for entry in range(starts[waypoint], starts[waypoint + 1]):
                route, target = there + onward[entry], members[entry]
                if route > radius:
                    break
                if least[target] == np.inf:
                    targets[count] = target
                    count += 1
                least[target] = min(least[target], route)
        for i in range(row_starts[row], count):
            distances[i], least[targets[i]] = least[targets[i]], np.inf
        row_starts[row + 1] = count
    return len(sources)
