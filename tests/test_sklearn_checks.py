import numpy as np
from sklearn.utils.estimator_checks import parametrize_with_checks

from minplus_learn import (
    MinPlusFactorization,
    MinPlusRegressor,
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
