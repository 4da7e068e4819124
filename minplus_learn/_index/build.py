"""Finding each node's legs, by a pruned search from every node in order of importance."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from .._parallel import Report, progress_bar
from ..graph._csr import exact_below
from ..graph._network import Network
from ..graph._potentials import without_negatives
from ..graph._structure import Graph
from ..kernels.index.pruned_search import (
    GrowingLegs,
    SearchScratch,
    copy_runs,
    count_exact_legs,
    search_from_roots,
)
from ..kernels.index.sparse_product import Factor
from ..kernels.search.heap import empty_heap
from .budget import candidate_cap, drop_to_budget
from .model import IndexModel
from .order import importance_order

MAX_EXACT_LEGS = 200_000_000
"""The most legs of an exact index. They take up to 2.4 GB; building, four times that."""

MAX_EXACT_WORK = 10**11
"""The most nodes times the square of their mean legs: some minutes of building."""

_PROBES = 6  # nodes whose exact legs are counted, to foresee the size of the index
_FIRST_ROOM = 8  # slots for each node, doubled as it fills them
_SLOTS_PER_LEG = 3  # since a node leaves its old slots behind when it doubles
_TURNS_PER_DOUBLING = 200
_CALL_WORK = 1 << 24  # edges and legs, between which Ctrl-C gets its turn
_EXACT_IN_FLOAT32 = 1 << 23  # hop counts, and sums of two of them


def build_index(
    network: Network, max_legs: int | None, seed: int, verbose: bool
) -> IndexModel:
    """Give every node its legs: all that exact answers need, or at most ``max_legs``."""
    rng, n = np.random.default_rng(seed), len(network.nodes)
    lengths, potential = without_negatives(network.lengths)
    with progress_bar("Ordering", verbose) as report:
        order = importance_order(Graph(lengths, network.directed), rng, report)
    lengths = sparse.csr_array(lengths[order][:, order])
    lengths.sort_indices()
    # Legs into a node come from searches along the edges, and legs out from against them.
    sides = [lengths, lengths.T.tocsr()] if network.directed else [lengths]
    anchors = _anchors(lengths)

    if max_legs is None:
        cap, mean_legs = n, _foreseen_legs(sides, rng)
        _check_size(n, mean_legs, len(sides))
    else:
        cap = mean_legs = candidate_cap(n, max_legs)
    try:
        with progress_bar("Searching", verbose) as report:
            legs = _search_all(sides, anchors, cap, mean_legs, report)
        if max_legs is not None:
            with progress_bar("Dropping legs", verbose) as report:
                drop_to_budget(legs, sides, anchors, max_legs, rng, report)
        factors = [
            _as_factor(own, sign * potential[order])
            for own, sign in zip(legs, (1, -1), strict=False)
        ]
    except MemoryError:
        raise MemoryError(
            f"There is too little memory for {n:,} nodes with about {mean_legs:,.0f} "
            "legs each. Set max_legs to a small number, such as 32."
        ) from None
    return IndexModel(order, np.argsort(order), outgoing=factors[-1], incoming=factors[0])


def _anchors(lengths: sparse.csr_array) -> np.ndarray:
    """Return the first node of each node's strong component, which can serve any pair."""
    _, component = connected_components(lengths, connection="strong")
    return np.unique(component, return_index=True)[1][component].astype(np.int32)


def _foreseen_legs(sides: list[sparse.csr_array], rng: np.random.Generator) -> float:
    """Count the exact legs of a few nodes, if the index could exceed a limit."""
    n = sides[0].shape[0]
    if n / 2 <= _allowed_legs(n, len(sides)):
        return _FIRST_ROOM
    counts, exact = [], exact_below(sides[0].data)
    for source in rng.integers(n, size=_PROBES):
        for edges in sides:
            distance = dijkstra(edges, indices=source)
            graph = edges.indptr, edges.indices, edges.data, exact
            scratch = np.isinf(distance), np.empty(n, np.int32)
            counts.append(count_exact_legs(*graph, distance, *scratch))
        if len(counts) > 1 and 2 * max(counts) < _allowed_legs(n, len(sides)):
            break
    return float(np.mean(counts))


