import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from minplus_learn import (
    DistanceIndex,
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
        MinPlusRegressor(semiring="max-plus"),
        MinPlusFactorization(),
        MinPlusFactorization(solver="alternating"),
        MinPlusFactorization(semiring="max-plus", alpha=0.5),
        MinPlusFactorization(loss="huber", n_restarts=1),
        SymmetricMinPlusFactorization(),
        SymmetricMinPlusFactorization(solver="newton"),
        SymmetricMinPlusFactorization(waypoints="actual"),
    ]
)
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


class FirstTwoColumns:
    """Makes pairs of labels of the tables of numbers that the checks pass."""

    def _pairs(self, X):
        if sparse.issparse(X):
            return X
        if hasattr(X, "iloc"):
            return X.iloc[:, :2].abs().astype(int)
        return np.abs(np.asarray(X)[:, :2]).astype(int)

    def fit(self, X, y=None):
        return super().fit(self._pairs(X), y)


class AnyPairFeatures(FirstTwoColumns, PairFeatures):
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
