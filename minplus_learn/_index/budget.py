"""Keeping a few of each node's legs: those that pairs at every scale need most."""

import math
from collections.abc import Callable
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Pruning:
    """How many candidate legs a node gets, and how sampled pairs choose among them."""

    search_work: float = 4e8  # the nodes times the square of the cap on their candidates
    candidates: tuple[int, int] = (40, 128)  # the range of that cap
    least_choice: float = 1.25  # candidates for each leg that is kept
    kept_share: float = 0.83  # in each round, since a leg's worth depends on those left
    all_pairs: int = 7_000_000  # in a round, shared by the nodes
    fewest_pairs: int = 32  # for each node and round
    most_pairs: int = 768
    walk_share: float = 0.3  # of the pairs: those that a short random walk joins
    member_share: float = 0.2  # those with a waypoint in common; the rest are uniform
    uniform_weight: float = 1.2  # raises far pairs, whose relative errors are small
    members: int = 8  # sampled for each waypoint, among the nodes with a leg to it
    turns: int = 32  # this and the next are fixed, so that threads change no result
    tasks_per_turn: int = 4


PRUNING = Pruning()


def candidate_cap(n: int, max_legs: int) -> int:
    """Choose how many legs the searches may give a node, before most are dropped."""
    affordable = np.clip((PRUNING.search_work / n) ** 0.5, *PRUNING.candidates)
    return min(n, max(int(affordable), math.ceil(PRUNING.least_choice * max_legs)))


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
    n_rounds = max(1, round(math.log(max_legs / most, PRUNING.kept_share)))
    limits = np.geomspace(most, max_legs, n_rounds + 1).round().astype(int).tolist()
    n_pairs = int(
        np.clip(PRUNING.all_pairs // n, PRUNING.fewest_pairs, PRUNING.most_pairs)
    )
    charges = [np.zeros(len(own.lengths), np.float32) for own in legs]
    sizes = n, most, max(n_pairs, PRUNING.fewest_pairs)
    scratch = threads.each_with(lambda: empty_scratch(*sizes, legs[0].lengths.dtype))

    def one_round(done: int, keep: int, side: int) -> None:
        # Early rounds only weed out legs of little use, which few pairs can show.
        n_drawn = max(PRUNING.fewest_pairs // 2, n_pairs * max_legs // keep)
        own, other = legs[side], legs[-1 - side]
        partners = _partners(sides[-1 - side], other, n_drawn, rng)
        state = own, other, charges[side], anchors, partners, keep
        charge: Callable[..., None] = partial(charge_legs, *state)
        drop = partial(drop_legs, own, charges[side], keep)
        n_tasks = PRUNING.tasks_per_turn
        # A node's choice depends on what the others have kept, so nodes take turns.
        for turn in row_blocks(n, 1, max(n_tasks, n // PRUNING.turns)):
            report((done + turn.start / n) / len(rounds))
            cuts = np.linspace(turn.start, turn.stop, n_tasks + 1, dtype=int).tolist()
            tasks = [(first, stop, _seed(rng)) for first, stop in pairwise(cuts)]
            threads.map(lambda task: charge(*task, scratch()), tasks)
            threads.map(lambda nodes: drop(*nodes), list(pairwise(cuts)))

    rounds = list(product(limits[1:], range(len(legs))))
    for done, (keep, side) in enumerate(rounds):
        one_round(done, keep, side)


def _partners(
    edges: sparse.csr_array, legs: GrowingLegs, n_pairs: int, rng: np.random.Generator
) -> Partners:
    n = edges.shape[0]
    # A waypoint with too few members stands in for the rest itself.
    members = np.repeat(np.arange(n, dtype=np.int32)[:, None], PRUNING.members, axis=1)
    sample_members(legs, _seed(rng), np.zeros(n, np.int64), members)
    n_walks = int(PRUNING.walk_share * n_pairs)
    n_members = int(PRUNING.member_share * n_pairs)
    counts = n_walks, n_members, n_pairs - n_walks - n_members
    return Partners(edges.indptr, edges.indices, members, *counts, PRUNING.uniform_weight)


def _seed(rng: np.random.Generator) -> int:
    return uint64(rng.integers(1 << 63))
