"""Low-rank min-plus factorization of any matrix."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .._base.estimator import all_or_nothing, semiring_sign, signed
from .._base.parameters import check_choice, check_size
from .._input.matrix import read_matrix, wide_table
from .._input.thin_data import warn_if_thin, without_lone_entries
from .._input.zeros import warn_of_misplaced_zeros
from .base import FactorModel
from .problem import make_problem
from .restarts import SolverParams


class MinPlusFactorization(FactorModel):
    r"""Approximate a matrix by routes through a few waypoints: ``X ≈ A ⊗ B``.

    The estimate of ``X[i, j]`` is the least ``A[i, k] + B[k, j]``, and the fit minimises

    .. math:: \sum_{i,j} \left( X_{ij} - \min_k (A_{ik} + B_{kj}) \right)^2
              + \alpha \sum_{i,k} (A_{ik} - \bar{a}_i)^2
              + \alpha \sum_{k,j} (B_{kj} - \bar{b}_j)^2

    where :math:`\bar{a}_i` is the mean of row i of A, and :math:`\bar{b}_j` that of
    column j of B. NaN is missing. Infinity means at least the largest finite entry.

    Read more in the :doc:`guide </guide/factorizing>`.

    Parameters
    ----------
    rank : int, default=2
        Number of waypoints, at most the smaller side of X.
    t : int, default=5
        Steps at each temperature, and sweeps in each exact step. Only for "anneal".
    mu : float or callable, default=0.5
        Step size in (0, 1], or a function from the iteration, counted from 0 in each
        phase, to a step size. Only for "anneal".
    solver : {"anneal", "alternating"}, default="anneal"
        Cool a soft minimum and end with exact steps, or run the paper's Algorithm 2.
    alpha : float, default=0.0
        Penalty on the squared distance of each row's and each column's factors from
        their own mean, against overfitting. It does not depend on the unit of X. Above
        0, it also draws missing entries toward a linear estimate of the same rank.
    semiring : {"min-plus", "max-plus"}, default="min-plus"
        With "max-plus" the longest route counts, and minus infinity is unreachable.
    loss : {"squared", "huber"}, default="squared"
        Huber's loss grows only linearly beyond about 1.5 standard deviations of the
        noise, which the fit estimates. A few wild entries then do little harm, in `fit`
        or in `transform`. It takes a few times as long.

        .. versionadded:: 1.2
    n_restarts : int or "auto", default="auto"
        Independent runs, of which the best is kept. "auto" is a few on small data and
        one on large data.
    max_iter : int, default=300
        Most iterations in a run.
    tol : float, default=1e-4
        A run ends when iterations lower the residual by less than this share.
    n_jobs : int, default=None
        Workers for restarts and for blocks of rows. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        Seed of the restarts.
    verbose : int or bool, default=0
        Whether to show progress bars.

    Attributes
    ----------
    components_ : ndarray of shape (rank, n_features)
        The right factor B. Each column of the training rows' A has 0 as its least entry
        (greatest, in max-plus), and components with shorter routes come first.
    reconstruction_err_ : float
        Frobenius norm of the residual on the entries that are not missing.
    n_iter_ : int
        Iterations of the best run.
    loss_curve_ : ndarray of shape (`n_iter_`,)
        Residual of that run's best factors after each iteration.
    restart_errors_ : ndarray of shape (n_restarts,)
        Residual of each run. Under Huber's loss, this and ``loss_curve_`` hold the
        square root of that loss.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if all were strings.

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

    def __init__(
        self,
        rank: int = 2,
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
            The matrix.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_search()
        settings = SolverParams.checked(
            self.rank, self.t, self.mu, self.max_iter, self.tol
        )
        check_choice("solver", self.solver, "anneal", "alternating")
        check_size("alpha", self.alpha)
        self._sign = semiring_sign(self.semiring)
        X = wide_table(X, refuse_long=False)
        table = read_matrix(self, X, reset=True, sign=self._sign)
        self._warn_of_wild_entries(table)
        given = np.ascontiguousarray(signed(table.values, self._sign))
        if self._sign > 0:
            warn_of_misplaced_zeros(table)
        usable = without_lone_entries(given)
        problem = make_problem(usable, symmetric=False, alpha=float(self.alpha))
        remedy = (
            None if self.alpha else "Set alpha, from about 0.02 to 1, or lower the rank."
        )
        warn_if_thin(usable, settings.rank, table.rows, table.columns, remedy)
        model = self._factorize(self.solver, problem, settings, given)
        self.components_ = signed(model.B.T, self._sign)
        return self
