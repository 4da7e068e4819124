"""What the two matrix factorizations share."""

from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arrays import semiring_array, widened
from .._dense.matrix_model import MatrixModel, features, finish, held_out_error
from ..algebra import matmul
from ..graph._network import is_labelled_graph
from ..solvers.methods import factorize
from ..solvers.problem import Problem
from ..solvers.restarts import Settings
from ._base import IterativeEstimator, signed
from ._input import axis_labels, warn_if_no_route_number
from ._thin_data import warn_of_blank_rows


class FactorModel(ClassNamePrefixFeaturesOutMixin, TransformerMixin, IterativeEstimator):
    """A fitted `MatrixModel`, kept as a dict so that pickles name no internal class."""

    _sign = 1

    def _read(self, X: Any) -> np.ndarray:
        """Validate rows that are to be placed."""
        raise NotImplementedError

    def _model_and_rows(self, X: Any) -> tuple[MatrixModel, np.ndarray]:
        check_is_fitted(self)
        model = MatrixModel(**self._model)
        X = self._read(X)
        warn_if_no_route_number(X, self._sign)
        return model, widened(X, model.B, model.A.max(), model.cap)

    def _factorize(
        self, method: str, problem: Problem, settings: Settings, given: np.ndarray
    ) -> MatrixModel:
        n, m = given.shape
        if settings.rank > min(n, m):
            raise ValueError(
                f"rank={settings.rank} is too large for n_samples={n}, n_features={m}. "
                f"Choose at most {min(n, m)}."
            )
        run, errors = factorize(
            method, problem, settings, self.n_restarts, self._seed(), self._workers()
        )
        self._warn_unless(run.converged)
        model, self.reconstruction_err_ = finish(problem, run, given)
        self.restart_errors_ = errors
        self.loss_curve_ = np.array(run.curve)
        self.n_iter_ = len(run.curve)
        self._model = model._asdict()
        self._n_features_out = settings.rank
        return model

    def transform(self, X: Any) -> np.ndarray:
        """Give each row its distances to the waypoints.

        A row's result depends on no other row. A training row gets its fitted factors,
        also after rounding.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows with the training columns. A symmetric model takes distances from any
            nodes to the training nodes, or a later version of the training graph.

        Returns
        -------
        ndarray of shape (n_samples, rank)
            Finite, canonical features.
        """
        model, rows = self._model_and_rows(X)
        labels, _ = axis_labels(rows if is_labelled_graph(X) else X, rows.shape)
        warn_of_blank_rows(rows, labels)
        A = features(model, rows, self._sign, self._workers())
        return signed(A, self._sign)

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Rebuild rows from their features, missing entries included.

        Parameters
        ----------
        X : array-like of shape (n_samples, rank)
            Features, as `transform` returns them.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The product of ``X`` and the fitted right factor in the model's semiring.
        """
        check_is_fitted(self)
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
        are predicted from the other four. On rows that the fit has not seen, a needless
        rank therefore earns nothing.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows, as `transform` takes them.
        y : None
            Ignored.

        Returns
        -------
        float
            At most 0. Higher is better.
        """
        return -held_out_error(*self._model_and_rows(X), self._sign, self._workers())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
