"""Low-rank min-plus factorization of any matrix."""

from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import count_known, label_array
from .._base.parameters import check_choice, check_size
from .._base.warnings import listed
from .._data.labels import NodeIndex
from .._diagnostics.advice import Fit, advise_on_matrix
from .._estimators.base import all_or_nothing, semiring_sign, signed
from .._estimators.explain import Route, closest_labels, shortest_route
from .._input.matrix import read_matrix, wide_table, without_lone_entries
from .._input.table import Table
from .base import N_CLOSEST, FactorModel
from .problem import make_problem


class MinPlusFactorization(FactorModel):
    r"""Approximate a matrix by routes through a few waypoints: ``X ≈ A ⊗ B``.

    A waypoint is a point that routes pass through. ``A[i, k]`` is the distance from row i
    to waypoint k, and ``B[k, j]`` is the distance from there to column j. The estimate of
    ``X[i, j]`` is the shortest such route, ``min(A[i, :] + B[:, j])``, and ``⊗`` stands
    for this min-plus product. The fit minimises

    .. math:: \sum_{i,j} \left( X_{ij} - \min_k (A_{ik} + B_{kj}) \right)^2
              + \alpha \sum_{i,k} (A_{ik} - \bar{a}_i)^2
              + \alpha \sum_{k,j} (B_{kj} - \bar{b}_j)^2

    where :math:`\bar{a}_i` is the mean of row i of A, and :math:`\bar{b}_j` is the mean
    of column j of B. NaN in X marks a missing entry. Infinity marks a distance that is at
    least the largest finite entry.

    Read more in the :doc:`guide </guide/factorizing>`.

    Parameters
    ----------
    rank : int or "auto", default=2
        The number of waypoints. It cannot exceed the number of rows or of columns.
        "auto" takes the smallest rank, up to 32, that no higher one clearly beats on
        held-out entries.

        .. versionchanged:: 1.5
           "auto" is accepted.
    t : int, default=5
        The effort of the solver "anneal": the number of steps at each temperature, and
        the number of passes over the factors in each exact step.
    mu : float or callable, default=0.5
        The step size, in (0, 1]. It may also be a function that takes the number of the
        iteration and returns a step size. That number starts at 0 in each phase of the
        solver. Only the solver "anneal" uses it.
    solver : {"anneal", "alternating"}, default="anneal"
        The method of fitting. "anneal" replaces the minimum by a smooth function,
        sharpens that in stages called temperatures, and ends with exact steps.
        "alternating" fits A and B in turn, as in Algorithm 2 of the paper.
    alpha : float, default=0.0
        The strength of the penalty in the formula above, which guards against
        overfitting. A good value does not depend on the unit of X. Any value above 0 also
        pulls the estimates of missing entries toward those of a linear model of the same
        rank.
    semiring : {"min-plus", "max-plus"}, default="min-plus"
        With "max-plus", the estimate is the longest route instead of the shortest, and
        minus infinity marks a pair that has no route.
    loss : {"squared", "huber"}, default="squared"
        How errors are penalised. Huber's loss is the squared error up to about 1.5
        standard deviations of the noise, which the fit estimates, and grows only linearly
        beyond that. A few grossly wrong entries then do little harm, in `fit` or in
        `transform`. A fit with it takes a few times as long.

        .. versionadded:: 1.2
    n_restarts : int or "auto", default="auto"
        The number of runs from different starting points. The best run is kept. "auto"
        makes a few runs on small data and one on large data.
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
    components_ : ndarray of shape (rank, n_features)
        The factor B, which holds the distance from each waypoint to each column.
        Waypoints with shorter routes come first. Adding a constant to a column of A and
        subtracting it from that row of B changes no estimate, so the fit chooses the
        constant that makes the smallest entry of each column of A 0 on the training rows.
        In max-plus, the largest entry is 0.
    row_labels_ : ndarray of shape (n_samples,)
        The number of each training row's nearest waypoint.

        .. versionadded:: 1.5
    column_labels_ : ndarray of shape (n_features,)
        The number of each column's nearest waypoint.

        .. versionadded:: 1.5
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
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of those columns, if all were strings.

    See Also
    --------
    SymmetricMinPlusFactorization : One factor, for undirected distances.

    References
    ----------
    .. [1] J. Hook, "Min-plus algebraic low rank matrix approximation: a new method for
       revealing structure in networks", 2017. arXiv:1708.06552.

    Examples
    --------
    >>> from minplus_learn import MinPlusFactorization
    >>> from minplus_learn.datasets import make_minplus_low_rank
    >>> X, _, _ = make_minplus_low_rank(40, 30, rank=3, random_state=0)
    >>> model = MinPlusFactorization(rank=3, random_state=0)
    >>> A = model.fit_transform(X)
    >>> bool(abs(model.inverse_transform(A) - X).max() < 1e-4)
    True
    """

    _fitted_names = "components_ row_labels_ column_labels_ _rows"

    def __init__(
        self,
        rank: int | str = 2,
        *,
        t: int = 5,
        mu: float | Callable[[int], float] = 0.5,
        solver: str = "anneal",
        alpha: float = 0.0,
        semiring: str = "min-plus",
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
        self.alpha = alpha
        self.semiring = semiring
        self.loss = loss
        self.n_restarts = n_restarts
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the factors.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The matrix to approximate, with NaN for missing entries.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        settings = self._check_params()
        check_choice("solver", self.solver, "anneal", "alternating")
        check_size("alpha", self.alpha)
        self._sign = semiring_sign(self.semiring)

        table = read_matrix(self, wide_table(X), reset=True, sign=self._sign)
        given = np.ascontiguousarray(signed(table.values, self._sign))
        usable = without_lone_entries(given)
        problem = make_problem(usable, symmetric=False, alpha=float(self.alpha))
        fit = Fit(settings.rank, self._is_robust(), self._sign, self.alpha > 0)
        advise_on_matrix(table, usable, fit)

        model = self._factorize(self.solver, problem, settings, given)
        self.components_ = signed(model.B.T, self._sign)
        self.row_labels_ = model.A.argmin(axis=1)
        self.column_labels_ = model.B.argmin(axis=1)
        if table.has_row_labels:
            self._rows = label_array(table.rows)
        return self

    def explain(self, row: Hashable, column: Hashable) -> Route:
        """Return the route behind the estimate of one entry of the training matrix.

        .. versionadded:: 1.5

        Parameters
        ----------
        row, column : hashable
            Their labels if the model was fitted on a frame, and otherwise their numbers.
            A model that was stored before 1.5 knows its rows only by number.

        Returns
        -------
        Route
            A named tuple. ``waypoint`` is the number of the waypoint on the route,
            ``first_leg`` is the distance from the row to it, ``second_leg`` is the
            distance from it to the column, and ``length`` is their sum.
        """
        check_is_fitted(self)
        A, B = self._model["A"], self._model["B"]
        first = A[_position("row", row, getattr(self, "_rows", np.arange(len(A))))]
        columns = getattr(self, "_columns", np.arange(len(B)))
        second = B[_position("column", column, columns)]
        return shortest_route(first, second, self._sign)

    def _closest(self, A: np.ndarray, table: Table) -> list:
        B, is_blank = self._model["B"], self._model["blank_columns"]
        B = B if is_blank is None else np.where(is_blank[:, None], np.inf, B)
        A = np.where(count_known(table.values)[0][:, None] > 0, A, np.inf)
        rows = closest_labels(A, label_array(table.rows), N_CLOSEST)
        columns = closest_labels(B, label_array(table.columns), N_CLOSEST)
        return list(zip(rows, columns, strict=True))


def _position(kind: str, label: Hashable, labels: np.ndarray) -> int:
    """Find the one row or column that has a label."""
    last, from_end = (NodeIndex(each).find(label) for each in (labels, labels[::-1]))
    if last < 0:
        raise ValueError(
            f"The fit had no {kind} {label!r}. Its labels look like "
            f"{listed(labels[:3].tolist())}; check the spelling and type."
        )
    if labels.dtype == object and last != len(labels) - 1 - from_end:
        raise ValueError(
            f"The fit had several {kind}s {label!r}. Give each its own label."
        )
    return last
