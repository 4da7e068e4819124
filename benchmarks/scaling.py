"""More cores, more entries and more rank."""

import numpy as np
from sklearn.model_selection import GridSearchCV

from minplus_learn import MinPlusFactorization, SymmetricMinPlusFactorization
from minplus_learn.algebra import matmul
from minplus_learn.datasets import make_minplus_low_rank

from .inputs import powerlaw_hops
from .measure import Table, isolated, peak_bytes, seconds
from .speed import new_rows


def two_cores() -> Table:
    D, (train, X) = powerlaw_hops(1000), new_rows()
    placer = MinPlusFactorization(16, random_state=0).fit(train)

    def model(n_jobs: int) -> SymmetricMinPlusFactorization:
        return SymmetricMinPlusFactorization(
            16, n_restarts=8, n_jobs=n_jobs, random_state=0
        )

    def search(outer: int, inner: int) -> None:
        GridSearchCV(model(inner), {}, cv=4, n_jobs=outer, refit=False).fit(D)

    jobs = {
        "8 restarts, 1,000 nodes": lambda n: model(n).fit(D),
        "transform": lambda n: placer.set_params(n_jobs=n).transform(X),
        "GridSearchCV": lambda n: search(n, 1),
        "GridSearchCV and the model in it": lambda n: search(n, n),
    }
    for name, job in jobs.items():
        one, two = (
            seconds(job, n, repeats=5 if name == "transform" else 3) for n in (1, 2)
        )
        yield {
            "n_jobs=2 in": name,
            "seconds on one": one,
            "speed-up": round(one / two, 2),
        }


def growth() -> Table:
    usual = None
    for n, m, rank in (
        (1000, 1000, 16),
        (3162, 3162, 16),
        (10_000, 1000, 16),
        (1000, 1000, 160),
    ):
        X, _, _ = make_minplus_low_rank(n, m, 16, noise=1, random_state=0)
        model = MinPlusFactorization(rank, n_restarts=1, random_state=0)
        time = seconds(model.fit, X, repeats=2)
        usual = usual or time / model.n_iter_
        yield {
            "matrix": f"{n} × {m}",
            "rank": rank,
            "seconds": time,
            "iterations": model.n_iter_,
            "time per iteration, against the first": round(
                time / model.n_iter_ / usual, 1
            ),
        }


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


BENCHMARKS = two_cores, growth, memory
