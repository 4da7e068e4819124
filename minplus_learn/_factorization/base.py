"""What the two matrix factorizations share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import widened
from .._base.parameters import check_choice
from .._data.frames import column_names
from .._diagnostics.advice import Fit, advise_on_new_rows
from .._estimators.base import IterativeEstimator, signed, with_index
from .._input.arrays import semiring_array
from .._input.distances import Rows
from .._input.matrix import read_new_rows
from .._input.names import check_order
from ..algebra import matmul
from .huber import factorize_robustly
from .methods import factorize
from .model import MatrixModel, features, finish, held_out_error
from .problem import Problem
from .restarts import SolverParams


class FactorModel(ClassNamePrefixFeaturesOutMixin, TransformerMixin, IterativeEstimator):
    """A fitted `MatrixModel`, kept as a dict so that pickles name no internal class."""

    rank: int
    t: int
    mu: float | Callable[[int], float]
    loss: str
    _sign = 1
    _fitted_names = (
        "reconstruction_err_ restart_errors_ loss_curve_ n_iter_ _model "
        "_n_features_out _sign n_features_in_ feature_names_in_ _columns"
    )

    def _check_params(self) -> SolverParams:
        self._check_search()
        check_choice("loss", self.loss, "squared", "huber")
        return SolverParams.checked(self.rank, self.t, self.mu, self.max_iter, self.tol)

    def _is_robust(self) -> bool:
        return self.loss == "huber"

    def _read_rows(self, X: Any) -> Rows:
        """Read rows that are to be projected."""
        return Rows(read_new_rows(self, X, self._sign))

    def _model_and_rows(
        self, X: Any, *, for_features: bool
    ) -> tuple[MatrixModel, np.ndarray, Any]:
        """Return the model, the values of X, and any index for pandas output."""
        check_is_fitted(self)
        model = MatrixModel(**self._model)
        table, network, index = self._read_rows(X)
        fit = Fit(self._n_features_out, self._is_robust(), self._sign)
        advise_on_new_rows(table, network, fit, for_features=for_features)
        rows = widened(table.values, model.B, model.A.max(), model.loss.cap)
        return model, rows, index

    def _factorize(
        self, method: str, problem: Problem, settings: SolverParams, given: np.ndarray
    ) -> MatrixModel:
        n, m = given.shape
        if settings.rank > min(n, m):
            raise ValueError(
                f"rank={settings.rank} is too large for n_samples={n}, n_features={m}. "
                f"Choose at most {min(n, m)}."
            )
        search = settings, self.n_restarts, self._seed(), self._workers()
        if self._is_robust():
            solved, run, errors = factorize_robustly(method, problem, *search)
        else:
            solved, (run, errors) = problem, factorize(method, problem, *search)
        self._warn_unless(run.converged)
        model = finish(solved, run, given)
        self.reconstruction_err_ = model.residual(problem.X)
        self.restart_errors_ = errors
        self.loss_curve_ = np.array(run.curve)
        self.n_iter_ = len(run.curve)
        self._model = model._asdict()
        self._n_features_out = settings.rank
        return model

    def transform(self, X: Any) -> np.ndarray:
        """Give each row its distances to the waypoints.

        Each row is transformed on its own, so its result does not depend on the other
        rows of X. A training row gets the distances that the fit found for it, even if
        its entries have since been rounded slightly.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows with the same columns as in `fit`. For a symmetric model, each row holds
            the distances from one node to the training nodes. That model also takes a
            later version of the training graph.

        Returns
        -------
        ndarray of shape (n_samples, rank)
            The distance from each row to each waypoint. All are finite.
        """
        model, rows, index = self._model_and_rows(X, for_features=True)
        A = signed(features(model, rows, self._sign, self._workers()), self._sign)
        return with_index(self, A, index)

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Rebuild rows from their features, missing entries included.

        Parameters
        ----------
        X : array-like of shape (n_samples, rank)
            Features, as `transform` returns them.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The estimated rows. Entry (i, j) is the least ``X[i, k] + B[k, j]`` over the
            waypoints k, where B holds the fitted distances from the waypoints to the
            columns. In max-plus, it is the greatest.
        """
        check_is_fitted(self)
        for names in self.get_feature_names_out(), range(self._n_features_out):
            check_order(column_names(X), names, "transform gives them")
        A, B = semiring_array(X, "X", sign=self._sign), self._model["B"]
        if A.shape[1] != B.shape[1]:
            raise ValueError(
                f"X has {A.shape[1]} columns, but the model has rank {B.shape[1]}. Pass "
                "what transform returns."
            )
        return signed(matmul(signed(A, self._sign), B.T, n_jobs=self.n_jobs), self._sign)

    def score(self, X: Any, y: Any = None) -> float:
        """Return minus the root mean square error on held-out entries.

        The columns are split into five fixed folds, and each row's entries in one fold
        are predicted from its entries in the other four. So on rows that the fit has not
        seen, a higher rank scores better only if it predicts better.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows, as `transform` takes them.
        y : None
            Ignored.

        Returns
        -------
        float
            The score, in the unit of X. It is at most 0, and higher is better.
        """
        model, rows, _ = self._model_and_rows(X, for_features=False)
        if np.isnan(rows).all():
            raise ValueError(
                "Every entry of X is missing, so there is nothing to score. In "
                "cross-validation, the cause is often a table with only one triangle "
                "filled in, since a whole fold can lie in the empty triangle. "
                "Mirror it first, with X = "
                "numpy.asarray(X, float); X = numpy.fmin(X, X.T)."
            )
        return -held_out_error(model, rows, self._sign, self._workers())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
