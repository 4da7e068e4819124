"""Symmetric min-plus factorization of undirected distances."""

from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import label_array
from .._base.parameters import check_choice
from .._data.labels import NodeIndex
from .._diagnostics.advice import Fit, advise_on_distances
from .._estimators.base import all_or_nothing
from .._estimators.explain import Explanations, Route, shortest_route
from .._input.distances import Rows, read_distances, read_later_distances, symmetrized
from .._input.matrix import without_lone_entries
from .._input.table import Table
from .base import N_CLOSEST, FactorModel
from .problem import make_problem


class SymmetricMinPlusFactorization(Explanations, FactorModel):
    r"""Explain undirected distances as routes through a few waypoints: ``D ≈ F ⊗ F.T``.

    A waypoint is a point that routes pass through, and ``F[i, k]`` is the distance
    between node i and waypoint k. The estimate of ``D[i, j]`` is the shortest route
    through one waypoint, ``min(F[i] + F[j])``, and ``⊗`` stands for this min-plus
    product. The fit minimises

    .. math:: \sum_{i,j} \left( D_{ij} - \min_k (F_{ik} + F_{jk}) \right)^2

    The sum includes the diagonal. If ``D[i, j]`` is NaN, it takes the value of
    ``D[j, i]``, and it is missing if both are NaN. Infinity marks a distance that is at
    least the largest finite one.

    Read more in the :doc:`guide </guide/factorizing>`.

    Parameters
    ----------
    rank : int or "auto", default=2
        The number of waypoints. It cannot exceed the number of nodes. "auto" takes
        the smallest rank, up to 32, that no higher one clearly beats on held-out entries.

        .. versionchanged:: 1.5
           "auto" is accepted.
    t : int, default=5
        The effort of the solver: the number of passes over F (Jacobi sweeps) in each
        Newton step. For "anneal", it is also the number of steps at each temperature.
    mu : float or callable, default=0.5
        The step size, in (0, 1]. It may also be a function that takes the number of the
        iteration and returns a step size. That number starts at 0 in each phase of the
        solver.
    solver : {"anneal", "newton"}, default="anneal"
        The method of fitting. "anneal" replaces the minimum by a smooth function,
        sharpens that in stages called temperatures, and ends with exact steps. "newton"
        takes only Newton steps, as in Algorithm 3 of the paper.
    waypoints : {"virtual", "actual"}, default="virtual"
        A virtual waypoint may have any distances to the nodes. An actual waypoint is one
        of the nodes. To choose those, the fit tries every set of ``rank`` nodes if there
        are few such sets. Otherwise it picks nodes one at a time, and then swaps them for
        others while that helps. This search does not use ``solver``, ``t`` or ``mu``.
    weight : str or None, default="weight"
        If X is a graph, the edge attribute that holds the lengths. An edge without it has
        length 1. With None, every edge has length 1.
    loss : {"squared", "huber"}, default="squared"
        How errors are penalised. Huber's loss is the squared error up to about 1.5
        standard deviations of the noise, which the fit estimates, and grows only linearly
        beyond that. A few grossly wrong entries then do little harm, in `fit` or in
        `transform`. A fit with it takes a few times as long.

        .. versionadded:: 1.2
    n_restarts : int or "auto", default="auto"
        The number of runs from different starting points. The best run is kept. "auto"
        makes a few runs on small data and one on large data. A search that tries every
        set of actual waypoints runs only once.
    max_iter : int, default=300
        The largest number of iterations in one run.
    tol : float, default=1e-4
        A run ends when its iterations lower the error by less than this fraction.
    n_jobs : int, default=None
        The number of parallel workers, which share the restarts and the rows. The result
        does not depend on it.
    random_state : int, RandomState or None, default=None
        The seed for the random starting points.
    verbose : int or bool, default=0
        Whether to show progress bars.

    Attributes
    ----------
    embedding_ : ndarray of shape (n_nodes, rank)
        The factor F, which holds each node's distance to each waypoint. The most central
        waypoint comes first.
    labels_ : ndarray of shape (n_nodes,)
        The number of each node's nearest waypoint.
    waypoints_ : ndarray of shape (rank,)
        The nodes that were chosen as waypoints: their labels in a graph, or their row
        numbers in a matrix. It is set only with ``waypoints="actual"``.
    nodes_ : ndarray of shape (n_nodes,)
        The node of each row of ``embedding_``. It is set only if X was a graph.
    rank_ : int
        The rank that was used.

        .. versionadded:: 1.5
    cv_results_ : dict of ndarray
        After ``rank="auto"``, each ``rank`` that was tried, with the ``mean_test_score``
        and ``std_test_score`` over three folds. A score is minus the root mean square
        error on the fold's held-out entries.

        .. versionadded:: 1.5
    reconstruction_err_ : float
        The error of the fit: the square root of the sum of squared differences between X
        and its estimate, over the entries that are not missing.
    n_iter_ : int
        The number of iterations in the best run.
    loss_curve_ : ndarray of shape (`n_iter_`,)
        The lowest error that the best run had reached after each iteration.
    restart_errors_ : ndarray of shape (n_restarts,)
        The final error of each run. With ``loss="huber"``, this and ``loss_curve_`` hold
        the square root of Huber's loss.
    n_features_in_ : int
        Number of nodes seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The column names of a frame, if all were strings.

    See Also
    --------
    MinPlusFactorization : Two factors, for directed distances or any matrix.
    NodeEmbedding : For graphs that are large or directed.

    References
    ----------
    .. [1] J. Hook, "Min-plus algebraic low rank matrix approximation: a new method for
       revealing structure in networks", 2017. arXiv:1708.06552.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import SymmetricMinPlusFactorization
    >>> model = SymmetricMinPlusFactorization(rank=2, waypoints="actual")
    >>> model.fit(nx.Graph(["Aa", "Ab", "Ac", "Ad", "AB", "Bx", "By", "Bz"])).waypoints_
    array(['A', 'B'], dtype=object)
    >>> model.explain("x", "y")
    Route(waypoint=1, first_leg=1.0, second_leg=1.0, length=2.0)
    """

    metric = "precomputed"
    """How scikit-learn marks an estimator whose square input holds distances."""

    _fitted_names = "embedding_ labels_ nodes_ waypoints_ _labels _reading"

    def __init__(
        self,
        rank: int | str = 2,
        *,
        t: int = 5,
        mu: float | Callable[[int], float] = 0.5,
        solver: str = "anneal",
        waypoints: str = "virtual",
        weight: Hashable = "weight",
        loss: str = "squared",
        n_restarts: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-4,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.rank = rank
        self.t = t
        self.mu = mu
        self.solver = solver
        self.waypoints = waypoints
        self.weight = weight
        self.loss = loss
        self.n_restarts = n_restarts
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the waypoints.

        Parameters
        ----------
        X : array-like of shape (n_nodes, n_nodes), networkx graph or frame of edges
            A symmetric matrix of distances, or an undirected graph of at most 20,000
            nodes. For a graph, the lengths of its shortest paths are fitted.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        settings = self._check_params()
        check_choice("solver", self.solver, "anneal", "newton")
        check_choice("waypoints", self.waypoints, "virtual", "actual")
        self._reading: dict[str, Any] = {"weight": self.weight}

        table, network, _ = read_distances(self, X, self._reading, self._workers())
        D = table.values
        if network is None:
            D = without_lone_entries(symmetrized(D))
        problem = make_problem(D, symmetric=True)
        advise_on_distances(table, D, network, Fit(settings.rank, self._is_robust()))

        method = self.solver if self.waypoints == "virtual" else "actual"
        model = self._factorize(method, problem, settings, table.values)

        self._labels = np.arange(len(D))
        if network is not None:
            self._labels = self.nodes_ = network.nodes
        elif table.frame is not None:
            self._labels = label_array(table.columns)
        self.embedding_ = model.A
        self.labels_ = model.A.argmin(axis=1)
        if model.waypoints is not None:
            self.waypoints_ = getattr(self, "nodes_", np.arange(len(D)))[model.waypoints]
        return self

    def _read_rows(self, X: Any) -> Rows:
        return read_later_distances(self, X, self._labels, self._reading, self._workers())

    def _rows_to_refit(self, rows: np.ndarray, read: Rows) -> np.ndarray:
        order = np.arange(len(rows))
        if read.network is not None and self._labels.dtype == object:
            order = NodeIndex(read.network.nodes).search(self._labels)
        if len(rows) != len(self._labels) or np.any(order < 0):
            raise ValueError(
                "n_refits needs the distances among the fitted nodes, and no others. "
                "Pass the table or the graph that the model was fitted on."
            )
        return rows[order]

    def _closest(self, A: np.ndarray, table: Table) -> list:
        return self.closest_nodes(N_CLOSEST)

    def _node_labels(self) -> np.ndarray:
        return self._labels

    def _closeness(self) -> np.ndarray:
        unknown = self._model["blank_columns"]
        if unknown is None:
            return self.embedding_
        return np.where(unknown[:, None], np.inf, self.embedding_)

    def explain(self, u: Hashable, v: Hashable) -> Route:
        """Return the route behind the estimated distance between two nodes.

        Parameters
        ----------
        u, v : hashable
            The two nodes. Give their labels if the model was fitted on a graph, their
            column names if on a frame, and their row numbers if on an array.

        Returns
        -------
        Route
            A named tuple. ``waypoint`` is the number of the waypoint on the route,
            ``first_leg`` is the distance from u to it, ``second_leg`` is the distance
            from it to v, and ``length`` is their sum. If u is v, the route goes to a
            waypoint and back, so its length is seldom 0.
        """
        check_is_fitted(self)
        pair = NodeIndex(self._labels).rows(label_array([u, v]))
        return shortest_route(*self.embedding_[pair])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = True
        return tags
