"""Node features for any graph."""

from collections.abc import Callable, Hashable
from typing import Any, Self

import networkx as nx
import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._embedding.embedding import Embedding
from .._embedding.fit import embed
from .._embedding.grow import extend
from .._embedding.landmarks import Plan
from .._embedding.scoring import held_out_error
from .._parameters import check_choice, check_count
from ..graph._network import label_array, read_network
from ..graph._parts import from_parts, to_parts
from ._base import MinPlusEstimator
from ._explain import Explanations, Route, shortest_route
from ._labels import NodeIndex, fitted_positions, index_nodes


class NodeEmbedding(
    Explanations, ClassNamePrefixFeaturesOutMixin, TransformerMixin, MinPlusEstimator
):
    """Describe each node of a graph by its distances to a few waypoints.

    The graph is a parameter and X is a column of node labels, so the estimator fits into
    a Pipeline and cross-validation. `fit` embeds every node, and never sees the targets.

    Parameters
    ----------
    graph : networkx graph or sparse matrix of shape (n_nodes, n_nodes)
        It may be directed or disconnected. The nodes of a matrix are 0 to n_nodes - 1,
        and it is directed unless it is symmetric. A clone shares the graph.
    rank : int, default=8
        Number of waypoints. A directed graph gets ``2 * rank`` features: the distances
        to the waypoints, and then those from them.
    t : int, default=5
        Steps at each temperature, and sweeps in each exact step.
    mu : float or callable, default=0.5
        Step size in (0, 1], or a function from the iteration, counted from 0 in each
        phase, to a step size.
    weight : str or None, default="weight"
        The edge attribute that holds lengths. An edge without it has length 1. None
        counts hops.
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

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import NodeEmbedding
    >>> model = NodeEmbedding(nx.les_miserables_graph(), 4, weight=None, random_state=0)
    >>> model.fit_transform(["Valjean", "Cosette"]).shape
    (2, 4)
    >>> round(model.distance("Napoleon", "Gavroche"))
    3
    """

    __module__ = "minplus_learn"

    def __init__(
        self,
        graph: Any,
        rank: int = 8,
        *,
        t: int = 5,
        mu: float | Callable[[int], float] = 0.5,
        weight: Hashable = "weight",
        n_landmarks: int | str = "auto",
        output: str = "distance",
        n_restarts: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-3,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.graph = graph
        self.rank = rank
        self.t = t
        self.mu = mu
        self.weight = weight
        self.n_landmarks = n_landmarks
        self.output = output
        self.n_restarts = n_restarts
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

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
        with self._draft() as draft:
            draft._fit(X)
        return self

    def _fit(self, X: Any) -> None:
        self._fit_seed, self._weight = self._seed(), self.weight
        plan = self._plan(self.rank)
        self._wants_affinity()
        network = read_network(self.graph, self.weight)
        if self.rank > len(network.nodes):
            raise ValueError(
                f"rank={self.rank} is too large for a graph of {len(network.nodes)} "
                "nodes. Choose at most that many."
            )
        self.nodes_, self._table = index = index_nodes(network.nodes)
        index.rows(X)
        embedding, runs = embed(network, plan)
        self._warn_unless(all(run.converged for run in runs))
        self.embedding_ = embedding.features
        nearest = embedding.round_trips().argmin(axis=1)
        self.labels_ = np.where(embedding.served(slice(None)), nearest, -1)
        self.landmarks_ = self.nodes_[embedding.landmarks]
        self.n_iter_ = max(len(run.curve) for run in runs)
        self._embedding = embedding._asdict()
        self._n_features_out = embedding.features.shape[1]

    def _plan(self, rank: int) -> Plan:
        settings = self._settings(rank, self.t, self.mu)
        check_count("n_landmarks", self.n_landmarks, rank, auto=True)
        workers = self._workers()
        return Plan(settings, self.n_landmarks, self.n_restarts, self._fit_seed, workers)

    def _wants_affinity(self) -> bool:
        check_choice("output", self.output, "distance", "affinity")
        return self.output == "affinity"

    def _fitted(self) -> tuple[Embedding, NodeIndex]:
        check_is_fitted(self)
        return Embedding(**self._embedding), NodeIndex(self.nodes_, self._table)

    def transform(self, X: Any, graph: Any = None) -> np.ndarray:
        """Return the features of some nodes.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, 1), or None
            Node labels. None stands for every node.
        graph : networkx graph or sparse matrix, default=None
            The fitted graph with more nodes or edges. New nodes are placed by their
            distances to the landmarks in it. Fitted nodes keep their features.

        Returns
        -------
        ndarray of shape (n_samples, rank) or (n_samples, 2 * rank)
            Distances or affinities, as ``output`` says.
        """
        embedding, index = self._fitted()
        if graph is None:
            rows = index.rows(X)
            features, served = embedding.features[rows], embedding.served(rows)
        else:
            network = read_network(graph, self._weight)
            if network.directed and not embedding.directed:
                raise ValueError(
                    "The graph is directed, but the fitted one was not. Pass an "
                    "undirected graph or a symmetric matrix, or fit again."
                )
            index = index_nodes(network.nodes)
            nodes = fitted_positions(self.nodes_, index), index.rows(X)
            features, served = extend(embedding, network.lengths, *nodes, self._workers())
        return (
            embedding.affinities(features, served) if self._wants_affinity() else features
        )

    def distance(self, u: Any, v: Any) -> Any:
        """Estimate the lengths of shortest paths, in O(rank) time for each pair.

        Parameters
        ----------
        u, v : hashable or array-like
            The labels of the first and of the last nodes. They broadcast.

        Returns
        -------
        float or ndarray
            0 from a node to itself, infinity where there is known to be no path, and
            never negative unless an edge is.
        """
        embedding, index = self._fitted()
        first, last = index.locate(u), index.locate(v)
        try:
            first, last = np.broadcast_arrays(first, last)
        except ValueError:
            raise ValueError(
                "u and v must have the same length, or one must be a single label; got "
                f"shapes {first.shape} and {last.shape}."
            ) from None
        lengths = embedding.distances(first.ravel(), last.ravel())
        return lengths.reshape(first.shape) if first.ndim else float(lengths[0])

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
        embedding, index = self._fitted()
        first, last = index.positions(label_array([u, v]))[:, None]
        length = float(embedding.distances(first, last)[0])
        if first == last or length == np.inf:
            return Route(-1, length, length, length)
        route = shortest_route(*np.vstack(embedding.legs(first, last)))
        waypoint = route.waypoint if embedding.served(first) else -1
        return route._replace(waypoint=waypoint, length=length)

    def score(self, X: Any = None, y: Any = None) -> float:
        """Return minus the root mean square error of `distance` on unseen pairs.

        The pairs lead from up to 128 nodes of X to other nodes of the largest component,
        and hold no landmark. If nearly every node is a landmark, a twin of the model is
        fitted with a tenth of the pairs hidden, and is scored on those.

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
        embedding, index = self._fitted()
        network = read_network(self.graph, self._weight)
        if not np.array_equal(index.search(network.nodes), np.arange(len(self.nodes_))):
            raise ValueError("The graph's nodes have changed since the fit. Fit again.")
        plan = self._plan(embedding.rank)
        return -held_out_error(network, embedding, index.rows(X), plan)

    def _node_labels(self) -> np.ndarray:
        return self.nodes_

    def _closeness(self) -> np.ndarray:
        return self._fitted()[0].round_trips() / 2

    def __getstate__(self) -> dict[str, Any]:
        # skops stores neither a graph's circular views nor a dict keyed by any label.
        state = {k: v for k, v in super().__getstate__().items() if k != "_table"}
        if isinstance(self.graph, nx.Graph):
            state["_graph_parts"] = to_parts(state.pop("graph"))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_graph_parts" in state:
            self.graph = from_parts(*self.__dict__.pop("_graph_parts"))
        if "nodes_" in state:
            self._table = index_nodes(self.nodes_).table

    def __sklearn_clone__(self) -> Self:
        blank = self._unfitted()
        blank.graph = None
        twin = MinPlusEstimator.__sklearn_clone__(blank)
        twin.graph = self.graph
        return twin

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.string = True
        tags.input_tags.categorical = True
        tags.input_tags.two_d_array = False
        tags.transformer_tags.preserves_dtype = []
        return tags
