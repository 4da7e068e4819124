"""Keeping a few of each node's legs: those that pairs at every scale need most."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise, product

import numpy as np
from scipy import sparse

from .._base.arrays import row_blocks
from .._base.workers import Report, Threads
from .._kernels.compiling.jit import uint64
from .._kernels.index.leg_budget import (
    Partners,
    charge_legs,
    drop_legs,
    empty_scratch,
    sample_members,
)
from .._kernels.index.pruned_search import GrowingLegs

# Searching costs the nodes times the square of the cap on their candidate legs.
_SEARCH_WORK = 4e8
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 40, 128
_LEAST_CHOICE = 1.25  # candidates for each leg that is kept
_KEPT_SHARE = 0.83  # in each round; a leg's worth depends on which others are left
# Pairs for each node and round, fewer on large graphs.
_ALL_PAIRS, _FEWEST_PAIRS, _MOST_PAIRS = 7_000_000, 32, 768
_WALK_SHARE, _MEMBER_SHARE = 0.3, 0.2  # the rest are uniform
_UNIFORM_WEIGHT = 1.2  # far pairs have small relative errors, and would be neglected
_MEMBERS = 8  # kept for each waypoint
_TURNS, _TASKS_PER_TURN = 32, 4  # fixed, so that the threads do not change the result


def candidate_cap(n: int, max_legs: int) -> int:
    """Choose how many legs the searches may give a node, before most are dropped."""
    affordable = np.clip((_SEARCH_WORK / n) ** 0.5, _FEWEST_CANDIDATES, _MOST_CANDIDATES)
    return min(n, max(int(affordable), math.ceil(_LEAST_CHOICE * max_legs)))


def drop_to_budget(
    legs: list[GrowingLegs],
    sides: list[sparse.csr_array],
    anchors: np.ndarray,
    max_legs: int,
    rng: np.random.Generator,
    threads: Threads,
    report: Report,
) -> None:
    """Drop legs in rounds, in place, until no node has more than ``max_legs``.

    ``legs[i]`` came from searches along ``sides[i]``, so partners lie against its edges.
    """
    n, most = len(anchors), max(int(own.size.max()) for own in legs)
    if most <= max_legs:
        return
    n_rounds = max(1, round(math.log(max_legs / most, _KEPT_SHARE)))
    limits = np.geomspace(most, max_legs, n_rounds + 1).round().astype(int).tolist()
    n_pairs = int(np.clip(_ALL_PAIRS // n, _FEWEST_PAIRS, _MOST_PAIRS))
    charges = [np.zeros(len(own.lengths), np.float32) for own in legs]
    sizes = n, most, max(n_pairs, _FEWEST_PAIRS)
    scratch = threads.each_with(lambda: empty_scratch(*sizes, legs[0].lengths.dtype))

    def one_round(done: int, keep: int, side: int) -> None:
        # Early rounds only weed out legs of little use, which few pairs can show.
        n_drawn = max(_FEWEST_PAIRS // 2, n_pairs * max_legs // keep)
        own, other = legs[side], legs[-1 - side]
        partners = _partners(sides[-1 - side], other, n_drawn, rng)
        charge: Callable[..., None] = partial(
            charge_legs, own, other, charges[side], anchors, partners, keep
        )
        # A node's choice depends on what the others have kept, so nodes take turns.
        for turn in row_blocks(n, 1, max(_TASKS_PER_TURN, n // _TURNS)):
            report((done + turn.start / n) / len(rounds))
            cuts = np.linspace(
                turn.start, turn.stop, _TASKS_PER_TURN + 1, dtype=int
            ).tolist()
            tasks = [(first, stop, _seed(rng)) for first, stop in pairwise(cuts)]
            threads.map(lambda task: charge(*task, scratch()), tasks)
            threads.map(
                lambda task: drop_legs(own, charges[side], keep, *task[:2]), tasks
            )

    rounds = list(product(limits[1:], range(len(legs))))
    for done, (keep, side) in enumerate(rounds):
        one_round(done, keep, side)


def _partners(
    edges: sparse.csr_array, legs: GrowingLegs, n_pairs: int, rng: np.random.Generator
) -> Partners:
    n = edges.shape[0]
    # A waypoint with too few members stands in for the rest itself.
    members = np.repeat(np.arange(n, dtype=np.int32)[:, None], _MEMBERS, axis=1)
    sample_members(legs, _seed(rng), np.zeros(n, np.int64), members)
    n_walks, n_members = int(_WALK_SHARE * n_pairs), int(_MEMBER_SHARE * n_pairs)
    n_uniform = n_pairs - n_walks - n_members
    return Partners(
        edges.indptr,
        edges.indices,
        members,
        n_walks,
        n_members,
        n_uniform,
        _UNIFORM_WEIGHT,
    )


def _seed(rng: np.random.Generator) -> int:
    return uint64(rng.integers(1 << 63))
