"""The memory of a factorization, beyond its input."""

import numpy as np

from minplus_learn import MinPlusFactorization, SymmetricMinPlusFactorization
from minplus_learn.algebra import matmul

from ..shared.gauges import Table, isolated, peak_bytes, seconds


def _extra_memory(kind: type, dtype: str) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    F = rng.random((10_000, 64), dtype)
    kind(32).fit(matmul(F[:99], F[:99].T))
    X = matmul(F, F.T)
    before = peak_bytes()
    time = seconds(kind(32, random_state=0).fit_transform, X, repeats=1)
    return (peak_bytes() - before) / X.nbytes, time


def memory() -> Table:
    for kind in SymmetricMinPlusFactorization, MinPlusFactorization:
        for dtype in "float64", "float32":
            extra, time = isolated(_extra_memory, kind, dtype)
            row = {"extra memory / input": round(extra, 2), "seconds": round(time, 1)}
            yield {"estimator": kind.__name__, "type": dtype, **row}
