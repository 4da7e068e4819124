"""Reading a fitted graph model."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._base.parameters import check_count


class Route(NamedTuple):
    """The route behind an estimated distance, as a model's ``explain`` returns it.

    A route has two parts, called legs, which meet at a point called the waypoint.

    Parameters
    ----------
    waypoint : int or label
        The point that the route passes through. For a model that makes features, it is
        the number of that waypoint's column, or -1 if the route passes no waypoint. For a
        `DistanceIndex` or a `DistanceRegressor`, it is the label of a node.
    first_leg : float
        The distance from the first node to the waypoint.
    second_leg : float
        The distance from the waypoint to the second node.
    length : float
        The model's estimate of the distance.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import DistanceIndex
    >>> DistanceIndex(nx.star_graph(3)).fit().explain(1, 2)
    Route(waypoint=0, first_leg=1.0, second_leg=1.0, length=2.0)
    """

    waypoint: Any
    first_leg: float
    second_leg: float
    length: float


def shortest_route(first: np.ndarray, second: np.ndarray, sign: int = 1) -> Route:
    """Join two vectors of min-plus legs. The route is in the semiring of ``sign``."""
    k = int(np.argmin(first + second))
    legs = first[k], second[k], first[k] + second[k]
    return Route(k, *(sign * float(leg) + 0.0 for leg in legs))


class Explanations:
    """The view from the waypoints, for a model whose rows are nodes."""

    def _node_labels(self) -> np.ndarray:
        raise NotImplementedError

    def _closeness(self) -> np.ndarray:
        """Return each node's distance from each waypoint, or infinity for none."""
        raise NotImplementedError

    def closest_nodes(self, n: int = 5) -> list[list[Hashable]]:
        """List the nodes closest to each waypoint.

        Parameters
        ----------
        n : int, default=5
            The largest number of nodes to list for each waypoint.

        Returns
        -------
        list of list
            A list of node labels for each waypoint, with the closest node first. In a
            directed graph, nodes are ranked by the distance to the waypoint and back.
        """
        check_is_fitted(self)
        check_count("n", n)
        return closest_labels(self._closeness(), self._node_labels(), n)


def closest_labels(legs: np.ndarray, labels: np.ndarray, n: int) -> list[list[Hashable]]:
    """List the labels of the n shortest finite legs of each waypoint."""
    closest = []
    for distances in legs.T:
        order = distances.argsort(kind="stable")[:n]
        closest.append(labels[order[distances[order] < np.inf]].tolist())
    return closest
