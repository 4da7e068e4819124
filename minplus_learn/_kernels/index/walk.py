"""Following a shortest path along the edges, with an index as the guide."""

import numpy as np

from ..compiling.jit import int64, kernel
from .sparse_product import Factor, scan, scatter


@kernel
def walk(
    outgoing: Factor,
    incoming: Factor,
    numbers: np.ndarray,
    edges: Factor,
    v: int,
    limit: float,
    by_waypoint: np.ndarray,
    visited: np.ndarray,
    path: np.ndarray,
    travelled: np.ndarray,
) -> int:
    """Extend ``path[0]`` to v, by a path no longer than ``limit``. Count its nodes.

    Each step takes the neighbour through which v is nearest. A cycle of length 0 can
    lead to a dead end, so nodes are visited once, and the walk can step back. The
    result is 0 if it finds no way. ``by_waypoint`` is n infinities, and ``visited`` n
    times False.
    """
    indptr, heads, lengths = edges
    scatter(incoming, numbers[v], by_waypoint)
    depth, travelled[0], visited[path[0]] = 0, 0.0, True
    # A round visits a new node or steps back, so there are at most 2n. The limit is
    # finite, so a node with no way on always steps back.
    while depth >= 0 and path[depth] != v:
        u, best, least = path[depth], -1, np.inf
        for edge in range(indptr[u], indptr[u + 1]):
            w = int64(heads[edge])
            if not visited[w]:
                rest = 0.0 if w == v else scan(outgoing, numbers[w], by_waypoint)
                if lengths[edge] + rest < least:
                    best, least = edge, lengths[edge] + rest
        if travelled[depth] + least > limit:
            depth -= 1
            continue
        depth += 1
        path[depth], visited[heads[best]] = heads[best], True
        travelled[depth] = travelled[depth - 1] + lengths[best]
    return depth + 1
