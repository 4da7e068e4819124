"""Min-plus regression in the infinity norm, which has a closed form."""

import numpy as np

from .._kernels.product.dense import multiply


def least_cover(Y: np.ndarray, A: np.ndarray) -> np.ndarray:
    """For each row y of Y, return the least x with ``A ⊗ x >= y``.

    NaN in Y and +inf in A constrain nothing. An x left free altogether is -inf.
    """
    negated = np.negative(Y, dtype=float)
    negated[np.isnan(negated)] = np.inf
    return -multiply(negated, A)


def chebyshev(Y: np.ndarray, A: np.ndarray) -> np.ndarray:
    """For each row y of Y, return the least x that minimises ``max |A ⊗ x - y|``.

    Y must be finite, and each row and column of A must have a finite entry.
    """
    X = least_cover(Y, A)
    # The right factor of a product is copied, so let that be the smaller one.
    estimates = multiply(A, X.T).T if len(X) == 1 else multiply(X, A.T)
    return X - (estimates - Y).max(axis=1, keepdims=True) / 2
