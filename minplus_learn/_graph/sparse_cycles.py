"""The cycle of least mean length in a sparse graph, by Howard's policy iteration.

A *policy* picks one edge out of each node, so it leads every node into a cycle. Nodes
change to better edges until none can (Cochet-Terrasson and others, 1998).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from .._base.tolerances import CYCLE_RTOL
from .csr import edge_tails, only_edges, with_data


class _Outcome(NamedTuple):
    """Where a policy leads each node."""

    roots: np.ndarray  # the lowest node of the cycle that it ends in
    means: np.ndarray  # of that cycle
    excess: np.ndarray  # the length of its way to the root, less the mean for each edge
    rounding: np.ndarray  # what that excess may err by


def least_mean_sparse_cycle(lengths: sparse.csr_array) -> tuple[float, np.ndarray]:
    """Return the mean and the nodes, or infinity and none. A stored 0 is an edge."""
    _, components = connected_components(lengths, connection="strong")
    is_on_a_cycle = components[edge_tails(lengths)] == components[lengths.indices]
    if not is_on_a_cycle.any():
        return np.inf, np.empty(0, int)
    lengths = only_edges(lengths, is_on_a_cycle)
    nodes = np.flatnonzero(np.diff(lengths.indptr))
    lengths = lengths[nodes][:, nodes]
    policy, outcome = _best_policy(lengths, components[nodes])
    successors = lengths.indices[policy].tolist()
    cycle = [int(outcome.roots[outcome.means.argmin()])]
    # A root lies on a cycle of the policy, whatever the lengths are.
    while successors[cycle[-1]] != cycle[0]:
        cycle.append(successors[cycle[-1]])
    return float(lengths.data[policy[cycle]].mean()), nodes[cycle]


def _best_policy(
    lengths: sparse.csr_array, components: np.ndarray
) -> tuple[np.ndarray, _Outcome]:
    """Improve a policy until it repeats. Every edge must lie within a component."""
    tails, heads = edge_tails(lengths), lengths.indices
    reverse = with_data(lengths, np.ones(lengths.nnz)).T.tocsr()
    policy = _least_edges(lengths, lengths.data)
    seen = set()
    while True:  # policies are finite in number, and the first to recur ends this
        outcome = _follow(heads[policy], lengths.data[policy])
        if (fingerprint := hash(policy.tobytes())) in seen:
            return policy, outcome
        seen.add(fingerprint)
        least = np.full(components.max() + 1, np.inf)
        np.minimum.at(least, components, outcome.means)
        leaders = np.flatnonzero(outcome.means == least[components])
        if len(leaders) < len(policy):  # Send the others to their component's best cycle.
            _, towards, _ = dijkstra(
                reverse, indices=leaders, min_only=True, return_predecessors=True
            )
            edges = np.flatnonzero(heads == towards[tails])
            policy[tails[edges]] = edges
        else:
            offers = lengths.data - outcome.means[tails] + outcome.excess[heads]
            offers += outcome.rounding[heads] + CYCLE_RTOL * np.abs(lengths.data)
            edges = _least_edges(lengths, offers)
            is_better = offers[edges] < outcome.excess - outcome.rounding
            policy[is_better] = edges[is_better]


def _least_edges(lengths: sparse.csr_array, costs: np.ndarray) -> np.ndarray:
    """Return the first edge of least cost out of each node."""
    starts = lengths.indptr[:-1]
    least = np.minimum.reduceat(costs, starts)
    cheapest = np.flatnonzero(costs == least.repeat(np.diff(lengths.indptr)))
    return cheapest[np.searchsorted(cheapest, starts)]


def _follow(successors: np.ndarray, lengths: np.ndarray) -> _Outcome:
    """Follow each node's one edge, in strides that double."""
    nodes = np.arange(len(successors))
    n_doublings = len(nodes).bit_length()
    ahead, lowest = successors, nodes
    for _ in range(n_doublings):
        lowest = np.minimum(lowest, lowest[ahead])
        ahead = ahead[ahead]
    roots = lowest[ahead]
    on_cycle = np.flatnonzero(np.bincount(ahead))
    totals = np.bincount(roots[on_cycle], lengths[on_cycle])
    means = totals[roots] / np.bincount(roots[on_cycle])[roots]

    is_root = roots == nodes
    ahead = np.where(is_root, nodes, successors)
    excess = np.where(is_root, 0, lengths - means)
    sizes = np.where(is_root, 0, np.abs(lengths) + np.abs(means))
    for _ in range(n_doublings):
        excess += excess[ahead]
        sizes += sizes[ahead]
        ahead = ahead[ahead]
    return _Outcome(roots, means, excess, CYCLE_RTOL * sizes)
