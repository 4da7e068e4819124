"""Distances in any graph, from sparse factors."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import ClassNamePrefixFeaturesOutMixin

from .._base.arrays import label_array
from .._base.parameters import check_count, is_real, require
from .._diagnostics.advice import advise_on_graph
from .._estimators.base import all_or_nothing
from .._estimators.explain import Route
from .._estimators.labelled import GraphEstimator, measure_pairs
from .._graph.table import check_table_size
from .._input.network import read_network
from .build import build_index
from .model import IndexModel
from .neighbours import RadiusSearch, nearest, radius_search
from .paths import PathFinder
from .score import mean_relative_error


class DistanceIndex(ClassNamePrefixFeaturesOutMixin, GraphEstimator):
    r"""Answer shortest-path queries, exactly or within a budget of memory.

    Each node stores its distances to a few other nodes. Those nodes are its *waypoints*,
    and the stored distances are its *legs*. The answer for a pair is the length of the
    shortest route through a waypoint that the two nodes share:

    .. math:: \hat{d}(u, v) = \min_{k \in S_u \cap T_v} \left( d(u, k) + d(k, v) \right)

    Here d is the true distance. Node u stores legs to the waypoints :math:`S_u`, and node
    v stores legs from the waypoints :math:`T_v`. By default, the fit looks for small sets
    that make every answer exact. With ``max_legs``, it looks for sets of at most that
    size which keep the relative error low on a sample of pairs:

    .. math:: \sum_{(u, v)} \frac{\hat{d}(u, v) - d(u, v)}{d(u, v)}

    The graph is a parameter, and X is a column of node labels. Like
    `sklearn.neighbors.KNeighborsTransformer`, `transform` gives the distances to the
    nodes that were passed to `fit`. So the index can come before an estimator with
    ``metric="precomputed"`` in a Pipeline.

    Read more in the :doc:`guide </guide/distances>`.

    .. versionadded:: 1.1

    Parameters
    ----------
    graph : networkx graph, sparse matrix or data frame of edges
        The graph may be directed, disconnected or acyclic. An edge may have length 0. In
        a directed graph it may have a negative length, if no cycle has a negative total.
        Cloning the estimator does not copy the graph.
    max_legs : int, default=None
        Maximum number of legs that a node stores in each direction. With None the index
        is exact, and `fit` raises an error if that would take too many legs. With a
        number, an answer is the length of a real route, so it may be too long but is
        never too short. It is always finite for two nodes that can each reach the other.
    weight : str or None, default="weight"
        The edge attribute or column that holds the lengths. An edge that lacks it has
        length 1. With None, every edge has length 1.
    directed : bool, default=None
        With None, the graph decides whether edges have a direction. False ignores
        direction, and True reads each row of a frame as a one-way edge.
    n_jobs : int, default=None
        Number of parallel workers for `fit`, large queries and `score`. No result depends
        on it.
    random_state : int, RandomState or None, default=None
        Seed for breaking ties between waypoints, and for the sample of pairs that decides
        which legs to keep. The same seed and the same labelled graph give the same index,
        whatever the order of the nodes and edges, provided that the labels can be sorted.
    verbose : int or bool, default=0
        Whether to show progress bars.

    Attributes
    ----------
    nodes_ : ndarray of shape (n_nodes,)
        The labels of the nodes, in the graph's order.
    n_legs_ : ndarray of shape (n_nodes,)
        Number of legs that each node stores to other nodes. In a directed graph, it is
        the larger of the numbers in the two directions.

    See Also
    --------
    NodeEmbedding : Features for nodes, with only rough estimates of distances.

    References
    ----------
    .. [1] J. Hook, "Min-plus algebraic low rank matrix approximation: a new method for
       revealing structure in networks", 2017. arXiv:1708.06552.
    .. [2] T. Akiba, Y. Iwata and Y. Yoshida, "Fast exact shortest-path distance queries
       on large networks by pruned landmark labeling", SIGMOD, 2013.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import DistanceIndex
    >>> index = DistanceIndex(nx.les_miserables_graph(), weight=None).fit()
    >>> index.distance("Napoleon", "Gavroche")
    3.0
    >>> index.explain("Napoleon", "Gavroche")
    Route(waypoint='Valjean', first_leg=2.0, second_leg=1.0, length=3.0)
    """

    _fitted_names = "n_legs_ _fitted_rows"

    def __init__(
        self,
        graph: Any,
        max_legs: int | None = None,
        *,
        weight: Hashable = "weight",
        directed: bool | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.graph = graph
        self.max_legs = max_legs
        self.weight = weight
        self.directed = directed
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Index the whole graph, and remember X.

        Parameters
        ----------
        X : array-like of shape (n_fitted,) or (n_fitted, 1), default=None
            The labels of the nodes that `transform` measures distances to, and among
            which neighbours are found. None stands for every node.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        if self.max_legs is not None:
            check_count("max_legs", self.max_legs)
        seed, workers = self._seed(), self._workers()
        self._reading = {
            "weight": self.weight,
            "directed": self.directed,
            "by_label": True,
        }
        network = read_network(self.graph, **self._reading)
        if not len(network.nodes):
            raise ValueError("The graph has no nodes, so there is nothing to index.")
        advise_on_graph(network)
        self._fitted_rows = self._take_nodes(network).rows(X)
        max_legs = None if self.max_legs is None else int(self.max_legs)
        model = build_index(network, max_legs, seed, workers)
        self._path_finder = PathFinder(model, network)
        self._model = model.stored()
        self.n_legs_ = self._index.as_listed(model.count_legs())
        self._n_features_out = len(self._fitted_rows)
        return self

    def distance(self, u: Any, v: Any) -> Any:
        """Return the length of the best route for each pair.

        Parameters
        ----------
        u, v : hashable or array-like
            The labels of the nodes at which the paths start, and at which they end. Two
            lists or columns are paired item by item, and a single label is paired with
            every item of the other argument. Only NumPy arrays broadcast to more
            dimensions. For a table of all pairs, use `pairwise_distances`.

        Returns
        -------
        float or ndarray
            The distances, which are infinite where there is no path.
        """
        find, measure = self._one_pair
        first, last = find(u), find(v)
        if first >= 0 and last >= 0:
            return measure(first, last)
        distances = partial(IndexModel.of(self._model).distances, workers=self._workers())
        return measure_pairs(self._index, u, v, distances)

    @cached_property
    def _one_pair(self) -> tuple[Callable[[Any], int], Callable[[int, int], float]]:
        return self._node_index().find, IndexModel.of(self._model).measure()

    def path(self, u: Hashable, v: Hashable) -> list:
        """List the nodes along a shortest path.

        This reads the edges of ``graph``, so a stored model must still have its graph.

        .. versionadded:: 1.2

        Parameters
        ----------
        u, v : hashable
            The labels of the first and of the last node.

        Returns
        -------
        list
            The labels from u to v, both included. The list is empty if there is no path.
            With ``max_legs``, the path may not be the shortest, but it is no longer than
            `distance` says.
        """
        first, last = self._node_index().rows(label_array([u, v])).tolist()
        nodes = self._path_finder.path(first, last, is_exact=self.max_legs is None)
        return self._index.nodes[nodes].tolist()

    @cached_property
    def _path_finder(self) -> PathFinder:
        return PathFinder(IndexModel.of(self._model), self._read_unchanged_graph())

    def pairwise_distances(self, X: Any, Y: Any = None) -> np.ndarray:
        """Return the length of the best route from each node of X to each of Y.

        Parameters
        ----------
        X : array-like of shape (n_sources,) or (n_sources, 1), or None
            Node labels. None stands for every node.
        Y : array-like of shape (n_targets,) or (n_targets, 1), default=None
            Node labels. By default, X.

        Returns
        -------
        ndarray of shape (n_sources, n_targets)
            What `distance` gives for each pair.
        """
        return self._distance_table(*self._table_axes(X, Y))

    def transform(self, X: Any) -> np.ndarray:
        """Return the distances from some nodes to those that `fit` was given.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), or None
            Node labels. None stands for every node.

        Returns
        -------
        ndarray of shape (n_samples, n_fitted)
            The distances, which are infinite where there is no path.
        """
        rows = self._node_index().rows(X)
        check_table_size(len(rows), len(self._fitted_rows), "Pass fewer nodes to fit.")
        return self._with_index_of(X, self._distance_table(rows, self._fitted_rows))

    def fit_transform(self, X: Any = None, y: Any = None) -> Any:
        """Fit, and transform the same nodes.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), default=None
            Node labels. None stands for every node.
        y : None
            Ignored.

        Returns
        -------
        ndarray
            The distances among the nodes of X, of shape (n_samples, n_samples).
        """
        return self.fit(X, y).transform(X)

    def _distance_table(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return IndexModel.of(self._model).table(sources, targets, self._workers())

    def kneighbors(self, X: Any, n_neighbors: int = 5) -> tuple[np.ndarray, np.ndarray]:
        """Find each node's nearest neighbours among the nodes that `fit` was given.

        A node that `fit` was given counts as its own neighbour. To leave it out, as
        scikit-learn's ``kneighbors()`` does, ask for one more neighbour and drop the
        node's own label from its row.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), or None
            Node labels. None stands for every node.
        n_neighbors : int, default=5
            Number of neighbours to find for each node.

        Returns
        -------
        distances : ndarray of shape (n_samples, n_neighbors)
            The distances to the neighbours, closest first. If a node can reach too few
            neighbours, the rest of its row is infinite.
        labels : ndarray of shape (n_samples, n_neighbors)
            The labels of the neighbours. A label at an infinite distance is only padding,
            so keep the entries where ``numpy.isfinite(distances)`` is True.
        """
        sources, fitted = self._node_index().rows(X), self._fitted_rows
        check_count("n_neighbors", n_neighbors)
        if n_neighbors > len(fitted):
            raise ValueError(
                f"n_neighbors={n_neighbors} is more than the {len(fitted)} nodes that "
                "fit was given. Choose at most that many."
            )
        check_table_size(len(sources), n_neighbors, "Ask for fewer nodes or neighbours.")
        model = IndexModel.of(self._model)
        distances, found = nearest(model, sources, fitted, n_neighbors)
        return distances, self._index.nodes[fitted[found]]

    def radius_neighbors(self, X: Any, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Find each node's neighbours within a radius, among the nodes given to `fit`.

        .. versionadded:: 1.2

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), or None
            Node labels. None stands for every node.
        radius : float
            The greatest distance at which a node counts as a neighbour.

        Returns
        -------
        distances : ndarray of shape (n_samples,), of arrays
            For each node, the distances to its neighbours, closest first. A node that
            `fit` was given counts as its own neighbour.
        labels : ndarray of shape (n_samples,), of arrays
            For each node, the labels of those neighbours.
        """
        table = self.radius_neighbors_graph(X, radius)
        rows = list(map(slice, table.indptr[:-1], table.indptr[1:]))
        labels = self._index.nodes[self._fitted_rows[table.indices]]
        distances = label_array([table.data[row] for row in rows])
        return distances, label_array([labels[row] for row in rows])

    def radius_neighbors_graph(self, X: Any, radius: float) -> sparse.csr_matrix:
        """Return the distances within a radius, as a sparse version of `transform`.

        An estimator with ``metric="precomputed"``, such as DBSCAN, takes the result.

        .. versionadded:: 1.2

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), or None
            Node labels. None stands for every node.
        radius : float
            The greatest distance at which a node counts as a neighbour.

        Returns
        -------
        sparse matrix of shape (n_samples, n_fitted)
            The distances in CSR format, with the closest neighbour first in each row. A
            stored zero is a neighbour at distance 0, so do not call ``eliminate_zeros``.
        """
        sources = self._node_index().rows(X)
        is_valid = is_real(radius) and radius >= 0
        require(is_valid, "radius", radius, "a number of at least 0")
        search: RadiusSearch | None = vars(self).get("_radius_search")
        if search is None or search.radius < radius:
            model = IndexModel.of(self._model)
            search = radius_search(model, self._fitted_rows, float(radius))
            self._radius_search = search
        return search.table(sources, float(radius))

    def explain(self, u: Hashable, v: Hashable) -> Route:
        """Give the waypoint and the two legs behind the distance of a pair of nodes.

        Parameters
        ----------
        u, v : hashable
            Node labels.

        Returns
        -------
        Route
            A named tuple of ``waypoint``, ``first_leg``, ``second_leg`` and ``length``.
            The waypoint is the label of a node on the route, which may be u or v. It is
            None if there is no route. The first leg leads from u to the waypoint, and the
            second from there to v. The length is their sum, which `distance` returns.
        """
        ends = self._node_index().rows(label_array([u, v])).tolist()
        node, first_leg, second_leg = IndexModel.of(self._model).route(*ends)
        waypoint = self._index.nodes.item(node) if node >= 0 else None
        return Route(waypoint, first_leg, second_leg, first_leg + second_leg)

    def score(self, X: Any = None, y: Any = None) -> float:
        """Return minus the mean relative error of `distance` on sampled pairs.

        The pairs start at up to 64 nodes of X. Each of those is paired with its 50
        nearest nodes, and with 50 random nodes that it can reach. If the index finds no
        route for a pair, that pair counts as the largest error among the others, and as
        at least 100%.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), default=None
            The labels of the nodes at which the pairs may start. Every node is used if X
            is None, or if no path starts in X.
        y : None
            Ignored.

        Returns
        -------
        float
            The negated error. An exact index scores 0, and a score of -0.02 means that
            the answers are 2% too long on average.
        """
        rows, network = self._node_index().rows(X), self._read_unchanged_graph()
        model = IndexModel.of(self._model)
        return 0.0 - mean_relative_error(network, model, rows, self._workers())
