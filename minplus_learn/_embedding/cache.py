"""Remembering fits of a graph in a `joblib.Memory`."""

import os
from contextlib import suppress
from typing import Any

from sklearn.utils.validation import check_memory

import minplus_learn

from .._base.parameters import require
from .._factorization.anneal import ANNEALING
from .._factorization.restarts import SolverParams
from .._graph.structure import Network
from .fit import GraphFit, fit_graph
from .landmarks import Plan


def read_memory(memory: Any) -> Any:
    """Return a `joblib.Memory` for a path or a memory, and None for None."""
    if isinstance(memory, os.PathLike):
        memory = os.fspath(memory)
    valid = memory is None or isinstance(memory, str) or hasattr(memory, "cache")
    require(valid, "memory", memory, "None, a path or a joblib.Memory")
    return None if memory is None else check_memory(memory)


def cached_fit(memory: Any, network: Network, plan: Plan) -> GraphFit:
    """Fit a graph, unless this release has fitted the same lengths in the same way."""
    if memory is None:
        return fit_graph(network, plan)
    lengths, settings = network.lengths, plan.settings
    key = {
        "release": minplus_learn.__version__,
        "graph": (lengths.indptr, lengths.indices, lengths.data, network.directed),
        "search": (settings.rank, settings.t, settings.max_iter, settings.tol),
        # joblib would know a function by its name, which may since mean another.
        "mu": _step_sizes(settings),
        "plan": (plan.n_landmarks, plan.n_restarts, plan.seed, plan.from_strengths),
    }
    return memory.cache(_fit, ignore=["network", "plan"])(key, network, plan)


def _step_sizes(settings: SolverParams) -> list[float]:
    """List the step sizes that a fit could ask for, up to the first that would end it."""
    sizes = []
    with suppress(Exception):  # the fit raises it, if it gets that far
        for iteration in range(max(settings.max_iter, ANNEALING.most_levels)):
            sizes.append(settings.mu(iteration))
    return sizes


def _fit(key: dict[str, Any], network: Network, plan: Plan) -> GraphFit:
    return fit_graph(network, plan)
