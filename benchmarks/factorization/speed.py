"""The time to transform new rows, against NMF."""

import numpy as np
from sklearn.decomposition import NMF

from minplus_learn import MinPlusFactorization
from minplus_learn.datasets import make_minplus_low_rank

from ..shared.gauges import Table, seconds


def new_rows() -> tuple[np.ndarray, np.ndarray]:
    """Return 2,000 rows to fit, and 100,000 others."""
    X = abs(make_minplus_low_rank(102_000, 256, 16, noise=0.5, random_state=0)[0])
    return X[:2000], X[2000:]


def transform() -> Table:
    train, X = new_rows()
    ours = seconds(MinPlusFactorization(16, random_state=0).fit(train).transform, X)
    theirs = seconds(NMF(16, random_state=0).fit(train).transform, X)
    yield {"seconds": ours, "NMF's": theirs, "ours / NMF": ours / theirs}
