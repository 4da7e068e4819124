"""Completing measured tables of distances, and fitting through outliers."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from minplus_learn import DistanceRegressor, MinPlusFactorization
from minplus_learn.datasets import make_minplus_low_rank
from minplus_learn.graph import shortest_path_distances

from ..shared.datasets import path, road_matrix, social
from ..shared.gauges import Table, seconds, timed
from .table_peers import peers, tuned


def _among(A: sparse.csr_array, count: int) -> np.ndarray:
    nodes = np.random.default_rng(7).choice(A.shape[0], count, replace=False)
    return dijkstra(A, indices=nodes)[:, nodes]


def _chicago(links: pd.DataFrame, weight: str) -> np.ndarray:
    zones = {"sources": range(1, 388), "targets": range(1, 388)}
    return shortest_path_distances(links, weight, directed=True, **zones)


def _tables() -> dict[str, np.ndarray]:
    return {
        "Chicago": _chicago(pd.read_csv(path("chicago_roads.csv")), "miles"),
        "Jinan": _among(road_matrix("jinan_roads.csv"), 500),
        "PlanetLab": np.loadtxt(path("planetlab.tsv")),
        "lastfm": _among(social("lastfm")[0], 500),
    }


def _small_tables() -> dict[str, np.ndarray]:
    rng, times = np.random.default_rng(3), np.loadtxt(path("planetlab.tsv"))
    hosts, points = rng.permutation(len(times)), rng.random((150, 2))
    noise = np.triu(rng.lognormal(0, 0.3, (150, 150)), 1)
    return {
        "100 of PlanetLab": times[np.ix_(hosts[:100], hosts[:100])],
        "200 of PlanetLab": times[np.ix_(hosts[-200:], hosts[-200:])],
        "150 of New York": _among(road_matrix("new_york_roads.csv.gz"), 150),
        "200 of facebook": _among(social("facebook")[0], 200),
        "150 noisy points": cdist(points, points) * (noise + noise.T),
    }


def _cases(tables: dict) -> Iterator[tuple[dict, np.ndarray, np.ndarray]]:
    """Yield a row's first cells, a table, and which of its pairs are seen, both ways."""
    for share in 0.1, 0.3:
        for name, D in tables.items():
            seen = np.triu(np.random.default_rng(7).random(D.shape) < share, 1)
            yield {"table": name, "seen": f"{share:.0%}"}, D, seen | seen.T


def _absolute(estimates: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean(abs(estimates - truth)))


def _fit(D: np.ndarray, seen: np.ndarray, **parameters: object) -> DistanceRegressor:
    return DistanceRegressor(random_state=0, **parameters).fit(np.argwhere(seen), D[seen])


def _against_peers(tables: dict) -> Table:
    warnings.simplefilter("ignore", ConvergenceWarning)  # of IterativeImputer
    _fit(np.ones((9, 9)), ~np.eye(9, dtype=bool))
    for row, D, seen in _cases(tables):
        hidden = ~seen & ~np.eye(len(D), dtype=bool)
        model, our_time = timed(lambda D=D, seen=seen: _fit(D, seen))
        ours = _absolute(model.predict(np.argwhere(hidden)), D[hidden])
        errors, times = {}, {}
        for name, grid in peers().items():
            filled, times[name] = timed(
                tuned, grid, np.where(hidden, np.nan, D), _absolute
            )
            may_round = np.all(D % 1 == 0)  # as ours may
            versions = [filled, filled.round()] if may_round else [filled]
            errors[name] = min(_absolute(own[hidden], D[hidden]) for own in versions)
        row |= {
            "ours": ours,
            **errors,
            "ours / best": round(ours / min(errors.values()), 2),
        }
        row["validation / true error"] = round(model.validation_error_ / ours, 2)
        searches = times["coordinates"] + times["least squares"]
        yield row | {"seconds": our_time, "/ the first two searches": our_time / searches}


def measured_tables() -> Table:
    return _against_peers(_tables())


def measured_small() -> Table:
    return _against_peers(_small_tables())


def way_back() -> Table:
    """Each direction of a pair is seen on its own. The errors are where only one is."""
    links, rng = pd.read_csv(path("chicago_roads.csv")), np.random.default_rng(0)
    links["jammed"] = links["minutes"] * rng.uniform(1, 2, len(links))
    times = np.loadtxt(path("planetlab.tsv"))
    tables = {
        "PlanetLab": times,
        "PlanetLab, 10% noise each way": times * rng.lognormal(0, 0.1, times.shape),
        "Chicago, a random delay each way": _chicago(links, "jammed"),
    }
    for name, D in tables.items():
        seen = (rng.random(D.shape) < 0.2) & ~np.eye(len(D), dtype=bool)
        asked = seen.T & ~seen
        ours = _absolute(_fit(D, seen).predict(np.argwhere(asked)), D[asked])
        yield {"table": name, "ours": ours, "copying": _absolute(D.T[asked], D[asked])}


def logged_trips() -> Table:
    """A fifth of Jinan's trips are hidden. The peers would need the square table."""
    trips = pd.read_csv(path("jinan_trips.csv")).sample(frac=1, random_state=0).to_numpy()
    train, test = np.split(trips, [len(trips) * 4 // 5])
    model = DistanceRegressor(random_state=0).fit(train[:, :2], train[:, 2])
    with warnings.catch_warnings(action="ignore"):  # some places are never seen
        estimates = model.predict(test[:, :2])
    yield {
        "places": len(model.nodes_),
        "ours": _absolute(estimates, test[:, 2]),
        "validation_error_": model.validation_error_,
        "the median": _absolute(np.median(train[:, 2]), test[:, 2]),
    }


def outliers() -> Table:
    """Errors against the planted truth, over that of a fit to the clean matrix."""
    ratios = []
    for seed in range(10):
        truth = make_minplus_low_rank(200, 100, 5, random_state=seed)[0]
        rng, deviation = np.random.default_rng(seed), truth.std()
        clean = truth + rng.normal(0, 0.05 * deviation, truth.shape)
        raised = (rng.random(truth.shape) < 0.02) * rng.uniform(0, 20, truth.shape)
        dirty, found = clean + deviation * raised, []
        for X, loss in (clean, "squared"), (dirty, "squared"), (dirty, "huber"):
            model = MinPlusFactorization(5, loss=loss, random_state=0)
            time = seconds(model.fit, X)
            estimate = model.inverse_transform(model.transform(X))
            found.append((np.linalg.norm(estimate - truth), time))
        ratios.append(np.divide(found[1:], found[0]))
    for loss, own in zip(["squared", "huber"], np.swapaxes(ratios, 0, 1), strict=True):
        error, time = np.median(own, axis=0)
        yield {"loss": loss, "error": error, "worst": own[:, 0].max(), "time": time}
