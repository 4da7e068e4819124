"""Routes and neighbourhoods, on a map."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._base.parameters import is_real, require
from .._index.estimator import DistanceIndex
from ._nodes import draw_edges, name_node, positions
from ._style import axes, style


def plot_route(
    index: DistanceIndex,
    source: Hashable,
    target: Hashable = None,
    *,
    pos: Mapping[Hashable, Any],
    radius: float | None = None,
    ax: Any = None,
) -> Any:
    """Draw a shortest path on a map of the graph, or what lies within a radius, or both.

    Parameters
    ----------
    index : DistanceIndex
        A fitted index that still has its graph.
    source : hashable
        The label of the node to start from.
    target : hashable, default=None
        The label of the node at which the path ends. None draws no path.
    pos : mapping from node to (x, y)
        The coordinates of every node.
    radius : float, default=None
        Nodes within this distance of the source are coloured by that distance.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.
    """
    require(isinstance(index, DistanceIndex), "index", index, "a DistanceIndex")
    valid = target is not None if radius is None else is_real(radius) and radius >= 0
    require(valid, "radius", radius, "a number of at least 0, or None with a target")
    path = index.path(source, source if target is None else target)
    if not path:
        raise ValueError(f"No path leads from {source!r} to {target!r}: choose others.")
    points, ax = positions(pos, index.nodes_), axes(ax)
    draw_edges(ax, index._path_finder.lengths, points)
    if radius is not None:
        distances = index.pairwise_distances([source], index.nodes_)[0]
        near = (distances <= radius) & (distances < np.inf)
        dots = ax.scatter(*points[near].T, c=distances[near], s=14, lw=0)
        ax.figure.colorbar(dots, ax=ax, label="Distance")
    route = positions(pos, path)
    ax.plot(*route.T, color=style(5)["color"], linewidth=2.5)
    for end in {0, len(path) - 1}:
        name_node(ax, path[end], route[end], style(5))
    return ax
