"""Where to draw the nodes of a network."""

import networkx as nx
import numpy as np
from scipy import sparse

from ..graph import shortest_path_distances

_FEW = 300  # beyond this, force layouts are slow and give a hairball
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


def layout(edges: sparse.csr_array, labels: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return a point for each node, given its waypoint and its distance from it."""
    if len(labels) > _FEW:
        return _discs(labels, depth)
    hops = shortest_path_distances(edges, weight=None)
    hops[hops == np.inf] = 1 + hops[hops < np.inf].max()  # components side by side
    lengths = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    found = nx.kamada_kawai_layout(nx.empty_graph(len(hops)), lengths)
    return np.array(list(found.values()))


def _discs(labels: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Fill a disc for each neighbourhood from its centre outward. Set them in a ring."""
    groups, sizes = np.unique(labels, return_counts=True)
    widths = np.maximum(sizes, sizes.max() / 8) ** 0.5
    angles = np.pi * (2 * np.cumsum(widths) - widths) / widths.sum()
    centres = np.exp(1j * angles)
    i, j = np.triu_indices(len(groups), 1)
    centres *= 1.15 * np.max(
        (widths[i] + widths[j]) / abs(centres[i] - centres[j]), initial=0
    )
    points = np.empty(len(labels), complex)
    for group, centre in zip(groups, centres, strict=True):
        members = np.flatnonzero(labels == group)
        turn = np.arange(len(members))
        inside_out = members[depth[members].argsort(kind="stable")]
        points[inside_out] = centre + turn**0.5 * np.exp(1j * _GOLDEN_ANGLE * turn)
    return np.column_stack([points.real, points.imag])
