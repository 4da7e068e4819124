"""Nodes, coloured by their nearest waypoint, and routes among them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from .._base.parameters import is_integer, is_real, require
from .._base.warnings import listed
from .._data.labels import NodeIndex, fitted_positions
from .._estimators.explain import Explanations
from .._factorization.rectangular import MinPlusFactorization
from .._graph.csr import edge_tails
from .._index.estimator import DistanceIndex
from .._input.network import read_network
from ._layout import layout
from ._style import GREY, PLAIN, axes, style

_LEGEND_ROWS = 16
_INK, _FADING, _OPACITY_RANGE = 20, 0.6, (0.01, 0.6)  # many edges are drawn fainter
_MARKER_AREA, _ALL_MARKERS_AREA = 50, 20_000  # in points squared


def plot_network(
    model: Any,
    graph: Any = None,
    *,
    pos: Mapping[Hashable, Any] | None = None,
    ax: Any = None,
) -> Any:
    """Draw a graph, with each node coloured by its nearest waypoint.

    The waypoints are the points through which the model routes its distances. In each
    group of one colour, the node that is closest to the waypoint is labelled.

    Parameters
    ----------
    model : SymmetricMinPlusFactorization or NodeEmbedding
        A fitted model.
    graph : networkx graph, sparse matrix or data frame, default=None
        The graph to draw. A NodeEmbedding uses its own graph by default. If the model was
        fitted on a matrix without labels, row i is taken to be the graph's i-th node.
    pos : mapping from node to (x, y), default=None
        The coordinates of the nodes. By default, the connected components lie side by
        side, each in a force-directed layout. Beyond 400 nodes, each group of one colour
        is drawn as a disc instead, with the nodes closest to its waypoint in the middle.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import SymmetricMinPlusFactorization, plot
    >>> network = nx.florentine_families_graph()
    >>> model = SymmetricMinPlusFactorization(rank=2, random_state=0).fit(network)
    >>> ax = plot.plot_network(model, network)
    """
    closeness = _closeness(model)
    names, labels = model._node_labels(), model.labels_
    graph = getattr(model, "graph", None) if graph is None else graph
    network = read_network(graph, None)
    if names.dtype != object and len(names) == len(network.nodes):
        names = network.nodes
    at = fitted_positions(names, NodeIndex(network.nodes))
    if np.any(at < 0):
        raise ValueError(
            f"The graph lacks node {listed(names[at < 0].tolist())}, which the model was "
            "fitted on. Pass a graph that contains every fitted node."
        )
    links = network.lengths[at][:, at]
    links = sparse.csr_array(links + links.T)
    depth = closeness.min(axis=1)
    points = layout(links, labels, depth) if pos is None else positions(pos, names)

    ax = axes(ax)
    draw_edges(ax, links, points)
    _scatter(ax, points, labels)
    for k in np.unique(labels[labels >= 0]):
        centre = np.where(labels == k, depth, np.inf).argmin()
        name_node(ax, names[centre], points[centre], style(k))
    return ax


def positions(pos: Mapping[Hashable, Any], names: Any) -> np.ndarray:
    """Look up the coordinates of some nodes."""
    if absent := [name for name in names if name not in pos]:
        raise ValueError(f"pos lacks node {absent[0]!r}. Give every node a position.")
    return np.array([pos[name] for name in names], float)


def draw_edges(ax: Any, links: sparse.csr_array, points: np.ndarray) -> None:
    """Draw each pair of neighbours once, in grey, on bare axes."""
    from matplotlib.collections import LineCollection

    pairs = np.unique(np.sort([edge_tails(links), links.indices], axis=0), axis=1).T
    faint = float(np.clip(_INK / (1 + len(pairs)) ** _FADING, *_OPACITY_RANGE))
    lines = LineCollection(list(points[pairs]), color=GREY, lw=0.7, alpha=faint, zorder=0)
    ax.add_collection(lines)
    ax.set_axis_off()
    ax.set_aspect("equal", adjustable="datalim")


def plot_factors(
    model: Any, *, waypoints: Sequence[int] | None = None, ax: Any = None
) -> Any:
    """Draw each node at the reciprocals of its distances to two or three waypoints.

    Each axis shows ``1 / leg``, where a leg is a node's distance to that axis's waypoint.
    So a node that is close to a waypoint lies far out along its axis. If a leg is near
    zero or negative, the same constant is first added to all legs, and the axis labels
    show that constant.

    Parameters
    ----------
    model : MinPlusFactorization, SymmetricMinPlusFactorization or NodeEmbedding
        A fitted model. In a directed graph, a leg is the mean of the distances to and
        from the waypoint. For a `MinPlusFactorization` the training rows are drawn, and
        in max-plus their legs are negated.
    waypoints : sequence of two or three int, default=None
        The number of the waypoint for each axis. The default is the first three, or the
        first two if the rank is 2 or ``ax`` is two-dimensional.
    ax : matplotlib Axes, default=None
        Where to draw. Three waypoints need ``projection="3d"``.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import SymmetricMinPlusFactorization, plot
    >>> network = nx.florentine_families_graph()
    >>> model = SymmetricMinPlusFactorization(rank=2, random_state=0).fit(network)
    >>> ax = plot.plot_factors(model)
    """
    if isinstance(model, MinPlusFactorization):
        check_is_fitted(model)
        closeness, labels = model._model["A"], model.row_labels_
    else:
        closeness, labels = _closeness(model), model.labels_
    rank = closeness.shape[1]
    allowed = (2, 3) if ax is None else (2 + (ax.name == "3d"),)
    chosen = list(range(min(rank, allowed[-1])) if waypoints is None else waypoints)
    are_waypoints = all(is_integer(k) and 0 <= k < rank for k in chosen)
    expected = f"{' or '.join(map(str, allowed))} of the model's {rank} waypoint(s)"
    require(len(chosen) in allowed and are_waypoints, "waypoints", chosen, expected)

    legs = closeness[:, chosen]
    finite = legs[legs < np.inf]
    margin = (finite.mean() - finite.min()) / 4 or abs(finite.min()) or 1.0
    shift = float(f"{max(0, margin - finite.min()):.2g}")
    shift += max(0, margin / 2 - finite.min() - shift)  # in case it was rounded down
    ax = axes(ax, "3d" if len(chosen) == 3 else None)
    _scatter(ax, 1 / (legs + shift), labels)
    for axis, k in zip("xyz", chosen, strict=False):
        text = f"1 / (leg {k} + {shift:.2g})" if shift else f"1 / leg {k}"
        ax.set(**{f"{axis}label": text})
    if len(chosen) == 3:
        ax.view_init(25, 40)
        ax.set_box_aspect(None, zoom=0.85)
        ax.locator_params(nbins=4)
    return ax


def _closeness(model: Any) -> np.ndarray:
    if not isinstance(model, Explanations):
        raise TypeError(
            "The model must be a SymmetricMinPlusFactorization or a NodeEmbedding; got "
            f"{type(model).__name__}."
        )
    check_is_fitted(model)
    return model._closeness()


def _scatter(ax: Any, points: np.ndarray, labels: np.ndarray) -> None:
    size = float(np.clip(_ALL_MARKERS_AREA / len(points), 1, _MARKER_AREA))
    groups = np.unique(labels)
    solid = {"depthshade": False} if points.shape[1] == 3 else {}
    for k in groups:
        label = str(k) if k >= 0 else "none"
        ax.scatter(*points[labels == k].T, s=size, lw=0, label=label, **style(k), **solid)
    if len(groups) <= 2 * _LEGEND_ROWS:
        ax.legend(
            title="Waypoint",
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=1 + (len(groups) > _LEGEND_ROWS),
            markerscale=(_MARKER_AREA / size) ** 0.5,
            frameon=False,
        )


def name_node(ax: Any, node: Hashable, point: np.ndarray, look: dict[str, Any]) -> None:
    """Mark a node, and write its label beside it."""
    ax.plot(*point, markersize=10, markeredgecolor="black", **look)
    ax.annotate(
        str(node),
        point,
        xytext=(0, 10),
        textcoords="offset points",
        ha="center",
        bbox={"boxstyle": "round,pad=0.2", "fc": "white", "ec": look["color"]},
        **PLAIN,
    )


def plot_route(
    index: DistanceIndex,
    source: Hashable,
    target: Hashable = None,
    *,
    pos: Mapping[Hashable, Any],
    radius: float | None = None,
    ax: Any = None,
) -> Any:
    """Draw a map of the graph with a shortest path, the nodes within a radius, or both.

    .. versionadded:: 1.2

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

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import DistanceIndex, plot
    >>> town = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
    >>> pos = {node: divmod(node, 8) for node in town}
    >>> ax = plot.plot_route(DistanceIndex(town).fit(), 9, 62, pos=pos, radius=3)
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
