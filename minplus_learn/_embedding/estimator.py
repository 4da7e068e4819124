"""Node features for any graph."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin

from .._base.arrays import label_array
from .._base.parameters import check_choice, check_count
from .._diagnostics.advice import advise_on_graph
from .._estimators.base import IterativeEstimator, all_or_nothing
from .._estimators.explain import Explanations, Route
from .._estimators.labelled import GraphEstimator, measure_pairs
from .._factorization.restarts import SolverParams
from .._graph.structure import Network
from .._input.kinds import identify
from .._input.network import check_not_sliced, read_network
from .embedding import Embedding
from .features import NodeFeatures, fit_features
from .fit import cached_fit, read_memory
from .landmarks import EmbeddingParams
from .later_graph import EdgeRecord, LaterGraph, record_edges
from .model import GraphModel
from .score import held_out_error

_OUTPUTS = "distance", "affinity", "profile"


class NodeEmbedding(
    Explanations, ClassNamePrefixFeaturesOutMixin, GraphEstimator, IterativeEstimator
):
    r"""Describe each node of a graph by its distances to a few waypoints.

    A *waypoint* is a point that many shortest paths pass close to, and it need not be a
    node. A *leg* is the distance between a node and a waypoint. The fit learns the legs,
    and they become the node's features.

    The graph is a parameter and X is a column of node labels, so the estimator works in a
    Pipeline and in cross-validation. `fit` embeds every node, and never sees the targets.

    The fit draws a sample L of nodes, called *landmarks*, and computes the lengths d of
    the shortest paths from them. It then finds the landmarks' legs A to the waypoints,
    and their legs B from the waypoints, that minimise

    .. math:: \sum_{u, v \in L} \left( d(u, v) - \min_k (A_{uk} + B_{vk}) \right)^2

    In an undirected graph, B equals A. Every other node then gets the legs that best fit
    its distances to the landmarks.

    Read more in the :doc:`guide </guide/features>`.

    Parameters
    ----------
    graph : networkx graph, sparse matrix or data frame of edges
        The graph may be directed or disconnected. The nodes of a matrix are 0 to n_nodes
        - 1, and a matrix is directed unless it is symmetric. A frame has the columns
        "source" and "target", and is undirected unless ``directed=True``. Cloning the
        estimator does not copy the graph.
    rank : int, default=8
        Number of waypoints. A directed graph gets ``2 * rank`` features: the distances
        to the waypoints, and then those from them.
    t : int, default=5
        Number of steps that the solver takes at each stage of a run. More steps take
        longer, and may fit a little better.
    mu : float or callable, default=0.5
        The solver's step size, in (0, 1]. A callable gets the number of the iteration,
        which starts at 0 in each phase of the solver, and returns a step size.
    weight : str or None, default="weight"
        The edge attribute or column that holds the weights. An edge that lacks it has
        weight 1. With None, every edge has weight 1.
    lengths : {"given", "walk", "overlap"}, default="given"
        How weights become the lengths of edges. With "given", a weight is a length, such
        as a travel time. With "walk" and "overlap", a weight is a strength, such as a
        count of messages: a heavier edge is shorter, parallel edges add up, and a weight
        of 0 means no edge.

        "walk" makes the likeliest random walk the shortest path, which suits predicting
        links. "overlap" makes an edge short if its ends share most of their neighbours,
        which suits classifying nodes. `distance` and `score` measure paths in the lengths
        that you choose here.

        .. versionadded:: 1.1
    smoothing : int or "auto", default="auto"
        Number of rounds in which each node's features move toward those of its
        neighbours. "auto" is 0 with ``lengths="given"`` or ``output="profile"``, and 6
        otherwise.

        Smoothing changes what `transform` returns, but not ``embedding_`` or `distance`.
        With "walk" or "overlap", smoothed features are also centred and scaled, so a
        smaller value still means closer, but is no longer a length.

        .. versionadded:: 1.1
    directed : bool, default=None
        With None, the graph decides whether edges have a direction. False ignores
        direction. True reads each row of a frame as a one-way edge, and each edge of any
        other undirected graph as one edge in each direction.

        .. versionadded:: 1.1
    n_landmarks : int or "auto", default="auto"
        Number of landmarks, which must be at least ``rank``. With ``lengths="given"``,
        "auto" takes every node of a graph with up to 2,000 nodes, and 1,536 nodes of a
        larger one. With the other lengths it takes from 256 to 1,536, and more of them in
        a large, dense graph. To save memory, "auto" falls to about 256 as the graph
        grows to a million nodes.
    output : {"distance", "affinity", "profile"}, default="distance"
        What `transform` returns. An affinity says how strongly a node belongs to a
        waypoint, and is higher for a closer one. A node's affinities sum to 1 over the
        waypoints, and do not depend on the unit of length. They suit linear models.

        A profile says which waypoints a node's surroundings are near, with lower values
        for nearer ones. Nodes with the same kind of neighbours get similar profiles,
        even if neighbours differ in class. One more column at the end holds the logarithm
        of 1 plus the node's degree. A directed graph gets two, for edges out and in.
        With ``lengths="given"``, every edge counts once in both, whatever its weight.
        Otherwise it counts by its weight, divided by the mean weight.

        .. versionadded:: 1.5
            "profile".
    n_restarts : int or "auto", default="auto"
        Number of independent runs of the solver, of which the best is kept. "auto" is a
        few on a small graph, and one on a large graph. The first run starts with its
        waypoints at the landmarks of highest degree.
    max_iter : int, default=300
        Maximum number of iterations in a run.
    tol : float, default=1e-3
        A run ends when its iterations lower the error of the fit by less than this
        fraction.
    memory : str, path or joblib.Memory, default=None
        Where to cache fits, so that the folds of a search share one fit. The cache is
        used only if ``random_state`` is fixed. Estimators that differ only in ``output``
        or ``smoothing`` share a fit too.

        .. versionadded:: 1.1
    n_jobs : int, default=None
        Number of parallel workers. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        Seed for the choice of landmarks and for the restarts. The same seed and the same
        labelled graph give the same features, whatever the order of the nodes and edges,
        provided that the labels can be sorted.
    verbose : int or bool, default=0
        Whether to show progress bars.

    Attributes
    ----------
    nodes_ : ndarray of shape (n_nodes,)
        The labels of the nodes, in the graph's order.
    embedding_ : ndarray of shape (n_nodes, rank) or (n_nodes, 2 * rank)
        Each node's legs, whatever ``output`` and ``smoothing`` are. Every leg is finite,
        and a leg to a waypoint in another connected component is large.
    labels_ : ndarray of shape (n_nodes,)
        The number of each node's nearest waypoint, measured there and back. It is -1 for
        a node whose component is too small to have a waypoint.
    landmarks_ : ndarray of shape (n_landmarks,)
        The labels of the landmarks.
    n_iter_ : int
        Number of iterations in the best run. If several components were fitted, it is the
        largest number among them.

    See Also
    --------
    SymmetricMinPlusFactorization : The same model, for a distance matrix.
    DistanceIndex : Distances that are accurate for close pairs too.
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

    _fitted_names = (
        "embedding_ labels_ landmarks_ n_iter_ _edge_record _features _fit_seed"
    )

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
        params, memory = self._begin(), read_memory(self.memory)
        network = read_network(self.graph, **self._reading)
        params.check_rank(network.n)
        advise_on_graph(network, for_features=True)
        self._take_nodes(network).rows(X)
        if self.random_state is None:  # no later fit could use the result
            memory = None
        fit = cached_fit(memory, network, params)
        self._warn_unless(fit.converged)
        fit.warn_if_few_paths()
        self.n_iter_ = fit.n_iter
        features = fit_features(fit.model, network, self.smoothing, self.output)
        self._keep(Embedding(fit.model, features), network)
        return self

    def update(self, graph: Any) -> Self:
        """Update the embedding for a later graph, keeping the meaning of each feature.

        A new node gets its features from those of its neighbours, and so does a node
        whose neighbours have mostly changed. The other nodes move only a little, and the
        waypoints stay where they are, so a model that was trained on the features stays
        valid. The ``graph`` parameter becomes the later graph.

        Estimated distances do not reflect a new shortcut. If they should, fit again.

        .. versionadded:: 1.2

        Parameters
        ----------
        graph : networkx graph, sparse matrix or data frame of edges
            The whole later graph, and not only what is new. It may have lost nodes too.

        Returns
        -------
        self
            The estimator, which is unchanged if an error is raised.
        """
        later, draft = self._read_later(graph), self._copy()
        draft.graph = graph
        draft._take_nodes(later.network)
        updated = self._embedding().updated(later, self._fit_seed, self._workers())
        draft._keep(updated, later.network)
        self.__dict__ = draft.__dict__
        return self

    def _keep(self, embedding: Embedding, network: Network) -> None:
        model, features = embedding
        self.__dict__.pop("embedding_", None)
        self.labels_ = self._index.as_listed(model.nearest_waypoints())
        self.landmarks_ = network.nodes[model.landmarks]
        self._model, self._features = model._asdict(), features._asdict()
        self._edge_record: dict | None = record_edges(network)._asdict()
        self._n_features_out = features.stored_rows(model)[-1].shape[1]

    @cached_property
    def embedding_(self) -> np.ndarray:
        # This may be a second copy of the legs, so it is made on demand and not stored.
        return self._node_index().as_listed(self._model["features"])

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("embedding_", None)
        return state

    def _begin(self) -> EmbeddingParams:
        """Check the parameters before any work, and note those that later calls need."""
        check_choice("output", self.output, *_OUTPUTS)
        check_count("smoothing", self.smoothing, 0, auto=True)
        check_choice("lengths", self.lengths, "given", "walk", "overlap")
        self._fit_seed = self._seed()
        self._reading = {
            "weight": self.weight,
            "directed": self.directed,
            "lengths": self.lengths,
            "by_label": True,
        }
        return self._params(self.rank)

    def _params(self, rank: int) -> EmbeddingParams:
        self._check_search()
        solver = SolverParams.checked(rank, self.t, self.mu, self.max_iter, self.tol)
        check_count("n_landmarks", self.n_landmarks, rank, auto=True)
        return EmbeddingParams(
            solver,
            self.n_landmarks,
            self.n_restarts,
            self._fit_seed,
            self._workers(),
            from_strengths=self._reading.get("lengths", "given") != "given",
        )

    def _fitted_output(self) -> str:
        """Return ``output``, which may have been set since the fit."""
        check_choice("output", self.output, *_OUTPUTS)
        if (self.output == "profile") == (self._embedding().features.profiles is None):
            raise ValueError(
                f"output was changed to {self.output!r} after the fit, but profiles and "
                "the other outputs are prepared in different ways. Call fit again."
            )
        return self.output

    def _embedding(self) -> Embedding:
        self._node_index()
        return Embedding(GraphModel(**self._model), NodeFeatures(**self._features))

    def _read_later(self, graph: Any) -> LaterGraph:
        is_directed = self._embedding().model.directed
        network = read_network(graph, **self._reading)
        if network.directed and not is_directed:
            raise ValueError(
                "The graph is directed, but the fitted one was not. Pass an undirected "
                "graph, such as graph.to_undirected(), or a symmetric sparse matrix, "
                "such as A.maximum(A.T). Or fit again, with directed=False to ignore "
                "direction."
            )
        advise_on_graph(network)
        network.directed = is_directed  # an undirected edge is stored both ways
        return LaterGraph(network, self._index.nodes, self._recorded_edges())

    def _recorded_edges(self) -> EdgeRecord | None:
        if self._edge_record is not None:
            return EdgeRecord(**self._edge_record)
        # A model from an older release has no record, and may lack its graph too.
        with suppress(TypeError, ValueError):
            return record_edges(self._read_unchanged_graph())
        return None

    def transform(self, X: Any, graph: Any = None) -> np.ndarray:
        """Return the features of some nodes.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), or None
            Node labels. None stands for every node.
        graph : networkx graph, sparse matrix or data frame, default=None
            A later version of the fitted graph, which may have gained and lost nodes and
            edges. A new node gets its features from its neighbours in that graph. Fitted
            nodes keep their features, and the estimator is not changed. To change it,
            call `update`. A Pipeline can route this graph as metadata, but
            cross-validation cannot, because it may cut the graph into folds.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Distances, affinities or profiles, as ``output`` says.
        """
        embedding, index = self._embedding(), self._node_index()
        if graph is not None:
            graph = identify(graph)
            if X is not None:
                check_not_sliced(graph, index.flat_labels(X))
            later = self._read_later(graph)
            embedding, index = embedding.extended(later), later.labels
        model, features = embedding
        found = features.of(model, index.rows(X), self._fitted_output())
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
        ndarray of shape (n_samples, n_features)
            The features, as from `transform`.
        """
        if graph is None:
            return self.fit(X, y).transform(X)
        return self.fit().transform(X, graph=graph)

    def distance(self, u: Any, v: Any, graph: Any = None) -> Any:
        """Estimate the lengths of shortest paths, in O(rank) time for each pair.

        The estimates are rough for close pairs. If you need accurate distances, use
        `DistanceIndex`.

        Parameters
        ----------
        u, v : hashable or array-like
            The labels of the nodes at which the paths start, and at which they end. Two
            lists or columns are paired item by item, and a single label is paired with
            every item of the other argument. Only NumPy arrays broadcast to more
            dimensions. For a table of all pairs, use `pairwise_distances`.
        graph : networkx graph, sparse matrix or data frame, default=None
            A later version of the graph, as in `transform`. That graph decides which
            pairs have a path. Two fitted nodes that still have a path keep their
            estimate.

            .. versionadded:: 1.1

        Returns
        -------
        float or ndarray
            The estimated lengths. A length is 0 from a node to itself, and infinite where
            the model knows that there is no path. It can be negative only if the graph
            has a negative edge.
        """
        if graph is not None:
            later = self._read_later(graph)
            embedding = self._embedding().extended(later)
            measure = partial(embedding.distances, graph=lambda: later.network)
            return measure_pairs(later.labels, u, v, measure)
        embedding, index = self._embedding(), self._node_index()
        first, last = index.find(u), index.find(v)
        if first >= 0 and last >= 0 and embedding.model.shares_waypoints(first, last):
            return embedding.model.distance(first, last)
        measure = partial(embedding.distances, graph=self._read_unchanged_graph)
        return measure_pairs(index, u, v, measure)

    def pairwise_distances(self, X: Any, Y: Any = None) -> np.ndarray:
        """Estimate the length of the shortest path from each node of X to each of Y.

        .. versionadded:: 1.1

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
        axes = self._table_axes(X, Y)
        return self._embedding().table(*axes, self._read_unchanged_graph)

    def explain(self, u: Hashable, v: Hashable) -> Route:
        """Give the waypoint and the two legs behind the estimate for a pair of nodes.

        Parameters
        ----------
        u, v : hashable
            Node labels.

        Returns
        -------
        Route
            A named tuple of ``waypoint``, ``first_leg``, ``second_leg`` and ``length``.
            The waypoint is the number of a column of ``embedding_``. The first leg leads
            from u to the waypoint, and the second from there to v. The length is what
            `distance` returns. The waypoint is -1 if u is v, if there is no path, or if
            no waypoint serves both nodes, as in a very small component.
        """
        first, last = self._node_index().rows(label_array([u, v])).tolist()
        length = self.distance(u, v)
        return Route(*self._embedding().model.route(first, last, length), length)

    def score(self, X: Any = None, y: Any = None) -> float:
        """Return minus the root mean square error of `distance` on unseen pairs.

        The pairs lead from up to 128 nodes of X to other nodes of the largest component.
        Neither node of a pair is a landmark, so the fit has not seen their distance.

        If nearly every node is a landmark, there are too few such pairs. The method then
        makes up to ten more fits, each with a fifth of the nodes held out. It averages
        their error among the held-out nodes with the fitted model's own error.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), default=None
            The labels of the nodes at which the pairs may start. Every node is used if X
            is None, or if no such pair starts in X.
        y : None
            Ignored.

        Returns
        -------
        float
            The negated error, in the unit of the edges' lengths. Higher is better, and 0
            is perfect.
        """
        model, index = self._embedding().model, self._node_index()
        network = self._read_unchanged_graph()
        params = self._params(model.rank)
        return -held_out_error(network, model, index.rows(X), params)

    def _node_labels(self) -> np.ndarray:
        return self.nodes_

    def _closeness(self) -> np.ndarray:
        return self._node_index().as_listed(self._embedding().model.round_trips() / 2)
