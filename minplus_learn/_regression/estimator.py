"""Min-plus linear regression."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import (
    MultiOutputMixin,
    OneToOneFeatureMixin,
    RegressorMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import label_array, row_blocks, widened
from .._base.blas import one_blas_thread
from .._base.parameters import (
    StepSizes,
    check_choice,
    check_count,
    is_integer,
    is_real,
    require,
)
from .._data.frames import column_names
from .._diagnostics.advice import advise_on_regression, advise_on_targets
from .._estimators.base import IterativeEstimator, all_or_nothing, signed
from .._estimators.stability import stability
from .._input.matrix import read_features, read_matrix, read_routes
from .._input.names import check_order
from .._input.table import Table
from .fit import RegressionParams, regress
from .formulas import feature_importances, formulas
from .learned.anneal import Search
from .learned.fit import Request, learn_routes
from .route_table import RouteTable
from .scores import mean_r2, norms, warn_if_mean_is_better
from .targets import Targets, read_targets, suits_float32

_SIGNS = {"min-plus": (1,), "max-plus": (-1,), "both": (1, -1)}


class MinPlusRegressor(
    MultiOutputMixin,
    RegressorMixin,
    OneToOneFeatureMixin,
    TransformerMixin,
    IterativeEstimator,
):
    r"""Predict a target as the least, or the greatest, of several linear routes.

    With ``rank=k``, the fit learns k *routes*, each a linear function of the features,
    and predicts the least of them. This is tropical, or max-affine, regression. It suits
    a cost that is the cheapest of several tariffs, or a yield that is limited by its
    scarcest input. The features need no scaling. The fit minimises

    .. math:: \sum_i w_i \left| \min_r (X_i \cdot s_r + c_r) - y_i \right|^p

    where s is ``slopes_``, c is ``intercepts_``, p is ``norm``, and w is
    ``sample_weight``. A ridge penalty draws the routes' slopes together. The fit chooses
    its strength, so that data with nothing beyond a line gets a line.

    With ``rank=None``, each column of X already is a route in the unit of y, and the fit
    learns only a constant to add to it. The prediction for row i is then
    ``min(X[i] + coef_)``, which is the min-plus product ``X ⊗ coef_`` of the paper. NaN
    or infinity in X marks a route that is unavailable in that row.

    Read more in the :doc:`guide </guide/regression>`.

    Parameters
    ----------
    norm : {1, 2, numpy.inf}, default=2
        Which errors to minimise. 1 minimises the sum of absolute errors, which suits
        outliers and long tails. 2 minimises the sum of squared errors. Infinity minimises
        the largest error, by a closed formula that gives the smallest of the best
        coefficients, and needs ``rank=None``.

        .. versionchanged:: 1.3
           The 1-norm is accepted.
    rank : int, "auto" or None, default=None
        The number of routes to learn. "auto" takes the smallest rank, up to 32, that no
        higher one clearly beats in a five-fold cross-validation. With None, the columns
        of X are the routes.

        .. versionadded:: 1.5
    t : int, default=5
        The number of steps at each stage of a run. It is used only with a rank.

        .. versionadded:: 1.5
    mu : float or callable, default=0.5
        The step size, in (0, 1]. It may also be a function that takes the number of the
        stage and returns a step size. That number starts at 0 in each phase of a run. It
        is used only with a rank.

        .. versionadded:: 1.5
    alpha : float or "auto", default=0.0
        The penalty for keeping a route. A route is dropped if it lowers the total loss by
        less than ``alpha`` times the mean loss of a row, unless it is the only route of
        some training row. So a good value does not depend on the unit of the data or of
        the weights. "auto" chooses a value by the Bayesian information criterion. With
        ``norm=numpy.inf``, ``alpha`` must be 0.

        .. versionadded:: 1.3
    semiring : {"min-plus", "max-plus", "both"}, default="min-plus"
        "min-plus" predicts the least route, which gives a concave function. "max-plus"
        predicts the greatest, which gives a convex one, and without a rank it takes minus
        infinity for an unavailable route. "both" needs a rank, and predicts the sum of a
        minimum and a maximum of ``rank`` routes each, which can take any shape.

        .. versionchanged:: 1.5
           "both" is accepted.
    n_restarts : int or "auto", default="auto"
        The number of runs from different starting points. The best run is kept. "auto"
        makes one run on large data. On small data it makes 2 with a rank, and up to 256
        without one.
    max_iter : int, default=1000
        The largest number of iterations in one run. Without a rank, an iteration is a
        line search for ``norm=2``, and a pass over all routes for ``norm=1``. With a
        rank, it is one of the last stages, which use the exact minimum.
    tol : float, default=1e-8
        A run ends when an iteration lowers the error by less than this fraction. With a
        rank, a value below 1e-4 counts as 1e-4. With ``norm=2`` and no rank, a run ends
        when a step would move the predictions by less than this fraction of the error.
    n_jobs : int, default=None
        The number of parallel workers, which share the restarts, the folds and the
        targets. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        The seed for the random starting points.
    verbose : int or bool, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    slopes_ : ndarray of shape (n_routes, n_features)
        With a rank, the slopes of each route, in the units of X and y. Several targets
        share them. Busier routes come first. With ``semiring="both"`` there are
        ``2 * rank`` routes, and those of the minimum come before those of the maximum.

        .. versionadded:: 1.5
    intercepts_ : ndarray of shape (n_routes,) or (n_routes, n_targets)
        With a rank, the constant of each route. It is infinite if ``alpha`` dropped the
        route, or if only other targets use it. Any other route that the data does not
        need is a copy of the first route, shifted so that it never decides a row.

        .. versionadded:: 1.5
    rank_ : int
        The rank that was used, if there is one.

        .. versionadded:: 1.5
    cv_results_ : dict of ndarray
        After ``rank="auto"``, each ``rank`` that was tried, with the ``mean_test_score``
        and ``std_test_score`` of its R² over the folds.

        .. versionadded:: 1.5
    coef_ : ndarray of shape (n_features,) or (n_features, n_targets)
        Without a rank, the constant that is added to each route, in the unit of y. It is
        infinite for a route that was dropped or never available. For a route that decides
        no training row, it is the lowest value that the training data allows (the
        highest, in max-plus).
    route_counts_ : ndarray of the shape of `intercepts_` or `coef_`
        The number of training rows that each route decides, which it does by being the
        best route of the row. A tie counts for the route that decides more rows.

        .. versionadded:: 1.3
    feature_importances_ : ndarray of shape (n_features,)
        Shares that sum to 1. With a rank, they compare how much a standard deviation of
        each feature moves the prediction. Without one, they are the shares of the rows
        that the routes decide. In that case pass ``RFE`` or ``SelectFromModel`` the
        argument ``importance_getter="feature_importances_"``, since by default they read
        `coef_`, which is largest for the routes that matter least.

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
    >>> X = np.arange(12.0)[:, None]
    >>> y = np.minimum(2 * X[:, 0] + 1, 10 + X[:, 0] / 2)
    >>> MinPlusRegressor(rank=2, random_state=0).fit(X, y).predict([[1], [20]]).round(2)
    array([ 3., 20.])

    Without a rank, the columns are the routes:

    >>> model = MinPlusRegressor(norm=np.inf).fit([[0, 0], [1, 0], [0, 1]], [0, 1, 1])
    >>> model.coef_, model.residual_
    (array([0.5, 0.5]), 0.5)
    >>> model.predict([[2, 5]]), model.transform([[2, 5]])
    (array([2.5]), array([[0., 3.]]))
    """

    alphas = None
    """Tells scikit-learn's estimator checks to leave ``alpha`` as it was given."""

    _fitted_names = (
        "slopes_ intercepts_ rank_ cv_results_ coef_ route_counts_ residual_ n_iter_ "
        "n_features_in_ feature_names_in_ _columns _signs _targets _importances "
        "_suits_float32"
    )

    def __init__(
        self,
        norm: float = 2,
        *,
        rank: int | str | None = None,
        t: int = 5,
        mu: float | Callable[[int], float] = 0.5,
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
        self.rank = rank
        self.t = t
        self.mu = mu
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
        """Find the routes. A row with no available route is skipped, with a warning.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features, or without a rank the known part of each route's length.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The targets. If there are several, a NaN leaves its row out for that target
            alone.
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
        self._check_params()
        self._signs = _SIGNS[self.semiring]
        if (names := column_names(y)) is not None:
            self._targets = label_array(names)
        if self.rank is None:
            n_iter = self._fit_constants(X, y, sample_weight)
        else:
            n_iter = self._fit_routes(X, y, sample_weight)
        self._warn_unless(n_iter <= self.max_iter)
        self.n_iter_ = min(n_iter, self.max_iter)
        return self

    def _check_params(self) -> None:
        self._check_search()
        valid = is_real(self.norm) and self.norm in (1, 2, np.inf)
        require(valid, "norm", self.norm, "1, 2 or numpy.inf")
        rank: Any = self.rank
        valid = rank >= 1 if is_integer(rank) else rank is None or str(rank) == "auto"
        require(valid, "rank", rank, 'an integer of at least 1, "auto" or None')
        check_count("t", self.t)
        StepSizes(self.mu)
        alpha: Any = self.alpha
        valid = 0 <= alpha < np.inf if is_real(alpha) else str(alpha) == "auto"
        require(valid, "alpha", alpha, 'a finite number of at least 0, or "auto"')
        check_choice("semiring", self.semiring, *_SIGNS)

        expected = "0 under the infinity norm; to drop routes, choose norm=1 or norm=2"
        require(self.norm < np.inf or alpha == 0, "alpha", alpha, expected)
        valid = rank is None or self.norm < np.inf
        require(valid, "norm", self.norm, "1 or 2 if there is a rank")
        valid = rank is not None or self.semiring != "both"
        require(valid, "rank", rank, 'an integer or "auto" with semiring="both"')

    def _fit_constants(self, X: Any, y: Any, sample_weight: Any) -> int:
        """Fit a constant to each column of X. Return the number of iterations."""
        search = self.n_restarts, self.max_iter, self.tol, self._seed()
        params, [sign] = RegressionParams(self.norm, self.alpha, *search), self._signs

        table = read_routes(self, X, sign)
        A = np.fmin(signed(table.values, sign), np.inf)
        targets = self._read_targets(y, A.min(axis=1) < np.inf, sample_weight)
        targets.check_each_is_known()
        advise_on_regression(table, targets.rows, targets.Y, sign)

        A, Y = targets.of(A), signed(targets.Y, sign)
        coef, n_iter = regress(A, Y, targets.weights, params, self._workers())

        fitted = RouteTable(A, coef, (1,))
        counts = fitted.counts(fitted.deciding(Y))
        if suits_float32(Y):
            coef = coef.astype(A.dtype)
        estimates = RouteTable(A.astype(float, copy=False), coef, (1,)).estimates()
        residual = norms(estimates - Y, targets.weights, self.norm)
        warn_if_mean_is_better(residual, targets, self.norm)
        self.coef_ = targets.shaped(signed(coef, sign))
        self.route_counts_ = targets.shaped(counts)
        self.residual_ = targets.shaped(residual)
        return n_iter

    def _fit_routes(self, X: Any, y: Any, sample_weight: Any) -> int:
        """Like `_fit_constants`, for routes whose slopes are learned too."""
        signs, steps = self._signs, (self.t, StepSizes(self.mu), self.max_iter, self.tol)
        search = Search(len(signs), self.norm, *steps)
        request = Request(
            self.rank, signs, self.alpha, self.n_restarts, self._seed(), search
        )

        table = read_features(self, X, reset=True)
        targets = self._read_targets(y, np.ones(len(table.rows), bool), sample_weight)
        targets.check_each_is_known()
        advise_on_targets(table, targets.rows, targets.Y, self.norm)

        X, Y, weights = targets.of(table.values), targets.Y, targets.weights
        found = learn_routes(X, Y, weights, request, self._workers())

        fitted = RouteTable(_linear_parts(X, found.slopes), found.intercepts, signs)
        deciding = fitted.deciding(Y)
        self.slopes_, self.intercepts_ = found.slopes, targets.shaped(found.intercepts)
        self.rank_ = len(found.slopes) // len(signs)
        if found.rank_search is not None:
            self.cv_results_ = found.rank_search.results
        self.route_counts_ = targets.shaped(fitted.counts(deciding))
        self.residual_ = targets.shaped(norms(fitted.estimates() - Y, weights, self.norm))
        self._importances = feature_importances(
            found.slopes, found.spreads, deciding, weights
        )
        self._suits_float32 = suits_float32(Y)
        return found.n_iter

    def _read_targets(self, y: Any, has_route: np.ndarray, sample_weight: Any) -> Targets:
        return read_targets(y, has_route, sample_weight, getattr(self, "_targets", None))

    def _has_rank(self) -> bool:
        """Ask the fit, since the parameter may have been set again."""
        check_is_fitted(self)
        return hasattr(self, "slopes_")

    def _constants(self) -> np.ndarray:
        return self.intercepts_ if self._has_rank() else self.coef_

    @property
    def feature_importances_(self) -> np.ndarray:
        if self._has_rank():
            return self._importances
        counts = self.route_counts_.reshape(self.n_features_in_, -1).sum(axis=1)
        return counts / counts.sum()

    def _read(self, X: Any) -> Table:
        if self._has_rank():
            return read_features(self, X, reset=False)
        return read_matrix(self, X, reset=False, sign=self._signs[0])

    def _route_table(self, X: np.ndarray) -> RouteTable:
        if self._has_rank():
            A, constants = _linear_parts(X, self.slopes_), self.intercepts_
        else:
            [sign], constants = self._signs, self.coef_
            A = np.fmin(X, np.inf) if sign > 0 else np.fmax(X, -np.inf)
        return RouteTable(A, constants.reshape(len(constants), -1), self._signs)

    def predict(self, X: Any) -> np.ndarray:
        """Return the value of each row's best route, or infinity if it has none.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features, or without a rank the known part of each route's length.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            The least route for each row and each target. It is the greatest in max-plus,
            and with "both" the sum of the least and the greatest.
        """
        X = self._read(X).values
        estimates = self._route_table(X).estimates(self.n_jobs)
        if self._has_rank() and self._suits_float32:
            estimates = estimates.astype(X.dtype, copy=False)
        constants = self._constants()
        return estimates.reshape(len(X), *constants.shape[1:])

    def transform(self, X: Any) -> np.ndarray:
        """Return each route's slack: how far it is from deciding the prediction.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_samples, n_routes * n_targets)
            The difference between each route and the best one, in the unit of y. It is 0
            for the best route, and infinity for one that is unavailable or dropped. With
            several targets, all columns for the first target come first.
        """
        X = self._read(X).values
        X = widened(X, self._constants())
        return self._route_table(X).slack().astype(X.dtype, copy=False)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R². A row with no available route is skipped, with a warning.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            As in `predict`.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The targets. If there are several, a NaN leaves its row out for that target
            alone.
        sample_weight : array-like of shape (n_samples,), default=None
            How much each row counts.

        Returns
        -------
        float
            The coefficient of determination, averaged over targets.
        """
        estimates = self._route_table(self._read(X).values).estimates(self.n_jobs)
        targets = self._read_later_targets(y, estimates, sample_weight)
        return mean_r2(targets, targets.of(estimates))

    def _read_later_targets(
        self, y: Any, estimates: np.ndarray, sample_weight: Any
    ) -> Targets:
        check_order(column_names(y), getattr(self, "_targets", ()), "the fit's targets")
        return self._read_targets(y, np.isfinite(estimates), sample_weight)

    def describe(
        self, X: Any, y: Any = None, *, n_refits: int = 0
    ) -> dict[str, np.ndarray]:
        """Give each route's formula, and tell how much it matters on some rows.

        .. versionadded:: 1.5

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The training rows, or others.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Their targets.
        n_refits : int, default=0
            The number of further fits to X and y from other seeds, which measure
            stability. They use no sample weights.

        Returns
        -------
        dict of ndarray
            An entry for each route, in a form that ``pandas.DataFrame`` takes.

            - ``formula`` is the route as text, with the names of the features.
            - ``share`` is the share of the rows that it decides. With "both", each row
              counts for one route of the minimum and one of the maximum.
            - ``importance`` is how much the root mean square error would rise without it.
              That is infinite for the only route of some row.
            - ``stability``, if ``n_refits`` is above 0, is the overlap between its rows
              and those of its match in the other fits, from 0 to 1.
        """
        check_count("n_refits", n_refits, 0)
        X = self._read(X).values
        targets = self._read_later_targets(y, self._route_table(X).estimates(), None)
        X, Y = targets.of(X), targets.Y
        fitted = self._route_table(X)
        deciding, n_routes = fitted.deciding(Y), len(fitted.constants)

        slopes = self.slopes_ if self._has_rank() else np.eye(n_routes)
        names = list(map(str, self._feature_names()))
        spread = float(np.nanmax(Y) - np.nanmin(Y)) or 1.0
        description = {
            "formula": formulas(slopes, fitted.constants, names, X, spread),
            "share": fitted.counts(deciding).sum(axis=1) / np.sum(~np.isnan(Y)),
            "importance": fitted.importances(Y),
        }
        if n_refits:
            refit = partial(_deciding_after_fit, X, Y)
            description["stability"] = stability(
                self, refit, deciding, n_routes, n_refits
            )
        return description

    def _feature_names(self, input_features: Any = None) -> np.ndarray:
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each slack after its route, and after its target if there are several.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The input names, which must match those seen in `fit`.

        Returns
        -------
        ndarray of str
            The names of the columns of `transform`. Without a rank, a route has the name
            of its feature.
        """
        names = self._feature_names(input_features)
        constants = self._constants()
        if self._has_rank():
            prefix = type(self).__name__.lower()
            names = np.array([f"{prefix}{r}" for r in range(len(constants))], object)
        targets = range(constants.size // len(names))
        if len(targets) == 1:
            return names
        return np.array([f"{name}_target{t}" for t in targets for name in names], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.rank is None
        tags.input_tags.sparse = self.rank is not None
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _linear_parts(X: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return ``X @ slopes.T`` in float64, without a float64 copy of all of X."""
    parts = np.empty((len(X), len(slopes)))
    with one_blas_thread():
        for rows in row_blocks(*X.shape):
            np.matmul(X[rows].astype(float, copy=False), slopes.T, out=parts[rows])
    return parts


def _deciding_after_fit(
    X: np.ndarray, Y: np.ndarray, model: MinPlusRegressor
) -> np.ndarray:
    return model.fit(X, Y)._route_table(X).deciding(Y)
