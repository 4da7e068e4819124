"""What the two matrix factorizations share."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import label_array, widened
from .._base.parameters import check_choice, check_count
from .._base.workers import Workers
from .._data.frames import column_names
from .._diagnostics.advice import Fit, advise_on_new_rows
from .._estimators.base import IterativeEstimator, signed, with_index
from .._estimators.stability import stability
from .._input.arrays import semiring_array
from .._input.distances import Rows
from .._input.matrix import read_new_rows
from .._input.names import check_order
from .._input.table import Table
from ..algebra import matmul
from .describe import deciding_waypoints, described_rows, importances
from .held_out import Fitting, choose_rank
from .huber import factorize_robustly
from .methods import factorize
from .model import MatrixModel, features, finish, held_out_error
from .problem import Problem
from .restarts import SolverParams

N_CLOSEST = 3
"""The number of labels that `describe` lists for each waypoint."""


class FactorModel(ClassNamePrefixFeaturesOutMixin, TransformerMixin, IterativeEstimator):
    """A fitted `MatrixModel`, kept as a dict so that pickles name no internal class."""

    rank: int | str
    t: int
    mu: float | Callable[[int], float]
    loss: str
    _sign = 1
    _fitted_names = (
        "rank_ cv_results_ "
        "reconstruction_err_ restart_errors_ loss_curve_ n_iter_ _model "
        "_n_features_out _sign n_features_in_ feature_names_in_ _columns"
    )

    def _check_params(self) -> SolverParams:
        self._check_search()
        check_choice("loss", self.loss, "squared", "huber")
        check_count("rank", self.rank, auto=True)
        rank = 1 if isinstance(self.rank, str) else self.rank  # a search starts there
        return SolverParams.checked(rank, self.t, self.mu, self.max_iter, self.tol)

    def _is_robust(self) -> bool:
        return self.loss == "huber"

    def _read_rows(self, X: Any) -> Rows:
        """Read rows that are to be projected."""
        return Rows(read_new_rows(self, X, self._sign))

    def _model_and_rows(
        self, X: Any, *, for_features: bool
    ) -> tuple[MatrixModel, np.ndarray, Rows]:
        """Return the model, the values of X in a type that it can use, and X as read."""
        check_is_fitted(self)
        model = MatrixModel(**self._model)
        table, network, _ = read = self._read_rows(X)
        fit = Fit(self.rank_, self._is_robust(), self._sign)
        advise_on_new_rows(table, network, fit, for_features=for_features)
        rows = widened(table.values, model.B, model.A.max(), model.loss.cap)
        return model, rows, read

    def _factorize(
        self, method: str, problem: Problem, settings: SolverParams, given: np.ndarray
    ) -> MatrixModel:
        n, m = given.shape
        if settings.rank > min(n, m):
            raise ValueError(
                f"rank={settings.rank} is too large for n_samples={n}, n_features={m}. "
                f"Choose at most {min(n, m)}."
            )
        seed, workers = self._seed(), self._workers()
        if isinstance(self.rank, str):
            fitting = Fitting(method, settings, self._is_robust(), seed)
            rank, self.cv_results_ = choose_rank(problem, fitting, workers)
            settings, workers = replace(settings, rank=rank), Workers(self.n_jobs)
        search = settings, self.n_restarts, seed, workers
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
        self.rank_ = self._n_features_out = settings.rank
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
        model, rows, read = self._model_and_rows(X, for_features=True)
        A = signed(features(model, rows, self._sign, self._workers()), self._sign)
        return with_index(self, A, read.output_index)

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

    def describe(
        self, X: Any, y: Any = None, *, n_refits: int = 0
    ) -> dict[str, np.ndarray]:
        """Tell what each waypoint is near, how much it matters, and whether it is real.

        A rank that is too high splits a real waypoint into parts, and each part then has
        a low importance and a low stability.

        .. versionadded:: 1.5

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            What the model was fitted on, or other rows as `transform` takes them. Beyond
            four million entries, evenly spaced rows stand for all.
        y : None
            Ignored.
        n_refits : int, default=0
            The number of further fits to X from other seeds, which measure stability.

        Returns
        -------
        dict of ndarray
            An entry for each waypoint, in a form that ``pandas.DataFrame`` takes.

            - ``closest`` lists the labels of the three nodes that are nearest to it. For
              `MinPlusFactorization` it is a pair of such lists, of rows and of columns.
            - ``share`` is the share of the known entries whose route passes it.
            - ``importance`` is how much the root mean square error would rise without it.
              That is infinite at rank 1.
            - ``stability``, if ``n_refits`` is above 0, is the overlap between its
              entries and those of its match in the other fits, from 0 to 1.
        """
        check_count("n_refits", n_refits, 0)
        model, rows, read = self._model_and_rows(X, for_features=True)
        if np.isnan(rows).all():
            raise ValueError(
                "Every entry of X is missing, so there is nothing to describe."
            )
        if n_refits:
            rows = self._rows_to_refit(rows, read)
        A = features(model, rows, self._sign, self._workers())
        chosen = described_rows(rows)
        entries = signed(rows[chosen], self._sign)
        deciding = deciding_waypoints(entries, A[chosen], model.B)
        counts = np.bincount(deciding[deciding >= 0], minlength=self.rank_)
        description = {
            "closest": label_array(self._closest(A, read.table)),
            "share": counts / counts.sum(),
            "importance": importances(
                entries, A[chosen], model.B, model.loss.cap, deciding
            ),
        }
        if n_refits:
            refit = partial(_deciding_after_fit, rows)
            description["stability"] = stability(
                self, refit, deciding, self.rank_, n_refits
            )
        return description

    def _closest(self, A: np.ndarray, table: Table) -> list:
        """Name what is nearest to each waypoint, given the legs of a table's rows."""
        raise NotImplementedError

    def _rows_to_refit(self, rows: np.ndarray, read: Rows) -> np.ndarray:
        """Return the rows in an order that `fit` takes."""
        return rows

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _deciding_after_fit(X: np.ndarray, estimator: FactorModel) -> np.ndarray:
    model, chosen = MatrixModel(**estimator.fit(X)._model), described_rows(X)
    return deciding_waypoints(X[chosen], model.A[chosen], model.B)