def _allowed_legs(n: int, n_sides: int) -> float:
    """Return the most legs that an exact index may have for a node and direction."""
    return min(MAX_EXACT_LEGS / n / n_sides, (MAX_EXACT_WORK / n / n_sides) ** 0.5)


def _check_size(n: int, mean_legs: float, n_sides: int) -> None:
    allowed = _allowed_legs(n, n_sides)
    if mean_legs > allowed:
        raise ValueError(
            f"An exact index would need about {mean_legs:,.0f} legs a node, and the "
            f"limit for {n:,} nodes is {allowed:,.0f}. Set max_legs, to 32 say, for an "
            "approximate one."
        )


def _search_all(
    sides: list[sparse.csr_array],
    anchors: np.ndarray,
    cap: int,
    mean_legs: float,
    report: Report,
) -> list[GrowingLegs]:
    """Return the legs that the searches along each side's edges give."""
    n = len(anchors)
    is_hop_count = bool(np.all(sides[0].data == 1))
    dtype = np.float32 if is_hop_count and n <= _EXACT_IN_FLOAT32 else np.float64
    if mean_legs == cap:  # most nodes will fill it
        legs = [_no_legs(n, cap, n * cap, dtype) for _ in sides]
    else:
        n_slots = int(n * (_FIRST_ROOM + _SLOTS_PER_LEG * mean_legs))
        legs = [_no_legs(n, _FIRST_ROOM, n_slots, dtype) for _ in sides]
    distances, nodes = np.full((2, n), np.inf, dtype), np.empty((2, n), np.int32)
    scratch = SearchScratch(empty_heap(n), *distances, *nodes)
    kind = is_hop_count, exact_below(sides[0].data)
    searches = [
        partial(search_from_roots, e.indptr, e.indices, e.data.astype(dtype), *kind)
        for e in sides
    ]

    # The two directions take short turns, so that each can prune by the other's legs.
    next_root = [0] * len(sides)
    while (root := min(next_root)) < n:
        report(np.log1p(root) / np.log1p(n))  # each doubling takes about as long
        side = next_root.index(root)
        stop = n if len(sides) == 1 else min(n, root + 1 + root // _TURNS_PER_DOUBLING)
        near, far = legs[-1 - side], legs[side]
        next_root[side], out_of_slots = searches[side](
            near, far, anchors, cap, scratch, root, stop, _CALL_WORK
        )
        if out_of_slots:
            if cap == n:  # the probes may have missed the worst nodes
                _check_size(n, float(far.size.mean()), len(sides))
            legs[side] = _with_more_slots(far)
    return legs


def _no_legs(n: int, room: int, n_slots: int, dtype: type) -> GrowingLegs:
    return GrowingLegs(
        start=np.arange(n + 1) * room,
        size=np.zeros(n, np.int32),
        room=np.full(n, room, np.int32),
        waypoints=np.empty(n_slots, np.uint32),
        lengths=np.empty(n_slots, dtype),
        admits=np.full(n, np.inf, dtype),
    )


def _packed(legs: GrowingLegs, sizes: np.ndarray, spare: float) -> GrowingLegs:
    """Copy the legs, with ``sizes`` slots for each node and a share of them to spare."""
    start = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    copies = {}
    for name in "waypoints", "lengths":
        old = getattr(legs, name)
        copies[name] = np.empty(int(start[-1] * (1 + spare)), old.dtype)
        copy_runs(old, legs.start, copies[name], start, legs.size)
    return legs._replace(start=start, **copies)


def _with_more_slots(legs: GrowingLegs) -> GrowingLegs:
    return _packed(legs, legs.room, spare=2)  # enough for every node to double


def _as_factor(legs: GrowingLegs, potential: np.ndarray) -> Factor:
    """Pack legs tightly, in the graph's own lengths, and in float32 if that is exact."""
    start, _, _, waypoints, lengths, _ = _packed(legs, legs.size, spare=0)
    if potential.any():
        lengths = lengths + (np.repeat(potential, legs.size) - potential[waypoints])
    with np.errstate(over="ignore"):
        narrow = lengths.astype(np.float32, copy=False)
    return start, waypoints, narrow if np.array_equal(narrow, lengths) else lengths
