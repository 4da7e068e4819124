"""The regressor with a rank, against linear regression, Cubist, gpfit and trees."""

import tracemalloc
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from scipy.stats import gmean
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.metrics import root_mean_squared_error as rmse
from sklearn.model_selection import train_test_split
from threadpoolctl import threadpool_limits

from minplus_learn import MinPlusRegressor

from ..shared.datasets import SEEDS, path
from ..shared.gauges import Table, seconds, timed

TABLES = "corn_trial", "concrete", "building_energy", "power_plant", "robot_arm"
MOST_ROWS = 4000
SHAPES = (3, 4), (3, 16), (6, 8), (10, 4), (10, 16)  # features, and the rank


def trees(seed: int) -> HistGradientBoostingRegressor:
    return HistGradientBoostingRegressor(
        max_iter=400, early_stopping=False, random_state=seed
    )


def regression_tables() -> Table:
    from cubist import Cubist

    ours = partial(MinPlusRegressor, semiring="both")
    models = {
        "linear": lambda seed: LinearRegression(),
        "Cubist, 8 rules": lambda seed: Cubist(8, random_state=seed),
        "Cubist, unlimited": lambda seed: Cubist(random_state=seed),
        "rank 4": lambda seed: ours(rank=4, random_state=seed),
        "auto": lambda seed: ours(rank="auto", random_state=seed),
    }
    ratios = []
    for name in TABLES:
        table, errors, ranks = pd.read_csv(path(f"{name}.csv")), [], []
        for seed in SEEDS:
            rows = table.sample(min(len(table), MOST_ROWS), random_state=seed)
            X, y = rows.iloc[:, :-1], rows.iloc[:, -1]
            X, X_test, y, y_test = train_test_split(X, y, random_state=seed)
            fitted = [make(seed).fit(X, y) for make in (trees, *models.values())]
            errors.append([rmse(y_test, model.predict(X_test)) for model in fitted])
            ranks.append(fitted[-1].rank_)
        of_trees, *others = np.mean(errors, axis=0)
        ratios.append(np.divide(others, of_trees))
        yield {"table": name, **dict(zip(models, ratios[-1].round(2), strict=True))} | {
            "ranks chosen": ranks
        }
    means = dict(zip(models, gmean(ratios).round(3), strict=True))
    yield {"table": "geometric mean", **means, "ranks chosen": ""}


def noisy_lines() -> Table:
    """The test error over that of linear regression, where noise is half the variance."""
    for rank, semiring in product((2, 4, 16), ("min-plus", "both")):
        ratios = []
        for seed, (n, d) in product(SEEDS, [(200, 3), (300, 10), (400, 6)]):
            rng = np.random.default_rng(seed)
            X = rng.normal(size=(n + 5000, d))
            y = X @ rng.normal(size=d) / d**0.5 + rng.normal(size=len(X))
            model = MinPlusRegressor(rank=rank, semiring=semiring, random_state=seed)
            fitted = (each.fit(X[:n], y[:n]) for each in (model, LinearRegression()))
            ours, line = (rmse(y[n:], each.predict(X[n:])) for each in fitted)
            ratios.append(ours / line)
        summary = {"median": np.median(ratios), "worst": max(ratios)}
        yield {"rank": rank, "semiring": semiring} | {
            k: round(v, 3) for k, v in summary.items()
        }


def planted(n: int, d: int, rank: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw a maximum of planes plus noise, in which each plane decides a fair share."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d))
    slopes = rng.normal(size=(d, rank))
    lengths = X @ (slopes / np.linalg.norm(slopes, axis=0)) + rng.normal(0, 0.1, rank)
    if np.bincount(lengths.argmax(axis=1), minlength=rank).min() < n / rank / 3:
        return planted(n, d, rank, seed + 1000)  # about one draw in three passes
    return X, lengths.max(axis=1) + rng.normal(0, 0.1, n)


def convex_problems(d: int, rank: int, seed: int) -> Iterator[tuple]:
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (1000, d))
    planes = X @ rng.normal(size=(d, rank)) + rng.normal(0, 0.3, rank)
    yield "planted", X, planes.max(axis=1) + rng.normal(0, 0.05, len(X))
    yield "sum of squares", X, np.square(X).sum(axis=1)
    yield "log-sum-exp", X, logsumexp(X @ rng.normal(0, 1.5, (d, 20)), axis=1)


def convex_fits() -> Table:
    """The training error and the time, over those of gpfit's best of ten starts."""
    with redirect_stdout(None), warnings.catch_warnings(action="ignore"):
        from gpfit.fit import MaxAffine

    def best_of_ten(X: np.ndarray, y: np.ndarray, rank: int) -> float:
        with warnings.catch_warnings(action="ignore"):
            fits = [MaxAffine(X.T, y, rank, seed=seed) for seed in range(10)]
        return min(fit.errors["rms_log"] for fit in fits)

    MinPlusRegressor(rank=2).fit(*planted(99, 3, 2, 0))
    for d, rank in SHAPES:
        found: dict[str, list] = {}
        for seed in SEEDS:
            for name, X, y in convex_problems(d, rank, seed):
                model = MinPlusRegressor(
                    rank=rank, semiring="max-plus", random_state=seed
                )
                with threadpool_limits(1):
                    _, our_time = timed(model.fit, X, y)
                    theirs, their_time = timed(best_of_ten, X, y, rank)
                ratios = rmse(y, model.predict(X)) / theirs, our_time / their_time
                found.setdefault(name, []).append(ratios)
        for name, own in found.items():
            error, time = np.median(own, axis=0).round(3)
            worst = np.max(own, axis=0)[0].round(3)
            row = {"features": d, "rank": rank, "function": name}
            yield row | {"error": error, "worst error": worst, "time": time}


def planted_routes() -> Table:
    for d, rank in (3, 4), (10, 4), (5, 6), (4, 8), (10, 8), (6, 12), (10, 16):
        model = MinPlusRegressor(rank="auto", semiring="max-plus", random_state=0)
        chosen = [model.fit(*planted(2000, d, rank, seed)).rank_ for seed in SEEDS]
        yield {"features": d, "planted rank": rank, "chosen": chosen}


def million_rows() -> Table:
    """Both use every core that they can."""
    MinPlusRegressor(rank=2).fit(*(data := planted(9999, 3, 2, 0))).predict(data[0])
    for semiring, n in product(("max-plus", "both"), (100_000, 1_000_000)):
        X, y = planted(n, 20, 8, 0)
        model = MinPlusRegressor(rank=8, semiring=semiring, n_jobs=-1, random_state=0)
        peer = trees(0)
        fits = [timed(each.fit, X, y)[1] for each in (model, peer)]
        predictions = [seconds(model.predict, X), timed(peer.predict, X)[1]]
        tracemalloc.start()
        model.fit(X, y)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        yield {
            "semiring": semiring,
            "rows": n,
            "seconds": fits[0],
            "/ trees'": round(fits[0] / fits[1], 2),
            "trees' predict / ours": round(predictions[1] / predictions[0]),
            "memory / X's": round(peak / X.nbytes, 2),
            "error / trees'": round(
                rmse(y, model.predict(X)) / rmse(y, peer.predict(X)), 2
            ),
        }
