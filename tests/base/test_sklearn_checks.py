import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import arbitrary_targets

from minplus_learn import (
    CriticalPathAnalysis,
    DistanceIndex,
    DistanceRegressor,
    MinPlusFactorization,
    MinPlusRegressor,
    NodeEmbedding,
    PairFeatures,
    SymmetricMinPlusFactorization,
)


@parametrize_with_checks(
    [
        MinPlusRegressor(),
        MinPlusRegressor(norm=np.inf),
        MinPlusRegressor(alpha="auto"),
        MinPlusRegressor(norm=1, n_restarts=2),
        MinPlusRegressor(norm=1, alpha="auto", n_restarts=2),
        MinPlusRegressor(semiring="max-plus"),
        MinPlusRegressor(rank=2),
        MinPlusRegressor(rank=2, semiring="max-plus", alpha="auto", n_restarts=1),
        MinPlusRegressor(1, rank=2, semiring="both", n_restarts=1),
        MinPlusFactorization(),
        MinPlusFactorization(solver="alternating"),
        MinPlusFactorization(semiring="max-plus", alpha=0.5),
        MinPlusFactorization(loss="huber", n_restarts=1),
        SymmetricMinPlusFactorization(),
        SymmetricMinPlusFactorization(solver="newton"),
        SymmetricMinPlusFactorization(waypoints="actual"),
    ]
)
@arbitrary_targets
def test_estimator_checks(estimator, check):
    check(estimator)


# scikit-learn runs almost nothing on an estimator whose X is not a table of numbers.
# These are its checks that can do with one column of labels.
LABEL_CHECKS = """do_not_raise_errors_in_init_or_set_params estimator_cloneable
    estimator_repr estimator_sparse_matrix estimator_tags_renamed
    estimators_dtypes estimators_fit_returns_self estimators_overwrite_params
    estimators_pickle estimators_unfitted fit_check_is_fitted fit_idempotent
    fit_score_takes_y get_feature_names_out_error get_params_invariance
    global_output_transform_pandas mixin_order no_attributes_set_in_init
    parameters_default_constructible pipeline_consistency readonly_memmap_input
    set_output_transform set_output_transform_pandas set_params transformer_n_iter
    transformers_unfitted valid_tag_types""".split()  # noqa: SIM905


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", LABEL_CHECKS)
@pytest.mark.parametrize("kind", [NodeEmbedding, DistanceIndex])
def test_graph_estimator_checks(name, kind):
    model = kind(nx.barabasi_albert_graph(60, 2, seed=0), 2)
    getattr(estimator_checks, f"check_{name}")(kind.__name__, model)


class AnyCriticalPathAnalysis(CriticalPathAnalysis):
    """Reads the tables of numbers that the checks pass as the durations of steps."""

    def fit(self, X, y=None):
        ends = np.abs(np.asarray(X, float)).cumsum(axis=1)
        run, step = np.indices(ends.shape).reshape(2, -1)
        starts = np.diff(ends, prepend=0)
        times = {"start": (ends - starts).ravel(), "end": ends.ravel()}
        return super().fit(pd.DataFrame({"run": run, "step": step} | times), y)


@pytest.mark.parametrize(
    "name",
    [n for n in LABEL_CHECKS if not re.search("transform|names_out|sparse", n)]
    + "dict_unchanged dont_overwrite_parameters f_contiguous_array_estimator".split(),  # noqa: SIM905
)
def test_critical_path_checks(name):
    check = getattr(estimator_checks, f"check_{name}")
    check("CriticalPathAnalysis", AnyCriticalPathAnalysis())


class FirstTwoColumns:
    """Makes pairs of labels of the tables of numbers that the checks pass."""

    def _pairs(self, X):
        if sparse.issparse(X):
            return X
        if hasattr(X, "iloc"):
            return X.iloc[:, :2].abs().astype(int)
        return np.abs(np.asarray(X)[:, :2]).astype(int)


class AnyPairFeatures(FirstTwoColumns, PairFeatures):
    def fit(self, X, y=None):
        return super().fit(self._pairs(X), y)

    def transform(self, X):
        return super().transform(self._pairs(X))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    sorted(set(LABEL_CHECKS) - {"transformer_n_iter"})
    + """dict_unchanged dont_overwrite_parameters f_contiguous_array_estimator
    methods_sample_order_invariance methods_subset_invariance""".split(),  # noqa: SIM905
)
def test_pair_features_checks(name):
    embedding = NodeEmbedding(nx.barabasi_albert_graph(120, 2, seed=0), 2, random_state=0)
    getattr(estimator_checks, f"check_{name}")("PairFeatures", AnyPairFeatures(embedding))


class AnyDistanceRegressor(FirstTwoColumns, DistanceRegressor):
    def fit(self, X, y, sample_weight=None):
        return super().fit(self._pairs(X), y, sample_weight)

    def predict(self, X):
        return super().predict(self._pairs(X))

    def _pairs(self, X):
        if sparse.issparse(X):
            return X
        return (7 * np.asarray(X, float)[:, :2]).astype(int) * 2 + [0, 1]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    [name for name in LABEL_CHECKS if not re.search("transform|names_out", name)]
    + """all_zero_sample_weights_error dict_unchanged dont_overwrite_parameters
    methods_sample_order_invariance methods_subset_invariance regressors_int
    regressors_no_decision_function requires_y_none sample_weights_list
    sample_weight_equivalence_on_dense_data sample_weights_not_an_array
    sample_weights_not_overwritten sample_weights_pandas_series sample_weights_shape
    supervised_y_2d supervised_y_no_nan""".split(),  # noqa: SIM905
)
def test_distance_regressor_checks(name, monkeypatch):
    monkeypatch.setattr("minplus_learn._completion.splits._ENOUGH_HELD_OUT", 1)
    if not hasattr(estimator_checks, f"check_{name}"):
        pytest.skip("This scikit-learn is too old to have the check")
    model = AnyDistanceRegressor(4, n_restarts=1, random_state=0)
    getattr(estimator_checks, f"check_{name}")("DistanceRegressor", model)
