"""Travel times among places whose locations are known, and tables of near pairs.

On a table of whole numbers, each peer is rounded if that lowers its error.
"""

import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from minplus_learn import DistanceRegressor

from ..shared.datasets import SEEDS, path, road_matrix
from ..shared.gauges import Table, isolated, peak_bytes, timed
from .location_peers import TREE_SETTINGS, Geometry, straight_line, trees
from .sampling import least

TABLES = {
    "barcelona": ("barcelona_minutes.csv", "barcelona_places.csv"),
    "nyc": ("nyc_minutes.csv", "nyc_places.csv"),
    "world_pings": ("world_pings.csv", "world_places.csv"),
}
ROADS = "barcelona", "nyc"


@cache
def load_table(name: str) -> tuple[np.ndarray, pd.DataFrame, np.ndarray]:
    """Return the distances, the locations, and which entries are real pairs."""
    table, places = (pd.read_csv(path(file), index_col=0) for file in TABLES[name])
    D = table.to_numpy(float)
    is_real = (D >= 0 if name in ROADS else D > 0) & ~np.eye(len(D), dtype=bool)
    return D, places.reset_index(drop=True), is_real


def _masks(name: str, share: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the pairs that are seen, and those that are judged."""
    is_real = load_table(name)[2]
    for seed in SEEDS:
        rng, n = np.random.default_rng(seed), len(is_real)
        chance = 0.1 if share == "new" else int(share[:-1]) / 100
        seen = is_real & (rng.random((n, n)) < chance)
        if share == "new":
            is_new = rng.permutation(n) < n // 5
            yield seen & ~is_new & ~is_new[:, None], is_real & (is_new | is_new[:, None])
        else:
            yield seen, is_real & ~seen & ~seen.T


def fit(
    D: np.ndarray, seen: np.ndarray, places: object = None, **parameters: object
) -> DistanceRegressor:
    model = DistanceRegressor(locations=places, random_state=0, **parameters)
    return model.fit(np.argwhere(seen), D[seen])


def error_of(estimates: np.ndarray, y: np.ndarray, may_round: bool = False) -> float:
    error = float(np.mean(abs(estimates - y)))
    if may_round and np.all(y % 1 == 0):
        return min(error, error_of(estimates.round(), y))
    return error


def _our_error(model: DistanceRegressor, D: np.ndarray, judged: np.ndarray) -> float:
    with warnings.catch_warnings(action="ignore"):
        return error_of(model.predict(np.argwhere(judged)), D[judged])


def _coverage(model: DistanceRegressor, X: np.ndarray, y: np.ndarray) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore"):
        (low, high), estimates = model.predict_interval(X).T, model.predict(X)
    holds = (low <= y) & (y <= high)
    near, _, far = np.array_split(holds[estimates.argsort(kind="stable")], 3)
    return {"held": holds.mean(), "nearest third": near.mean(), "farthest": far.mean()}


def means(rows: list[dict]) -> dict:
    return pd.DataFrame(rows).mean().to_dict()


def located_tables() -> Table:
    """Mean absolute errors, and what a 90% interval holds; the mean of three masks."""
    for share in "1%", "3%", "10%", "new":
        for name in TABLES:
            (D, places, _), rows = load_table(name), []
            for seen, judged in _masks(name, share):
                model, row = fit(D, seen, places), {}
                for label, peer in ("straight line", straight_line), ("trees", trees):
                    predict = peer(Geometry(places), *np.nonzero(seen), D[seen])
                    row[label] = error_of(predict(*np.nonzero(judged)), D[judged], True)
                row["ours"] = _our_error(model, D, judged)
                row["ours / trees"] = row["ours"] / row["trees"]
                rows.append(row | _coverage(model, np.argwhere(judged), D[judged]))
            yield {"table": name, "seen": share} | means(rows)


def located_cost() -> Table:
    """The error with true and with shuffled locations, over that with none."""
    for share in "3%", "30%":
        for name in TABLES:
            (D, places, _), rows = load_table(name), []
            shuffled = places.sample(frac=1, random_state=0).reset_index(drop=True)
            for seen, judged in _masks(name, share):
                fits = (fit(D, seen, own) for own in (None, places, shuffled))
                none, true, wrong = (_our_error(model, D, judged) for model in fits)
                rows.append({"none": none, "true": true / none, "shuffled": wrong / none})
            yield {"table": name, "seen": share} | means(rows)


def paths_through(D: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Shortest paths through the measurements, each of which stands for its way back."""
    filled = np.where(seen, D, D.T)[seen | seen.T] + 1e-9
    return dijkstra(sparse.csr_array((filled, np.nonzero(seen | seen.T)), D.shape))


def near_pairs() -> Table:
    """With no locations, on the pairs that have a path and were measured neither way."""
    for name in ROADS:
        D, _, is_real = load_table(name)
        cuts = {f"shortest {q:.0%}": np.quantile(D[is_real], q) >= D for q in (0.2, 0.4)}
        for design, seen in (cuts | {"12 nearest": least(D, 12)}).items():
            paths, model = paths_through(D, seen & is_real), fit(D, seen & is_real)
            judged = is_real & ~seen & ~seen.T & (paths < np.inf)
            ours, theirs = (
                _our_error(model, D, judged),
                error_of(paths[judged], D[judged]),
            )
            row = {"ours": ours, "paths": theirs, "ours / paths": ours / theirs}
            yield {"table": name, "seen": design} | row


def _log(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the trips between two located places, in order of time, and the places."""
    trips = pd.read_csv(path(f"{name}_trips.csv.gz"), parse_dates=["start"])
    places = pd.read_csv(path(f"{name}_places.csv"), index_col=0).dropna()
    for end in "source", "target":
        trips[end] = places.index.get_indexer(trips[end])
    usable = "source >= 0 and target >= 0 and source != target and minutes >= 0"
    return trips.query(usable).sort_values("start"), places.reset_index(drop=True)


def located_logs() -> Table:
    """Trained on the earlier four fifths, or on three draws of 5,000 of those."""

    def columns(trips: pd.DataFrame) -> list[np.ndarray]:
        hour, weekday = trips["start"].dt.hour, trips["start"].dt.weekday
        own = trips["source"], trips["target"], trips["minutes"], hour, weekday
        return [column.to_numpy() for column in own]

    for name in "gobike", "green_taxi":
        trips, places = _log(name)
        earlier, where = trips.iloc[: len(trips) * 4 // 5], Geometry(places)
        u, v, y, *clock = columns(trips.iloc[len(earlier) :])
        for trains in [earlier.sample(5000, random_state=s) for s in SEEDS], [earlier]:
            rows = []
            for train in map(columns, trains):
                model, X = DistanceRegressor(locations=places), np.column_stack([u, v])
                with warnings.catch_warnings(action="ignore"):  # the logs are not cleaned
                    model.set_params(random_state=0).fit(
                        np.transpose(train[:2]), train[2]
                    )
                    ours = error_of(model.predict(X), y)
                row = {
                    "straight line": error_of(straight_line(where, *train[:3])(u, v), y),
                    "trees": error_of(trees(where, *train[:3])(u, v), y),
                    "with the time": error_of(trees(where, *train)(u, v, *clock), y),
                    "ours": ours,
                }
                rows.append(row | _coverage(model, X, y))
            yield {"log": name, "trips": len(trains[0])} | means(rows)


def _jinan() -> dict[str, float]:
    roads, rng = road_matrix("jinan_roads.csv")[1:, 1:], np.random.default_rng(0)
    places = pd.read_csv(path("jinan_places.csv"), index_col=0).reset_index(drop=True)
    n, where = len(places), Geometry(places)
    partners = (np.arange(n)[:, None] + rng.integers(1, n, (n, 31))) % n
    lengths = np.array([dijkstra(roads, indices=i)[partners[i]] for i in range(n)])
    u, v, y = np.arange(n).repeat(30), partners[:, 1:].ravel(), lengths[:, 1:].ravel()
    fit(np.ones((9, 9)), ~np.eye(9, dtype=bool), np.eye(9)).pairwise_distances(None)

    model = DistanceRegressor(locations=places, random_state=0)
    _, our_fit = timed(model.fit, np.column_stack([u, v]), y)
    table, our_table = timed(model.pairwise_distances, None)
    beyond = (peak_bytes() - table.nbytes) / 2**30
    predict, their_fit = timed(lambda: trees(where, u, v, y, grid=TREE_SETTINGS[1:2]))
    _, their_sample = timed(predict, *np.indices((30, n)).reshape(2, -1))
    return {
        "error": error_of(table[np.arange(n), partners[:, 0]], lengths[:, 0]),
        "the trees'": error_of(predict(np.arange(n), partners[:, 0]), lengths[:, 0]),
        "fit, s": our_fit,
        "/ the trees'": our_fit / their_fit,
        "table, s": our_table,
        "times as fast": their_sample * n / 30 / our_table,
        "GiB beyond the table": beyond,
    }


def located_at_scale() -> Table:
    """The trees get one size, and their time for the table is scaled up from 30 rows."""
    yield isolated(_jinan)
