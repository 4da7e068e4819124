import networkx as nx
import numpy as np
import pytest
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from minplus_learn import (
    DistanceIndex,
    MinPlusFactorization,
    MinPlusRegressor,
    NodeEmbedding,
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
        SymmetricMinPlusFactorization(),
        SymmetricMinPlusFactorization(solver="newton"),
        SymmetricMinPlusFactorization(waypoints="actual"),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


# scikit-learn runs almost nothing on an estimator whose X is not a table of numbers.
# These are its checks that can do with one column of labels.
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    """do_not_raise_errors_in_init_or_set_params estimator_cloneable
    estimator_repr estimator_sparse_matrix estimator_tags_renamed
    estimators_dtypes estimators_fit_returns_self estimators_overwrite_params
    estimators_pickle estimators_unfitted fit_check_is_fitted fit_idempotent
    fit_score_takes_y get_feature_names_out_error get_params_invariance
    global_output_transform_pandas mixin_order no_attributes_set_in_init
    parameters_default_constructible pipeline_consistency readonly_memmap_input
    set_output_transform set_output_transform_pandas set_params transformer_n_iter
    transformers_unfitted valid_tag_types""".split(),  # noqa: SIM905
)
@pytest.mark.parametrize("kind", [NodeEmbedding, DistanceIndex])
def test_graph_estimator_checks(name, kind):
    model = kind(nx.barabasi_albert_graph(60, 2, seed=0), 2)
    getattr(estimator_checks, f"check_{name}")(kind.__name__, model)
