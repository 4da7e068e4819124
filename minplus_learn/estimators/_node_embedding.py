"""Node features for any graph."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin

from .._embedding.cache import cached_fit, read_memory
from .._embedding.features import NodeFeatures, fit_features
from .._embedding.landmarks import Plan
from .._embedding.model import GraphModel
from .._embedding.new_nodes import LaterGraph, extended_distances, later_graph
from .._embedding.score import held_out_error
from .._parameters import check_choice, check_count
from ..graph._edges import label_array
from ..graph._labels import NodeIndex
from ..graph._network import read_network
from ._base import IterativeEstimator, all_or_nothing
from ._explain import Explanations, Route
from ._graph_estimator import GraphEstimator, measure_pairs


class NodeEmbedding(
    Explanations, ClassNamePrefixFeaturesOutMixin, GraphEstimator, IterativeEstimator
):
    """Describe each node of a graph by its distances to a few waypoints.

    The graph is a parameter and X is a column of node labels, so the estimator fits into
    a Pipeline and cross-validation. `fit` embeds every node, and never sees the targets.

    Parameters
    ----------
    graph : networkx graph, sparse matrix or data frame of edges
        It may be directed or disconnected. The nodes of a matrix are 0 to n_nodes - 1,
        and it is directed unless it is symmetric. A frame has the columns "source" and
        "target", and is undirected unless ``directed=True``. A clone shares the graph.
    rank : int, default=8
        Number of waypoints. A directed graph gets ``2 * rank`` features: the distances
        to the waypoints, and then those from them.
    t : int, default=5
        Steps at each temperature, and sweeps in each exact step.
    mu : float or callable, default=0.5
        Step size in (0, 1], or a function from the iteration, counted from 0 in each
        phase, to a step size.
    weight : str or None, default="weight"
        The edge attribute that holds the weights. An edge without it has weight 1, and
        with None every edge has.
    lengths : {"given", "walk", "overlap"}, default="given"
        With "given", a weight is a length. With the others it is a strength: heavier is
        closer, parallel edges add, and 0 is no edge. "walk" makes the shortest path the
        likeliest random walk, and suits predicting links. "overlap" makes an edge short
        if its ends share most of their neighbours, and suits classifying nodes.
        `distance` and `score` are in these lengths.
    smoothing : int or "auto", default="auto"
        Rounds in which each node's features move toward its neighbours'. "auto" is 0 for
        given lengths, and else 6. Smoothed walk and overlap distances are also centred
        and scaled, so only their order has meaning. It changes what `transform` returns,
        not ``embedding_`` or `distance`. Use 0 if neighbours tend to differ in class.
    directed : bool, default=None
        None follows the graph. False ignores direction, and True reads a frame's
        edges as one-way, and other undirected edges as one each way.
    n_landmarks : int or "auto", default="auto"
        Number of nodes whose distances are computed, at least ``rank``. "auto" takes all
        of up to 2,000 nodes, and beyond that 1,536, falling to 256 for a million nodes.
    output : {"distance", "affinity"}, default="distance"
        What `transform` returns. Affinities are soft memberships that sum to 1 over the
        waypoints and do not depend on the unit of length. They suit linear models.
    n_restarts : int or "auto", default="auto"
        Independent runs, of which the best is kept. "auto" is a few on small graphs and
        one on large ones. The first starts from the nodes of highest degree.
    max_iter : int, default=300
        Most iterations in a run.
    tol : float, default=1e-3
        A run ends when iterations lower the residual by less than this share.
    memory : str, path or joblib.Memory, default=None
        Where to cache fits, so that the folds of a search share one. It needs a fixed
        ``random_state``. Fits that differ in ``output`` or ``smoothing`` share one too.
    n_jobs : int, default=None
        Workers for searches, restarts and blocks of nodes. The result does not depend on
        it.
    random_state : int, RandomState or None, default=None
        Seed of the landmarks and the restarts.
    verbose : int or bool, default=0
        Whether to show progress bars.

    Attributes
    ----------
    nodes_ : ndarray of shape (n_nodes,)
        The labels, in the graph's order.
    embedding_ : ndarray of shape (n_nodes, rank) or (n_nodes, 2 * rank)
        Each node's distances to the waypoints, whatever ``output`` is. They are finite,
        and large for the waypoints of another component.
    labels_ : ndarray of shape (n_nodes,)
        Each node's nearest waypoint, by the round trip. It is -1 in a component too
        small to have one.
    landmarks_ : ndarray of shape (n_landmarks,)
        The labels of the landmarks.
    n_iter_ : int
        Iterations of the best run; with several components, the most.

    See Also
    --------
    SymmetricMinPlusFactorization : The same model, for a distance matrix.
    DistanceIndex : Distances that are right for close pairs too.
    PairFeatures : Features of pairs of nodes.

    References
    ----------
    .. [1] J. Hook, "Min-plus algebraic low rank matrix approximation: a new method for
       revealing structure in networks", 2017. arXiv:1708.06552.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import NodeEmbedding
    >>> network = nx.les_miserables_graph()
    >>> model = NodeEmbedding(network, 4, lengths="overlap", random_state=0)
    >>> model.fit_transform(["Valjean", "Cosette"]).shape
    (2, 4)
    """

    def __init__(
        self,
        graph: Any,
        rank: int = 8,
        *,
        t: int = 5,
        mu: float | Callable[[int], float] = 0.5,
        weight: Hashable = "weight",
        lengths: str = "given",
        smoothing: int | str = "auto",
        directed: bool | None = None,
        n_landmarks: int | str = "auto",
        output: str = "distance",
        n_restarts: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-3,
        memory: Any = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.graph = graph
        self.rank = rank
        self.t = t
        self.mu = mu
        self.weight = weight
        self.lengths = lengths
        self.smoothing = smoothing
        self.directed = directed
        self.n_landmarks = n_landmarks
        self.output = output
        self.n_restarts = n_restarts
        self.max_iter = max_iter
        self.tol = tol
        self.memory = memory
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Embed every node of the graph.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), default=None
            Node labels. They are checked, and otherwise ignored.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit_seed = self._seed()
        self._reading = {
            "weight": self.weight,
            "directed": self.directed,
            "lengths": self.lengths,
        }
        plan, memory = self._plan(self.rank), read_memory(self.memory)
        self._wants_affinity()  # refuses a bad value before the work
        check_count("smoothing", self.smoothing, 0, auto=True)
        network = read_network(self.graph, **self._reading)
        if self.rank > len(network.nodes):
            raise ValueError(
                f"rank={self.rank} is too large for a graph of {len(network.nodes)} "
                "nodes. Choose at most that many."
            )
        self._index_nodes(network.nodes).rows(X)
        if self.random_state is None:  # no later fit could use the result
            memory = None
        fit = cached_fit(memory, network, plan)
        self._warn_unless(fit.converged)
        fit.warn_if_few_paths()
        self.n_iter_ = fit.n_iter
        self._keep(fit.model, fit_features(fit.model, network, self.smoothing))
        return self

    def _keep(self, model: GraphModel, features: NodeFeatures) -> None:
        self.embedding_ = model.features
        self.labels_ = model.nearest_waypoints()
        self.landmarks_ = self.nodes_[model.landmarks]
        self._model = model._asdict()
        self._n_features_out = model.features.shape[1]
        self._features = features._asdict()

    def _plan(self, rank: int) -> Plan:
        settings = self._settings(rank, self.t, self.mu)
        check_count("n_landmarks", self.n_landmarks, rank, auto=True)
        return Plan(
            settings,
            self.n_landmarks,
            self.n_restarts,
            self._fit_seed,
            self._workers(),
            from_strengths=self._reading.get("lengths", "given") != "given",
        )

    def _wants_affinity(self) -> bool:
        check_choice("output", self.output, "distance", "affinity")
        return self.output == "affinity"

    def _fitted(self) -> tuple[GraphModel, NodeIndex]:
        index = self._node_index()
        return GraphModel(**self._model), index

    def _read_later(self, graph: Any, model: GraphModel) -> LaterGraph:
        return later_graph(read_network(graph, **self._reading), model, self.nodes_)

    def transform(self, X: Any, graph: Any = None) -> np.ndarray:
        """Return the features of some nodes.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), or None
            Node labels. None stands for every node.
        graph : networkx graph, sparse matrix or data frame, default=None
            A later version of the fitted graph, which may have gained and lost nodes and
            edges. New nodes are placed by their distances to the landmarks in it. Fitted
            nodes keep their features.

        Returns
        -------
        ndarray of shape (n_samples, rank) or (n_samples, 2 * rank)
            Distances or affinities, as ``output`` says.
        """
        model, index = self._fitted()
        features, affinity = NodeFeatures(**self._features), self._wants_affinity()
        if graph is None:
            found = features.of_fitted(model, index.rows(X), affinity)
        else:
            later = self._read_later(graph, model)
            found = features.of_later(
                model, later, later.labels.rows(X), affinity, self._workers()
            )
        return self._with_index_of(X, found)

    def fit_transform(self, X: Any = None, y: Any = None, graph: Any = None) -> Any:
        """Embed every node of the graph, and return the features of some.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), default=None
            Node labels. None stands for every node.
        y : None
            Ignored.
        graph : networkx graph, sparse matrix or data frame, default=None
            A later version of the graph, as in `transform`. The fit does not see it.

        Returns
        -------
        ndarray of shape (n_samples, rank) or (n_samples, 2 * rank)
            As `transform` returns.
        """
        if graph is None:
            return self.fit(X, y).transform(X)
        return self.fit().transform(X, graph=graph)

    def distance(self, u: Any, v: Any, graph: Any = None) -> Any:
        """Estimate the lengths of shortest paths, in O(rank) time for each pair.

        The estimates are rough for close pairs. `DistanceIndex` serves distances better.

        Parameters
        ----------
        u, v : hashable or array-like
            The labels of the first and of the last nodes. Lists and columns, ``[[a],
            [b]]`` too, are paired item by item, and a single label pairs with each. Only
            NumPy arrays broadcast further. For a table, use `pairwise_distances`.
        graph : networkx graph, sparse matrix or data frame, default=None
            A later version of the graph, as in `transform`. It decides which pairs have
            a path; two fitted nodes that still have one keep their estimate.

        Returns
        -------
        float or ndarray
            0 from a node to itself, infinity where there is known to be no path, and
            never negative unless an edge is.
        """
        model, index = self._fitted()
        if graph is None:
            first, last = index.find(u), index.find(v)
            if first >= 0 and last >= 0:
                return model.distance(first, last)
            return measure_pairs(index, u, v, model.distances)
        later = self._read_later(graph, model)
        measure = partial(extended_distances, model, later, workers=self._workers())
        return measure_pairs(later.labels, u, v, measure)

    def pairwise_distances(self, X: Any, Y: Any = None) -> np.ndarray:
        """Estimate the length of the shortest path from each node of X to each of Y.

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
        return self._fitted()[0].table(*self._table_axes(X, Y))

    def explain(self, u: Hashable, v: Hashable) -> Route:
        """Give the waypoint and the two legs behind the estimate for a pair of nodes.

        Parameters
        ----------
        u, v : hashable
            Node labels.

        Returns
        -------
        Route
            A named tuple of ``waypoint``, ``first_leg``, ``second_leg`` and ``length``,
            which equals `distance`. The waypoint is -1 from a node to itself, where there
            is no path, and in a component too small to have a waypoint.
        """
        model, index = self._fitted()
        return Route(*model.route(*index.positions(label_array([u, v])).tolist()))

    def score(self, X: Any = None, y: Any = None) -> float:
        """Return minus the root mean square error of `distance` on unseen pairs.

        The pairs lead from up to 128 nodes of X to other nodes of the largest component,
        and hold no landmark. If nearly every node is a landmark there are no such pairs.
        The error is then the mean of two: the model's own, and that among a fifth of
        the nodes when they are held out of up to ten more fits.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), default=None
            Node labels. Every node is used if X is None or starts no such pair.
        y : None
            Ignored.

        Returns
        -------
        float
            At most 0. Higher is better.
        """
        model, index = self._fitted()
        network = self._read_unchanged_graph()
        plan = self._plan(model.rank)
        return -held_out_error(network, model, index.rows(X), plan)

    def _node_labels(self) -> np.ndarray:
        return self.nodes_

    def _closeness(self) -> np.ndarray:
        return self._fitted()[0].round_trips() / 2
