"""Where to draw the nodes of a network."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy import sparse

from .._graph.structure import Graph
from ..graph import shortest_path_distances

_FEW = 400  # beyond this, force layouts are slow and give a hairball
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_MARGIN = 1.15  # around a disc or a component, as a factor of its width
_LEAST_DISC = 1 / 8  # of the largest disc's area, so that a small one has room for a name
_GROWTH = 0.8  # a component's width is its number of nodes to this power
_ASPECT = 1.3  # of the whole picture


def layout(edges: sparse.csr_array, labels: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return a point for each node, given its waypoint and its distance from it.

    Components lie side by side, in rows that fill from the largest.
    """
    component = Graph(edges, directed=False).components
    sizes = np.bincount(component)
    members = np.split(component.argsort(kind="stable"), np.cumsum(sizes)[:-1])
    widths = _MARGIN * (1 + sizes**_GROWTH)
    row_width = max(widths[0], np.sqrt(_ASPECT * np.sum(widths**2)))
    points = np.empty((len(labels), 2))
    for nodes, centre in zip(members, _shelve(widths, row_width), strict=True):
        own = _connected_layout(edges[nodes][:, nodes], labels[nodes], depth[nodes])
        own -= (own.min(axis=0) + own.max(axis=0)) / 2
        extent = np.ptp(own, axis=0).max() or 1
        points[nodes] = centre + own * len(nodes) ** _GROWTH / extent
    return points


def _shelve(widths: np.ndarray, row_width: float) -> Iterator[tuple[float, float]]:
    """Yield the centres of squares of falling size, set in stacks along rows."""
    top = left = 0.0  # of the present row, and of the present stack in it
    row_height = stack_width = widths[0]
    used = 0.0  # of that stack's height
    for width in widths:
        if used + width > row_height:
            left, stack_width, used = left + stack_width, width, 0.0
        if left + width > row_width:
            top, left, row_height = top + row_height, 0.0, width
        yield left + stack_width / 2, -(top + used + width / 2)
        used += width


def _connected_layout(
    edges: sparse.csr_array, labels: np.ndarray, depth: np.ndarray
) -> np.ndarray:
    n = len(labels)
    if n > _FEW:
        return _discs(labels, depth)
    if edges.nnz == n * (n - 1):  # a clique, such as a lone node, has no shape to find
        angles = 2 * np.pi * np.arange(n) / n
        return np.column_stack([np.cos(angles), np.sin(angles)])
    hops = shortest_path_distances(edges, weight=None)
    lengths = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    return np.array(list(nx.kamada_kawai_layout(nx.empty_graph(n), lengths).values()))


def _discs(labels: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Fill a disc for each neighbourhood from its centre outward. Set them in a ring."""
    groups, sizes = np.unique(labels, return_counts=True)
    widths = np.maximum(sizes, _LEAST_DISC * sizes.max()) ** 0.5
    angles = np.pi * (2 * np.cumsum(widths) - widths) / widths.sum()
    centres = np.exp(1j * angles)
    i, j = np.triu_indices(len(groups), 1)
    overlaps = (widths[i] + widths[j]) / abs(centres[i] - centres[j])
    centres *= _MARGIN * np.max(overlaps, initial=0)
    points = np.empty(len(labels), complex)
    for group, centre in zip(groups, centres, strict=True):
        members = np.flatnonzero(labels == group)
        turn = np.arange(len(members))
        inside_out = members[depth[members].argsort(kind="stable")]
        points[inside_out] = centre + turn**0.5 * np.exp(1j * _GOLDEN_ANGLE * turn)
    return np.column_stack([points.real, points.imag])
