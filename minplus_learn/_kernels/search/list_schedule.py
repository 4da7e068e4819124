"""Scheduling the steps of one run on a few equal workers."""

from typing import NamedTuple

import numpy as np

from ..compiling.jit import helper, int64, kernel
from .heap import Heap, pop, push


class Plan(NamedTuple):
    """One run. The links from step a to its children are ``indptr[a]:indptr[a + 1]``."""

    indptr: np.ndarray
    children: np.ndarray
    timers: np.ndarray  # of each link: the time from the parent's end until it is due
    n_parents: np.ndarray
    delays: np.ndarray  # from when a step is due until it asks for a worker
    handovers: np.ndarray  # from when it has the worker until it starts
    pauses: np.ndarray  # between its tries, which need no worker
    priorities: np.ndarray  # the lowest goes first; -inf if the step needs no worker


class Scratch(NamedTuple):
    """Room for one schedule. The heaps are empty before and after it."""

    due: np.ndarray
    n_unfinished: np.ndarray  # of each step's parents
    coming: Heap  # steps, by when they ask for a worker
    asking: Heap  # steps, by priority
    workers: Heap  # by when they are free; its size is their number


@kernel
def lengths_with_one_scaled(
    plan: Plan, durations: np.ndarray, scale: float, scratch: Scratch, out: np.ndarray
) -> None:
    """Schedule the run once for each entry of ``out``, with that step scaled."""
    for step in range(len(out)):
        duration = durations[step]
        durations[step] = scale * duration
        out[step] = _length(plan, durations, scratch)
        durations[step] = duration


@helper
def _length(plan: Plan, durations: np.ndarray, scratch: Scratch) -> float:
    """Give each free worker the first step that asks for one. Return the last end."""
    due, n_unfinished, coming, asking, workers = scratch
    n_coming, n_asking, n_workers = int64(0), int64(0), int64(0)
    for worker in range(len(workers.keys)):
        n_workers = push(workers, n_workers, worker, 0.0)
    for step in range(len(due)):
        due[step], n_unfinished[step] = 0.0, plan.n_parents[step]
        if n_unfinished[step] == 0:
            n_coming = push(coming, n_coming, step, plan.delays[step])

    now, length = 0.0, 0.0
    for _ in range(len(due)):
        now = max(now, workers.keys[0])
        if n_asking == 0:
            now = max(now, coming.keys[0])
        while n_coming and coming.keys[0] <= now:  # each round shrinks the heap
            step, n_coming = pop(coming, n_coming)
            n_asking = push(asking, n_asking, step, plan.priorities[step])

        step, n_asking = pop(asking, n_asking)
        if plan.priorities[step] == -np.inf:
            end = due[step] + plan.delays[step] + durations[step]
        else:
            end = now + plan.handovers[step] + durations[step]
            worker, n_workers = pop(workers, n_workers)
            n_workers = push(workers, n_workers, worker, end)
        end += plan.pauses[step]
        length = max(length, end)

        for link in range(plan.indptr[step], plan.indptr[step + 1]):
            child = plan.children[link]
            due[child] = max(due[child], end + plan.timers[link])
            n_unfinished[child] -= 1
            if n_unfinished[child] == 0:
                n_coming = push(coming, n_coming, child, due[child] + plan.delays[child])
    for _ in range(n_workers):
        _, n_workers = pop(workers, n_workers)
    return length
