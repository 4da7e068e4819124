"""A pruned search from every node, in batches that threads share, and its size limit.

A batch searches against the legs from before it. The batches do not depend on the number
of threads, and so the index does not either.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._base.workers import Report, Threads
from .._graph.csr import exact_below
from .._kernels.index.pruned_search import (
    GrowingLegs,
    Offers,
    SearchScratch,
    Side,
    add_offers,
    copy_runs,
    count_exact_legs,
    make_room,
    search_from_roots,
)
from .._kernels.search.heap import empty_heap

_FIRST_ROOM = 8  # slots for each node, doubled as it fills them
_SLOTS_PER_LEG = 3  # since a node leaves its old slots behind when it doubles
# Roots in one batch cannot prune each other's searches, so batches start small.
_BATCHES_PER_DOUBLING, _LEAST_BATCH, _LARGEST_BATCH = 48, 4, 1 << 13
_TASKS_PER_THREAD = 4
_OFFERS_PER_TASK = 1 << 15  # fewer are not worth waking a thread for
_EXACT_IN_FLOAT32 = 1 << 23  # hop counts, and sums of two of them

MAX_EXACT_LEGS = 200_000_000
"""The most legs of an exact index. They take up to 2.4 GB; building, four times that."""

MAX_EXACT_WORK = 10**11
"""The most nodes times the square of their mean legs: some minutes of building."""

_PROBES = 6  # nodes whose exact legs are counted, to foresee the size of the index


def search_all(
    graphs: list[sparse.csr_array],
    anchors: np.ndarray,
    cap: int,
    mean_legs: float,
    threads: Threads,
    report: Report,
) -> list[GrowingLegs]:
    """Return the legs that the searches along each graph's edges give."""
    n, is_hop_count = len(anchors), bool(np.all(graphs[0].data == 1))
    dtype = np.float32 if is_hop_count and n <= _EXACT_IN_FLOAT32 else np.float64
    if mean_legs == cap:  # most nodes will reach the cap
        legs = [_no_legs(n, cap, n * cap, dtype) for _ in graphs]
    else:
        n_slots = int(n * (_FIRST_ROOM + _SLOTS_PER_LEG * max(mean_legs, _FIRST_ROOM)))
        legs = [_no_legs(n, _FIRST_ROOM, n_slots, dtype) for _ in graphs]
    rules = is_hop_count, exact_below(graphs[0].data), anchors, cap
    sides = [Side(g.indptr, g.indices, g.data.astype(dtype), *rules) for g in graphs]
    searcher = threads.each_with(lambda: _Searcher(n, dtype))

    def search(task: tuple[int, slice]) -> list[tuple[int, int, Offers]]:
        s, roots = task
        found = searcher().offers(sides[s], legs[-1 - s], legs[s], roots)
        return [(s, first, offers) for first, offers in found]

    def add(found: list, batch: int, nodes: tuple[int, int]) -> None:
        root_legs = searcher().scratch.root_legs
        for s, first, offers in found:
            own = offers.among(*nodes)
            add_offers(sides[s], legs[-1 - s], legs[s], root_legs, batch, first, own)

    for batch in _batches(n):
        report(np.log1p(batch.start) / np.log1p(n))  # each doubling takes about as long
        blocks = _cut(batch.start, batch.stop, _TASKS_PER_THREAD * threads.count)
        tasks = [(s, slice(*roots)) for s in range(len(sides)) for roots in blocks]
        found = list(chain.from_iterable(threads.map(search, tasks)))
        for s, _, offers in found:
            legs[s] = _with_room(legs[s], offers.nodes, cap, len(sides))
        # The other nodes' offers are checked against the roots' legs, so those go first.
        add(found, batch.start, (batch.start, batch.stop))
        n_offers = sum(len(offers.nodes) for _, _, offers in found)
        n_tasks = min(threads.count, 1 + n_offers // _OFFERS_PER_TASK)
        threads.map(partial(add, found, batch.start), _cut(batch.stop, n, n_tasks))
    return legs


def _batches(n: int) -> Iterator[range]:
    first = 0
    while first < n:
        size = min(_LEAST_BATCH + first // _BATCHES_PER_DOUBLING, _LARGEST_BATCH)
        yield range(first, min(first + size, n))
        first += size


def _cut(first: int, stop: int, count: int) -> list[tuple[int, int]]:
    """Cut a range into at most ``count`` even ones."""
    ends = {first + (stop - first) * i // count for i in range(count + 1)}
    return list(pairwise(sorted(ends)))


def _with_room(
    legs: GrowingLegs, nodes: np.ndarray, cap: int, n_sides: int
) -> GrowingLegs:
    """Reserve a slot for an offer to each of some nodes, in larger arrays if need be."""
    # After packing, the next node has room, so each round takes at least one.
    while len(nodes := nodes[make_room(legs, nodes, cap) :]):
        # The probes may have missed the worst nodes.
        check_size(len(legs.size), float(legs.size.mean()), n_sides)
        legs = packed(legs, legs.room, spare=2)  # room for every node to double
    return legs


class _Searcher:
    """One thread's scratch."""

    def __init__(self, n: int, dtype: type) -> None:
        distance: np.ndarray = np.full(n, np.inf, dtype)
        touched = np.empty(n, np.int32)
        self.scratch = SearchScratch(empty_heap(n), distance, distance.copy(), touched)
        starts = np.empty(_LARGEST_BATCH + 1, np.int64)
        self.buffer = Offers(starts, np.empty(2 * n, np.uint32), np.empty(2 * n, dtype))

    def offers(
        self, side: Side, near: GrowingLegs, far: GrowingLegs, roots: slice
    ) -> Iterator[tuple[int, Offers]]:
        """Yield the first of each run of roots that fits the buffer, and their offers."""
        first, (starts, nodes, lengths) = roots.start, self.buffer
        # The buffer holds all offers of one root, so each round does at least one.
        while first < roots.stop:
            n_done = search_from_roots(
                side, near, far, self.scratch, first, roots.stop, self.buffer
            )
            count = starts[n_done]
            parts = starts[: n_done + 1], nodes[:count], lengths[:count]
            yield first, Offers(*(part.copy() for part in parts))
            first += n_done


def _no_legs(n: int, room: int, n_slots: int, dtype: type) -> GrowingLegs:
    return GrowingLegs(
        start=np.arange(n + 1) * room,
        size=np.zeros(n, np.int32),
        room=np.full(n, room, np.int32),
        waypoints=np.empty(n_slots, np.uint32),
        lengths=np.empty(n_slots, dtype),
        admits=np.full(n, np.inf, dtype),
        reserved=np.zeros(n, np.int32),
    )


def packed(legs: GrowingLegs, sizes: np.ndarray, spare: float) -> GrowingLegs:
    """Copy the legs, with ``sizes`` slots for each node and a share of them to spare."""
    start = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    copies = {}
    for name in "waypoints", "lengths":
        old = getattr(legs, name)
        copies[name] = np.empty(int(start[-1] * (1 + spare)), old.dtype)
        copy_runs(old, legs.start, copies[name], start, legs.size)
    return legs._replace(start=start, **copies)


def foreseen_legs(sides: list[sparse.csr_array], rng: np.random.Generator) -> float:
    """Count the exact legs of a few nodes, if the index could exceed a limit. Else 0."""
    n = sides[0].shape[0]
    if n / 2 <= _allowed_legs(n, len(sides)):
        return 0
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


def check_size(n: int, mean_legs: float, n_sides: int) -> None:
    """Refuse an exact index with too many legs."""
    allowed = _allowed_legs(n, n_sides)
    if mean_legs > allowed:
        raise ValueError(
            f"An exact index would need about {mean_legs:,.0f} legs (stored distances) "
            f"for each node, and the limit for {n:,} nodes is {allowed:,.0f}. Set "
            "max_legs to a small number, such as 32, for an approximate index."
        )
