"""From legs to profiles, which are alike for nodes that have the same kind of neighbours.

Each node has a *context*: its legs, passed to its neighbours' neighbours again and again
while the columns are kept uncorrelated. That is subspace iteration. A node's profile is
the sum of its neighbours' contexts, so a new node needs only its edges. A directed graph
has a profile of the nodes that each node points to, and one of those that point to it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from .._base.arrays import row_blocks
from .._base.blas import one_blas_thread
from .._graph.csr import with_data
from .._graph.structure import Network
from .model import GraphModel

_ROUNDS = 5  # of two steps each; fewer miss the weak patterns of a dense graph
_DEGREE_PADDING = 4  # mean degrees; with less, small clumps would take up the columns
_SHIFT = 0.5  # of the least eigenvalue so far, which speeds up the iteration most
_SHRINKING = 0.5  # of the median length of a sum; a shorter one rests on few neighbours
_NEGLIGIBLE = 1e-10  # of the largest variance: a direction with less is rounding
_WAVES = 3  # of two steps each, in which contexts reach new nodes


class Profiles(NamedTuple):
    """The profiles of a graph's nodes, and what a later graph needs."""

    rows: np.ndarray  # (n, n_sides * (rank + 1)): the sums, and then the log degrees
    contexts: np.ndarray  # (n_sides, n, rank): rows of length 1, or 0 if unknown
    padding: np.ndarray  # (n_sides,): added to the length by which a sum is divided

    def following(self, network: Network, rows: np.ndarray) -> "Profiles":
        """Return the profiles in a later graph, given each node's fitted row or -1."""
        contexts = self.contexts[:, rows]
        contexts[:, rows < 0] = 0
        sides = _sides(network, len(contexts))
        with one_blas_thread():
            for links, own in zip(sides, contexts, strict=True):
                _fill_unknown(own, _damped(links))
        return _summed(sides, contexts, self.padding)


def fit_profiles(model: GraphModel, legs: np.ndarray, network: Network) -> Profiles:
    """Find the contexts, and sum them. A component uses its own waypoints' columns."""
    sides = _sides(network, model.n_sides)
    contexts = np.zeros((model.n_sides, network.n, model.rank), np.float32)
    shares_component = model.owner[:, None] == model.owner
    for side, own_legs in enumerate(np.split(legs, model.n_sides, axis=1)):
        _centre(model, own_legs, out=contexts[side])
        contexts[side, sides[side].sum(axis=0) == 0] = 0  # it is nobody's neighbour
        with one_blas_thread():
            _iterate(contexts[side], _damped(sides[side]), shares_component)
    return _summed(sides, contexts, None)


def _sides(network: Network, n_sides: int) -> list[sparse.csr_array]:
    """Return the strengths of outgoing edges, and of incoming ones, with a mean of 1."""
    strengths = network.one_way_strengths()
    relative = strengths.data / strengths.data.max(initial=0)  # so that no sum overflows
    if len(relative):
        relative /= relative.mean()
    outgoing = with_data(strengths, relative.astype(np.float32))
    return [outgoing] if n_sides == 1 else [outgoing, outgoing.T.tocsr()]


def _damped(links: sparse.csr_array) -> sparse.csr_array:
    """Divide each edge by the roots of both ends' padded degrees, to restrain hubs."""
    leaving, entering = links.sum(axis=1), links.sum(axis=0)
    padding = _DEGREE_PADDING * max(links.nnz, 1) / max(int(np.sum(leaving > 0)), 1)
    divisors = np.repeat(leaving + padding, np.diff(links.indptr))
    divisors *= (entering + padding)[links.indices]
    return with_data(links, links.data / np.sqrt(divisors, dtype=np.float32))


def _centre(model: GraphModel, legs: np.ndarray, out: np.ndarray) -> None:
    """Write the legs to each component's own waypoints, less their means."""
    for c, unit in enumerate(model.units):
        members = model.component == c
        for column in np.flatnonzero(model.owner == c):
            own = legs[members, column]
            out[members, column] = (own - own.mean()) / unit


def _iterate(
    contexts: np.ndarray, damped: sparse.csr_array, shares_component: np.ndarray
) -> None:
    """Turn centred legs into contexts, in place."""
    _whiten(contexts, shares_component)
    for _ in range(_ROUNDS):
        of_neighbours = damped @ contexts
        least = np.linalg.eigvalsh(_gram(of_neighbours, of_neighbours))[0]
        contexts *= -_SHIFT * float(least)
        contexts += damped.T @ of_neighbours
        _whiten(contexts, shares_component)
    normalize(contexts, copy=False)


def _gram(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return ``first.T @ second``, summed in double precision."""
    blocks = row_blocks(*first.shape)
    return np.sum([first[b].T.astype(float) @ second[b] for b in blocks], axis=0)


def _whiten(columns: np.ndarray, may_mix: np.ndarray) -> None:
    """Make columns orthonormal by the least change, so that each keeps its waypoint."""
    variances, directions = np.linalg.eigh(_gram(columns, columns))
    is_real = variances > _NEGLIGIBLE * variances[-1]
    variances, directions = variances[is_real], directions[:, is_real]
    inverse_root = (directions / np.sqrt(variances)) @ directions.T * may_mix
    for block in row_blocks(*columns.shape):
        columns[block] = columns[block] @ inverse_root


def _fill_unknown(contexts: np.ndarray, damped: sparse.csr_array) -> None:
    """Estimate contexts from those two steps away, by the rule that fits the known."""
    for _ in range(_WAVES):
        is_known = contexts.any(axis=1)
        if is_known.all():
            return
        around = normalize(damped.T @ (damped @ contexts))
        known = around[is_known], contexts[is_known]
        is_reached = ~is_known & around.any(axis=1)
        if not is_reached.any():
            return
        squares = _gram(known[0], known[0])
        rule = np.linalg.lstsq(squares, _gram(*known), rcond=_NEGLIGIBLE)[0]
        contexts[is_reached] = normalize(around[is_reached] @ rule)


def _summed(
    sides: list[sparse.csr_array], contexts: np.ndarray, padding: np.ndarray | None
) -> Profiles:
    """Sum the neighbours' contexts into rows of length under 1, and join the degrees."""
    n_sides, n, rank = contexts.shape
    rows, paddings = np.empty((n, n_sides * (rank + 1)), np.float32), []
    for side, links in enumerate(sides):
        sums = links @ contexts[side]
        lengths = np.linalg.norm(sums, axis=1)
        paddings.append(_padding(lengths) if padding is None else padding[side])
        sums /= (lengths + paddings[-1])[:, None]
        rows[:, side * rank : (side + 1) * rank] = sums
        rows[:, n_sides * rank + side] = np.log1p(links.sum(axis=1))
    return Profiles(rows, contexts, np.array(paddings))


def _padding(lengths: np.ndarray) -> float:
    positive = lengths[lengths > 0]
    return _SHRINKING * float(np.median(positive)) if len(positive) else 1.0
