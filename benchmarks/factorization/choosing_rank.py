"""rank="auto" on planted tables, and both factorizations against the SVD and NMF."""

import warnings
from collections.abc import Callable, Iterator
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
from sklearn.decomposition import NMF
from sklearn.model_selection import GridSearchCV, KFold

from minplus_learn import MinPlusFactorization, SymmetricMinPlusFactorization
from minplus_learn.algebra import matmul

from ..shared.datasets import SEEDS, path
from ..shared.gauges import Table, timed

KINDS = {"rectangular": MinPlusFactorization, "symmetric": SymmetricMinPlusFactorization}
Rebuild = Callable[[np.ndarray, int, int], np.ndarray]


def planted_table(shape: str, rank: int, missing: float, seed: int) -> np.ndarray:
    rng = np.random.default_rng([seed, rank])
    A = rng.uniform(0, 10, (150, rank))
    X = matmul(A, A.T if shape == "symmetric" else rng.uniform(0, 10, (rank, 120)))
    X += rng.normal(0, 0.3, X.shape)
    X[rng.random(X.shape) < missing] = np.nan
    return np.triu(X) + np.triu(X, 1).T if shape == "symmetric" else X


def planted_rank() -> Table:
    for (shape, kind), missing in product(KINDS.items(), (0, 0.2)):
        is_found = [
            kind("auto", random_state=seed)
            .fit(planted_table(shape, rank, missing, seed))
            .rank_
            == rank
            for rank, seed in product((2, 4, 7, 11, 16), SEEDS)
        ]
        yield {
            "table": f"{shape}, {missing:.0%} missing",
            "right": sum(is_found),
            "of": len(is_found),
        }
    noise = (np.random.default_rng(seed).normal(size=(150, 120)) for seed in SEEDS)
    ranks = [MinPlusFactorization("auto", random_state=0).fit(X).rank_ for X in noise]
    yield {"table": "pure noise", "right": ranks.count(1), "of": len(ranks)}
    graphs = (nx.planted_partition_graph(5, 20, 0.6, 0.02, seed) for seed in range(20))
    ranks = [
        KINDS["symmetric"]("auto", random_state=0).fit(graph).rank_ for graph in graphs
    ]
    yield {"table": "five communities", "right": ranks.count(5), "of": len(ranks)}


def rank_search_time() -> Table:
    folds = KFold(5, shuffle=True, random_state=0)
    for (shape, kind), rank in product(KINDS.items(), (4, 16)):
        X, model = planted_table(shape, rank, 0, 0), kind("auto", random_state=0)
        model.fit(X[:30, :30]).score(X[30:40, :30])  # a warm-up
        grid = GridSearchCV(kind(random_state=0), {"rank": range(1, 17)}, cv=folds)
        ours, theirs = (timed(each.fit, X)[1] for each in (model, grid))
        yield {"table": shape, "rank": rank, "seconds": ours, "/ grid's": ours / theirs}


def waypoint_stability() -> Table:
    for (shape, kind), rank in product(KINDS.items(), (3, 8)):
        row = {"table": shape, "rank": rank}
        for name, fitted in ("at that rank", rank), ("at twice that", 2 * rank):
            means = []
            for seed in SEEDS:
                X = planted_table(shape, rank, 0, seed)
                model = kind(fitted, random_state=seed).fit(X)
                means.append(model.describe(X, n_refits=3)["stability"].mean())
            row[name] = round(np.median(means), 2)
        yield row


def real_tables() -> Iterator[tuple[str, np.ndarray]]:
    yield "planetlab", np.loadtxt(path("planetlab.tsv"))[:200, :200]
    for name in "world_pings", "barcelona_minutes":
        yield name, pd.read_csv(path(f"{name}.csv"), index_col=0).clip(0).to_numpy(float)
    yield "brca_pam50", np.loadtxt(path("brca_pam50.csv"), delimiter=",")


def tropical(kind: type) -> Rebuild:
    def rebuild(X: np.ndarray, rank: int, seed: int) -> np.ndarray:
        model = kind(rank, random_state=seed)
        return model.inverse_transform(model.fit_transform(X))

    return rebuild


def imputing(X: np.ndarray, approximate: Callable, n_rounds: int = 30) -> np.ndarray:
    """Fit a linear model, and fill any gaps with its estimates, again and again."""
    estimates = np.nanmean(X, axis=0)
    for _ in range(n_rounds if np.isnan(X).any() else 1):
        estimates = approximate(np.where(np.isnan(X), estimates, X))
    return estimates


def svd(X: np.ndarray, rank: int, seed: int) -> np.ndarray:
    def truncated(filled: np.ndarray) -> np.ndarray:
        U, values, Vt = np.linalg.svd(filled, full_matrices=False)
        return U[:, :rank] * values[:rank] @ Vt[:rank]

    return imputing(X, truncated)


def nmf(X: np.ndarray, rank: int, seed: int) -> np.ndarray:
    shift, model = min(0, np.nanmin(X)), NMF(rank, max_iter=300, random_state=seed)
    return shift + imputing(
        X - shift, lambda filled: model.inverse_transform(model.fit_transform(filled)), 10
    )


def residuals(X: np.ndarray, rebuild: Rebuild, rank: int, is_symmetric: bool) -> str:
    """Return the relative residuals on all entries, and on a tenth that was hidden."""
    found = []
    for seed in SEEDS:
        is_hidden = np.random.default_rng(seed).random(X.shape) < 0.1
        if is_symmetric:
            is_hidden = np.triu(is_hidden, 1) | np.triu(is_hidden, 1).T
        with warnings.catch_warnings(action="ignore"):
            fitted = rebuild(X, rank, seed) - X
            held_out = (rebuild(np.where(is_hidden, np.nan, X), rank, seed) - X)[
                is_hidden
            ]
        norm = np.linalg.norm
        found.append([norm(fitted) / norm(X), norm(held_out) / norm(X[is_hidden])])
    return "{:.3f} / {:.3f}".format(*np.median(found, axis=0))


def against_svd() -> Table:
    """The symmetric model, and its peers, get the mean of the two directions."""
    for name, X in real_tables():
        versions = {"rectangular": X}
        if len(X) == X.shape[1]:
            versions["symmetric"] = (X + X.T) / 2
        for (shape, table), rank in product(versions.items(), (3, 5, 10)):
            methods = {"ours": tropical(KINDS[shape]), "SVD": svd, "NMF": nmf}
            yield {"table": name, "model": shape, "rank": rank} | {
                method: residuals(table, rebuild, rank, shape == "symmetric")
                for method, rebuild in methods.items()
            }
