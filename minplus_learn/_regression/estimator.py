"""Min-plus linear regression."""

from typing import Any, Self

import numpy as np
from sklearn.base import (
    MultiOutputMixin,
    OneToOneFeatureMixin,
    RegressorMixin,
    TransformerMixin,
)
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import label_array, widened
from .._base.parameters import is_real, require
from .._base.tolerances import EXACT_RTOL
from .._base.warnings import listed, warn
from .._data.frames import column_names
from .._diagnostics.advice import advise_on_regression
from .._estimators.base import IterativeEstimator, all_or_nothing, semiring_sign, signed
from .._input.matrix import read_features, read_matrix
from .._input.names import check_order
from .._input.table import Table
from ..algebra import matmul
from .fit import RegressionParams, regress
from .routes import Routes
from .targets import complete_blocks, read_targets, usable_rows

_FLOAT32_OFFSET = 1e4  # times the targets' range; float32 then keeps three digits of it
_FLOAT32_LARGEST = 1e30
_FEWEST_TO_SCORE = 2  # rows; one has no variance to explain


class MinPlusRegressor(
    MultiOutputMixin,
    RegressorMixin,
    OneToOneFeatureMixin,
    TransformerMixin,
    IterativeEstimator,
):
    r"""Predict a target as the shortest of several routes: ``y ≈ X ⊗ coef_``.

    Each column of X is one route. ``X[i, k]`` is the known part of the length of route k
    in row i, and the fit learns a constant ``coef_[k]`` to add to it. The prediction for
    row i is ``min(X[i] + coef_)``, and ``⊗`` stands for this min-plus product. NaN or
    infinity in X marks a route that is unavailable in that row. The fit minimises

    .. math:: \sum_i w_i \left| \min_k (X_{ik} + c_k) - y_i \right|^p
              + \alpha \, \bar\ell \, \#\{k : c_k < \infty\}

    where c is ``coef_``, p is ``norm``, and w is ``sample_weight``. The second term
    charges for each route that is kept, and :math:`\bar\ell` is the mean loss of a row
    when all routes are kept. With ``norm=numpy.inf``, the fit minimises the largest
    absolute error instead.

    Read more in the :doc:`guide </guide/regression>`.

    Parameters
    ----------
    norm : {1, 2, numpy.inf}, default=2
        Which errors to minimise. 1 minimises the sum of absolute errors, which suits
        delays with a long tail. 2 minimises the sum of squared errors, by Algorithm 1 of
        the paper. Infinity minimises the largest error, by a closed formula. If several
        solutions are equally good, that formula gives the smallest coefficients.

        .. versionchanged:: 1.3
           The 1-norm is accepted.
    alpha : float or "auto", default=0.0
        The penalty for keeping a route. A route is dropped if it lowers the total loss by
        less than ``alpha`` times the mean loss of a row, unless it is the only route of
        some training row. So a good value does not depend on the unit of the data or of
        the weights. "auto" chooses a value from the numbers of rows and routes, which is
        about 6 for ``norm=1`` and 12 for ``norm=2``. With ``norm=numpy.inf``, ``alpha``
        must be 0.

        .. versionadded:: 1.3
    semiring : {"min-plus", "max-plus"}, default="min-plus"
        With "max-plus", the prediction is the longest route instead of the shortest, and
        minus infinity marks an unavailable route.
    n_restarts : int or "auto", default="auto"
        The number of runs from different starting points. The first run starts from the
        solution for ``norm=numpy.inf``. "auto" makes 256 runs on small data, and fewer as
        the data grows, down to 1.
    max_iter : int, default=1000
        The largest number of iterations in one run. An iteration is a line search for
        ``norm=2``, and a pass over all routes for ``norm=1``.
    tol : float, default=1e-8
        With ``norm=2``, a run ends when a step would move the predictions by less than
        this fraction of the error. With ``norm=1``, it ends when a pass lowers the error
        by less than this fraction.
    n_jobs : int, default=None
        The number of parallel workers, which share the restarts and the targets. The
        result does not depend on it.
    random_state : int, RandomState or None, default=None
        The seed for the random starting points.
    verbose : int or bool, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_features, n_targets)
        The constant that is added to each route, in the unit of y. It is infinite for a
        route that was dropped or never available. For a route that decides no training
        row, it is the lowest value that the training data allows (the highest, in
        max-plus).
    route_counts_ : ndarray of the shape of `coef_`
        The number of training rows that each route decides, which it does by being the
        best route of the row. A tie counts for the route that decides more rows. If the
        count is 0, the route's coefficient is only a bound.

        .. versionadded:: 1.3
    feature_importances_ : ndarray of shape (n_features,)
        The share of the training rows that each route decides, over all targets. The
        shares sum to 1. To select routes with ``RFE`` or ``SelectFromModel``, pass them
        ``importance_getter="feature_importances_"``. By default they would read `coef_`,
        which is largest for the routes that matter least.

        .. versionadded:: 1.5
    residual_ : float or ndarray of shape (n_targets,)
        The chosen norm of the training errors. It uses the sample weights, except with
        ``norm=numpy.inf``.
    n_iter_ : int
        The number of iterations in the best run. With several targets, it is the largest
        such number.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        The names of those columns, if all were strings.

    References
    ----------
    .. [1] J. Hook, "Min-plus algebraic low rank matrix approximation: a new method for
       revealing structure in networks", 2017. arXiv:1708.06552.

    Examples
    --------
    >>> import numpy as np
    >>> from minplus_learn import MinPlusRegressor
    >>> model = MinPlusRegressor(norm=np.inf).fit([[0, 0], [1, 0], [0, 1]], [0, 1, 1])
    >>> model.coef_, model.residual_
    (array([0.5, 0.5]), 0.5)
    >>> model.predict([[2, 5]]), model.transform([[2, 5]])
    (array([2.5]), array([[0., 3.]]))
    """

    alphas = None
    """Tells scikit-learn's estimator checks to leave ``alpha`` as it was given."""

    _fitted_names = (
        "coef_ route_counts_ residual_ n_iter_ _sign _targets n_features_in_ "
        "feature_names_in_ _columns"
    )

    def __init__(
        self,
        norm: float = 2,
        *,
        alpha: float | str = 0.0,
        semiring: str = "min-plus",
        n_restarts: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-8,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.norm = norm
        self.alpha = alpha
        self.semiring = semiring
        self.n_restarts = n_restarts
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Find the coefficients. A row with no route is skipped, with a warning.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The known part of each route's length.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The observed lengths. If there are several targets, a NaN leaves its row out
            for that target alone.
        sample_weight : array-like of shape (n_samples,), default=None
            How much each row counts. If the weights are whole numbers, a weight of 3 is
            the same as listing the row three times. Otherwise only their ratios matter.
            With ``norm=numpy.inf``, a weight of 0 leaves its row out, and other weights
            have no effect.

        Returns
        -------
        self
            The fitted estimator.
        """
        params = self._params()
        self._sign = semiring_sign(self.semiring)

        table = read_features(self, X, self._sign)
        A = self._min_plus(table)
        if (names := column_names(y)) is not None:
            self._targets = label_array(names)
        y = read_targets(y, A)
        Y = y.reshape(len(y), -1)
        rows, weights = usable_rows(A.min(axis=1) < np.inf, Y, sample_weight)
        A = A if len(rows) == len(A) else A[rows]
        Y = Y[rows]
        self._check_targets(Y)
        advise_on_regression(table, rows, Y, self._sign)

        Y = signed(Y, self._sign)
        coef, steps = regress(A, Y, weights, params, self._workers())
        self._warn_unless(steps <= self.max_iter)
        counts = _route_counts(A, Y, coef, weights, self.norm)
        if _suits_float32(Y):
            coef = coef.astype(A.dtype)
        errors = matmul(A.astype(float, copy=False), coef) - Y
        residual = _norms(errors, weights, self.norm)
        self._warn_if_mean_is_better(residual, Y, weights)
        self.coef_ = signed(coef.reshape(-1, *y.shape[1:]), self._sign)
        self.route_counts_ = counts.reshape(self.coef_.shape)
        self.residual_ = residual if y.ndim > 1 else float(residual[0])
        self.n_iter_ = min(steps, self.max_iter)
        return self

    @property
    def feature_importances_(self) -> np.ndarray:
        check_is_fitted(self)
        counts = self.route_counts_.reshape(self.n_features_in_, -1).sum(axis=1)
        return counts / counts.sum()

    def _warn_if_mean_is_better(
        self, residual: np.ndarray, Y: np.ndarray, weights: np.ndarray
    ) -> None:
        """Compare the fit with the mean of each target, in the norm that it minimised."""
        means = weights @ np.nan_to_num(Y) / (weights @ ~np.isnan(Y))
        of_mean = _norms(Y - means, weights, self.norm)
        rounding = EXACT_RTOL * _norms(Y, weights, self.norm)
        is_worse = residual > of_mean + rounding
        if is_worse.any():
            target = "y" if len(means) == 1 else f"target {self._named_targets(is_worse)}"
            warn(
                f"The fit predicts {target} worse than its mean would, so X does not "
                "look like routes. Each column of X must be part of the length of one "
                "route, in the unit of y. Check the semiring too."
            )

    def _check_targets(self, Y: np.ndarray) -> None:
        """Refuse a target that is never known."""
        if (is_empty := np.isnan(Y).all(axis=0)).any():
            raise ValueError(
                f"Target {self._named_targets(is_empty)} is NaN in every row that has a "
                "route and a weight, so it cannot be fitted. Drop that column of y."
            )

    def _named_targets(self, marked: np.ndarray) -> str:
        names = getattr(self, "_targets", np.arange(len(marked)))
        return listed(names[marked].tolist())

    def _params(self) -> RegressionParams:
        self._check_search()
        valid = is_real(self.norm) and self.norm in (1, 2, np.inf)
        require(valid, "norm", self.norm, "1, 2 or numpy.inf")
        alpha: Any = self.alpha
        valid = 0 <= alpha < np.inf if is_real(alpha) else str(alpha) == "auto"
        require(valid, "alpha", alpha, 'a finite number of at least 0, or "auto"')
        expected = "0 under the infinity norm; to drop routes, choose norm=1 or norm=2"
        require(self.norm < np.inf or alpha == 0, "alpha", alpha, expected)
        search = self.n_restarts, self.max_iter, self.tol, self._seed()
        return RegressionParams(self.norm, alpha, *search)

    def _min_plus(self, table: Table) -> np.ndarray:
        """Return routes in min-plus terms, with infinity for every unavailable one."""
        return np.fmin(signed(table.values, self._sign), np.inf)

    def _routes(self, X: Any) -> np.ndarray:
        return self._min_plus(read_matrix(self, X, reset=False, sign=self._sign))

    def _predict(self, A: np.ndarray) -> np.ndarray:
        shortest = matmul(A, signed(self.coef_, self._sign), n_jobs=self.n_jobs)
        return signed(shortest, self._sign)

    def predict(self, X: Any) -> np.ndarray:
        """Return the length of each row's best route, or infinity if it has none.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The known part of each route's length.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            ``min(X[i] + coef_)`` for each row i and each target. In max-plus, it is the
            maximum.
        """
        check_is_fitted(self)
        return self._predict(self._routes(X))

    def transform(self, X: Any) -> np.ndarray:
        """Return each route's slack: how far it is from deciding the prediction.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The known part of each route's length.

        Returns
        -------
        ndarray of shape (n_samples, n_features * n_targets)
            The difference between each route's length and the prediction, in the unit of
            y. It is 0 for the best route and infinity for an unavailable one. With
            several targets, all columns for the first target come first.
        """
        check_is_fitted(self)
        A = widened(self._routes(X), self.coef_)
        coef = signed(self.coef_, self._sign).reshape(A.shape[1], -1)
        lengths = A[:, None, :] + coef.T
        best = lengths.min(axis=2, keepdims=True)
        lengths -= np.where(best < np.inf, best, 0)
        return lengths.reshape(len(A), -1).astype(A.dtype, copy=False)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R². A row with no route is skipped, with a warning.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The known part of each route's length.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The observed lengths. If there are several targets, a NaN leaves its row out
            for that target alone.
        sample_weight : array-like of shape (n_samples,), default=None
            How much each row counts.

        Returns
        -------
        float
            The coefficient of determination, averaged over targets.
        """
        check_is_fitted(self)
        check_order(column_names(y), getattr(self, "_targets", ()), "the fit's targets")
        estimates = self._predict(self._routes(X))
        estimates = estimates.reshape(len(estimates), -1)
        Y = read_targets(y, estimates).reshape(len(estimates), -1)
        if Y.shape != estimates.shape:
            raise ValueError(
                f"y has {Y.shape[1]} target(s), and the fit had {estimates.shape[1]}. "
                "Pass the same targets, with NaN where one is unknown."
            )
        is_finite = np.isfinite(estimates)
        has_route = is_finite.any(axis=1) & (is_finite | np.isnan(Y)).all(axis=1)
        rows, weights = usable_rows(has_route, Y, sample_weight)
        Y, estimates = Y[rows], estimates[rows]
        is_known = ~np.isnan(Y)
        n_known = is_known.sum(axis=0)
        is_scarce = n_known < min(_FEWEST_TO_SCORE, n_known.max())
        if is_scarce.any():
            warn(
                f"The score leaves out target {self._named_targets(is_scarce)}, since R² "
                f"needs {_FEWEST_TO_SCORE} rows in which it is not NaN."
            )
        scores = [
            r2_score(Y[known, t], estimates[known, t], sample_weight=weights[known])
            for t, known in enumerate(is_known.T)
            if not is_scarce[t]
        ]
        return float(np.mean(scores))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each slack after its feature, and after its target if there are several.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The input names, which must match those seen in `fit`.

        Returns
        -------
        ndarray of str
            The names of the columns of `transform`.
        """
        names = super().get_feature_names_out(input_features)
        targets = range(self.coef_.size // len(names))
        if len(targets) == 1:
            return names
        return np.array([f"{name}_target{t}" for t in targets for name in names], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _route_counts(
    A: np.ndarray, Y: np.ndarray, coef: np.ndarray, weights: np.ndarray, norm: float
) -> np.ndarray:
    """Count the rows that each route decides, among those in which a target is known."""
    counts = np.empty(coef.shape, int)
    for rows, targets in complete_blocks(Y):
        routes = A[rows]
        for t in targets:
            counts[:, t] = Routes(routes, Y[rows, t], weights[rows], norm).counts(
                coef[:, t]
            )
    return counts


def _suits_float32(Y: np.ndarray) -> bool:
    """Tell whether float32 keeps the targets' differences. For timestamps it does not."""
    spans = np.nanmax(Y, axis=0) - np.nanmin(Y, axis=0)
    span = spans[spans > 0].min(initial=np.inf)
    return bool(np.nanmax(np.abs(Y)) <= min(_FLOAT32_OFFSET * span, _FLOAT32_LARGEST))


def _norms(errors: np.ndarray, weights: np.ndarray, norm: float) -> np.ndarray:
    """Return the norm of each target's errors, over the rows in which it is known."""
    sizes = np.where(np.isnan(errors), 0, np.abs(errors))
    if norm == np.inf:
        return sizes.max(axis=0)
    return (weights @ sizes**norm) ** (1 / norm)
