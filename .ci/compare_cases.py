"""The ordinary inputs that `.ci/compare` runs through two versions of the package.

A case returns an answer and its truth, which is None if only the shape matters. It uses
public names alone, and only once it runs, since the older version may lack them.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import dask.dataframe as dd
import joblib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import ThreadpoolController

import minplus_learn as ml

Result = tuple[Any, Any]
CASES: dict[str, Callable[[], Result]] = {}


def case(variants: dict[str, Any] | None = None) -> Callable:
    """Register a function as a case, or as one case for each variant of its argument."""

    def register(function: Callable) -> Callable:
        title = function.__name__.replace("_", " ")
        if variants is None:
            CASES[title] = function
        for name, variant in (variants or {}).items():
            CASES[f"{title} [{name}]"] = partial(function, variant)
        return function

    return register


def named(*values: Any) -> dict[str, Any]:
    """Make variants that are called by their own values."""
    return {str(value): value for value in values}


@contextmanager
def allowing(message: str) -> Iterator[None]:
    """Hide a warning that the input deserves, and that an older version may lack."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{message}")
        yield


def product(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    return (A[:, :, None] + B).min(axis=1)


# The data: places in a square, a table of low rank, a road map and a production line.

N = 30
rng = np.random.default_rng(0)
POINTS = rng.uniform(0, 20, (N, 2))
DISTANCES = np.linalg.norm(POINTS - POINTS[:, None], axis=2)
METRES = np.round(1000 * DISTANCES)
ONE_WAY = DISTANCES * rng.uniform(1, 1.1, (N, N))
GAPS = (rng.random((N, N)) < 0.3) & (DISTANCES > 0)
LOW_RANK = product(rng.uniform(1, 9, (N, 3)), rng.uniform(1, 9, (3, 8)))

ALL_PAIRS = rng.permutation(np.argwhere(DISTANCES > 0))
MEASURED, ASKED = ALL_PAIRS[:450], ALL_PAIRS[450:]
TIMES = DISTANCES[*MEASURED.T] * rng.normal(1, 0.03, len(MEASURED))

EDGES = np.argwhere(np.triu(DISTANCES < 8, 1))
LENGTHS = DISTANCES[*EDGES.T]
ROADS = nx.empty_graph(N)
ROADS.add_weighted_edges_from(zip(*EDGES.T.tolist(), LENGTHS, strict=True))
ROAD_DISTANCES = nx.floyd_warshall_numpy(ROADS)

STARTS = rng.uniform(0, 10, (120, 3))
DELAYS = rng.uniform(1, 4, (3, 2))
ENDS = product(STARTS, DELAYS)
NOISY_ENDS = ENDS + rng.normal(0, 0.1, ENDS.shape)

LABELS = {
    "from 0": list(range(N)),
    "from 1": list(range(1, N + 1)),
    "falling ids": [9000 - 7 * i for i in range(N)],
    "text": [f"c{i}" for i in range(N)],
    "digits": [str(i) for i in range(N)],
    "padded digits": [f"{i:03}" for i in range(N)],
    "accents and spaces": [f"Zürich {i}" for i in range(N)],
    "floats": [i + 0.5 for i in range(N)],
    "dates": list(pd.date_range("2020-01-01", periods=N)),
}
FIRST_COLUMNS = named(
    *("dow_index", "index_finger", "price index", "id", "grid", "paid", "level_0"),
    *("node", "name", "source", "start", "weight", "year", "lat", "0", "depot"),
)
PAIR_COLUMNS = named(
    *(("origin", "destination"), ("source", "target"), ("from", "to"), ("u", "v")),
    *(("prev_end", "next_start"), ("dropoff", "next_pickup"), ("home", "away")),
    *(("start_station", "end_station"), ("to_do", "from_stock"), ("b", "a")),
)
NUMERIC_FORMS = {
    "array": np.asarray,
    "lists": np.ndarray.tolist,
    "float32": lambda X: X.astype(np.float32),
    "Fortran order": np.asfortranarray,
    "pandas": pd.DataFrame,
    "nullable pandas": lambda X: pd.DataFrame(X).astype("Float64"),
    "Arrow pandas": lambda X: pd.DataFrame(X).astype("float64[pyarrow]"),
    "polars": lambda X: pl.DataFrame(X, orient="row"),
}


def factorization(rank: int = 3, **params: Any) -> Any:
    return ml.MinPlusFactorization(rank, n_restarts=2, random_state=0, **params)


def symmetric(**params: Any) -> Any:
    return ml.SymmetricMinPlusFactorization(4, n_restarts=2, random_state=0, **params)


def regressor(**params: Any) -> Any:
    return ml.MinPlusRegressor(random_state=0, **params)


def embedding(graph: Any = ROADS, **params: Any) -> Any:
    return ml.NodeEmbedding(graph, 4, n_restarts=2, random_state=0, **params)


QUICK = {"rank": 8, "temperature": 0.2, "n_restarts": 1, "random_state": 0}


def completer(**params: Any) -> Any:
    return ml.DistanceRegressor(**QUICK | params)


@cache
def fitted_completer() -> Any:
    return completer().fit(MEASURED, TIMES)


def rebuilt(model: Any, X: Any) -> np.ndarray:
    return model.inverse_transform(model.fit_transform(X))


# Tables


@case(NUMERIC_FORMS)
def factorize(form: Callable) -> Result:
    return rebuilt(factorization(), form(LOW_RANK)), LOW_RANK


@case(named({"solver": "alternating"}, {"loss": "huber"}, {"alpha": 0.1}))
def factorize_with_gaps(params: dict) -> Result:
    X = np.where(GAPS, np.nan, DISTANCES)
    return rebuilt(factorization(**params), X), DISTANCES


@case()
def factorize_max_plus() -> Result:
    return rebuilt(factorization(semiring="max-plus"), -LOW_RANK), -LOW_RANK


@case(LABELS)
def factorize_labelled_table(labels: list) -> Result:
    return rebuilt(factorization(), pd.DataFrame(METRES, labels, labels)), METRES


@case(named((0, "depot"), (N, "depot"), (0, "hub_id"), (N, "total")))
def factorize_with_one_more_column(column: tuple) -> Result:
    table = pd.DataFrame(METRES, LABELS["text"], LABELS["text"]).astype(int)
    metres = np.round(1000 * np.linalg.norm(POINTS - 10, axis=1))
    table.insert(*column, metres.astype(int))
    return rebuilt(factorization(), table), table


@case(FIRST_COLUMNS)
def factorize_with_first_column(name: str) -> Result:
    table = pd.DataFrame(LOW_RANK.round().astype(int), columns=[name, *"abcdefg"])
    return rebuilt(factorization(), table), table


@case(named("dow_index", "index_finger", "price index", "grid", "paid", "year"))
def factorize_with_distinct_first_column(name: str) -> Result:
    table = pd.DataFrame(np.round(1000 * LOW_RANK), columns=[name, *"abcdefg"])
    table = table.astype(int).drop_duplicates(name)
    return rebuilt(factorization(), table), table


@case(named("pandas", "polars"))
def factorize_into_frame(library: str) -> Result:
    table = pd.DataFrame(LOW_RANK, LABELS["text"], list("abcdefgh"))
    return factorization().set_output(transform=library).fit_transform(table), None


@case()
def score_new_rows() -> Result:
    return factorization().fit(LOW_RANK[:20]).score(LOW_RANK[20:]), 0


SQUARE_TABLES = {
    **{name: pd.DataFrame(DISTANCES, each, each) for name, each in LABELS.items()},
    "array": DISTANCES,
    "upper triangle": np.where(np.tri(N, k=-1), np.nan, DISTANCES),
    "polars": pl.DataFrame(DISTANCES, LABELS["text"]),
    "columns alone": pd.DataFrame(DISTANCES, columns=LABELS["text"]),
    "CSV headers": pd.DataFrame(DISTANCES, LABELS["from 1"], map(str, LABELS["from 1"])),
}


@case(SQUARE_TABLES)
def factorize_symmetric(table: Any) -> Result:
    legs = symmetric().fit(table).embedding_
    return product(legs, legs.T), DISTANCES


@case(named({}, {"solver": "newton"}, {"waypoints": "actual"}))
def factorize_graph(params: dict) -> Result:
    legs = symmetric(**params).fit(ROADS).embedding_
    return product(legs, legs.T), ROAD_DISTANCES


@case(named("array", "pandas", "polars", "column of ids"))
def complete_table(form: str) -> Result:
    table, names = np.where(GAPS, np.nan, ONE_WAY), LABELS["text"]
    forms = {
        "array": table,
        "pandas": pd.DataFrame(table, names, names),
        "polars": pl.DataFrame(table, names),
        "column of ids": pd.DataFrame(table, names, names).reset_index(names="place"),
    }
    truth = None if form == "column of ids" else ONE_WAY
    return ml.complete_table(forms[form], **QUICK), truth


# Logs of measured pairs


@case({name: LABELS[name] for name in ("falling ids", "padded digits", "text")})
def predict_labelled_pairs(labels: list) -> Result:
    names = np.array(labels)
    model = completer().fit(pd.DataFrame(names[MEASURED]), pd.Series(TIMES))
    return model.predict(pd.DataFrame(names[ASKED])), DISTANCES[*ASKED.T]


@case(PAIR_COLUMNS)
def predict_on_columns(columns: tuple) -> Result:
    asked = pd.DataFrame(ASKED, columns=columns)
    return fitted_completer().predict(asked), DISTANCES[*ASKED.T]


@case({"pandas": pd.DataFrame, "polars": pl.DataFrame})
def predict_on_other_columns_than_fitted(frame: Callable) -> Result:
    model = completer().fit(
        frame({"start": MEASURED[:, 0], "end": MEASURED[:, 1]}), TIMES
    )
    asked = frame({"prev_end": ASKED[:, 0], "next_start": ASKED[:, 1]})
    return model.predict(asked), DISTANCES[*ASKED.T]


@case(named({"loss": "squared"}, {"loss": "relative"}, {"rank": "auto"}))
def predict_pairs(params: dict) -> Result:
    return completer(**params).fit(MEASURED, TIMES).predict(ASKED), DISTANCES[*ASKED.T]


REPEATED = np.concatenate([MEASURED, MEASURED[:200], MEASURED[:50]])
REPEATED_TIMES = DISTANCES[*REPEATED.T] * rng.normal(1, 0.1, len(REPEATED))
WEIGHTS = {
    "none": lambda n: None,
    "counts": lambda n: 1 + np.arange(n) % 3,
    "near 1": lambda n: np.linspace(0.99, 1.01, n),
    "decaying": lambda n: np.geomspace(0.1, 1, n),
    "summing to 1": lambda n: np.full(n, 1 / n),
    "some zero": lambda n: np.sign(np.arange(n) % 10),
}


@case(WEIGHTS)
def predict_from_noisy_log(weights: Callable) -> Result:
    model = completer().fit(REPEATED, REPEATED_TIMES, weights(len(REPEATED)))
    return model.predict(ALL_PAIRS), DISTANCES[*ALL_PAIRS.T]


DEGREES = {"lat": 41 + POINTS[:, 0] / 111, "lon": 2 + POINTS[:, 1] / 84}
LOCATIONS = {
    "array": POINTS,
    "mapping": dict(enumerate(POINTS.tolist())),
    "x and y": pd.DataFrame(POINTS, columns=["x", "y"]),
    "shuffled degrees": pd.DataFrame(DEGREES).sample(frac=1, random_state=0),
    "polars": pl.DataFrame({"node": range(N), **DEGREES}),
}


@case(LOCATIONS)
def predict_with_locations(locations: Any) -> Result:
    kept = (MEASURED > 0).all(axis=1)  # so place 0 is known only by where it is
    model = completer(locations=locations).fit(MEASURED[kept], TIMES[kept])
    return model.predict(ASKED), DISTANCES[*ASKED.T]


# A town: 400 random pairs among 60 places, with city-block distances.

town_rng = np.random.default_rng(1)
TOWN = pd.DataFrame(town_rng.uniform(0, 20, (60, 2)), columns=["x", "y"])
BLOCKS = np.abs(TOWN.to_numpy() - TOWN.to_numpy()[:, None]).sum(axis=2)
TOWN_PAIRS, OTHER_TOWN_PAIRS = np.split(
    town_rng.permutation(np.argwhere(BLOCKS > 0)), [400]
)
TOUR, LEVELS = town_rng.permutation(60), town_rng.integers(6, size=60)
FURTHER_COLUMNS = {
    "tour_index": (TOWN.assign(tour_index=TOUR), BLOCKS),
    "id of another kind": (TOWN.assign(id=TOUR), BLOCKS),
    "true id": (TOWN.assign(id=range(60)).iloc[TOUR].reset_index(drop=True), BLOCKS),
    "level": (TOWN.assign(level=LEVELS), BLOCKS + np.abs(LEVELS - LEVELS[:, None])),
    "demand": (TOWN.assign(demand=TOUR % 40), BLOCKS),
    "XCOORD": (TOWN.set_axis(["XCOORD", "YCOORD"], axis=1).assign(Q=TOUR % 40), BLOCKS),
}


@case(FURTHER_COLUMNS)
@allowing("can be read in several ways")
def town_with_further_column(variant: tuple) -> Result:
    locations, truth = variant
    model = completer(locations=locations).fit(TOWN_PAIRS, truth[*TOWN_PAIRS.T])
    return model.predict(OTHER_TOWN_PAIRS), truth[*OTHER_TOWN_PAIRS.T]


@case(FURTHER_COLUMNS)
@allowing("can be read in several ways")
def town_table_with_further_column(variant: tuple) -> Result:
    locations, truth = variant
    table = truth.copy()
    table[*OTHER_TOWN_PAIRS.T] = np.nan
    return ml.complete_table(table, locations=locations, **QUICK), truth


@case({"populations": np.arange(1000, 9001), "thousands": np.arange(1000, 9001, 1000)})
@allowing("outliers_ lists")
def town_with_large_weights_and_a_wild_value(sizes: np.ndarray) -> Result:
    truth = BLOCKS[*TOWN_PAIRS.T]
    times = np.append(20 * truth[0], truth[1:])
    weights = np.random.default_rng(0).choice(sizes, len(times))
    return completer().fit(TOWN_PAIRS, times, weights).predict(TOWN_PAIRS), truth


@case(named("DistanceRegressor", "complete_table"))
def town_with_a_dozen_intercity_times(entry: str) -> Result:
    points = TOWN.to_numpy() + np.outer(np.arange(60) >= 30, [600, 0])
    truth = np.abs(points - points[:, None]).sum(axis=2)
    is_intercity = truth[*TOWN_PAIRS.T] > 100
    within = np.argwhere((truth > 0) & (truth < 100))[::2]
    pairs = np.vstack([within, TOWN_PAIRS[is_intercity][:12]])
    if entry == "DistanceRegressor":
        return completer().fit(pairs, truth[*pairs.T]).predict(pairs), truth[*pairs.T]
    table = np.where(truth == 0, 0, np.nan)
    table[*pairs.T] = truth[*pairs.T]
    return ml.complete_table(table, **QUICK), truth


@case()
def share_in_intervals() -> Result:
    low, high = fitted_completer().predict_interval(ASKED, coverage=0.9).T
    truth = DISTANCES[*ASKED.T]
    return min(0.9, np.mean((low <= truth) & (truth <= high))), 0.9


@case()
def table_of_measured_places() -> Result:
    return fitted_completer().pairwise_distances(range(N)), DISTANCES


# Regression


@case(NUMERIC_FORMS)
def regress(form: Callable) -> Result:
    return regressor().fit(form(STARTS), form(NOISY_ENDS)).predict(form(STARTS)), ENDS


@case(named({"norm": 1}, {"norm": np.inf}, {"alpha": 0.1}, {"alpha": "auto"}))
def regress_one_target(params: dict) -> Result:
    return regressor(**params).fit(STARTS, NOISY_ENDS[:, 0]).predict(STARTS), ENDS[:, 0]


@case(WEIGHTS)
def regress_with_weights(weights: Callable) -> Result:
    return regressor().fit(STARTS, NOISY_ENDS, weights(len(ENDS))).predict(STARTS), ENDS


@case(FIRST_COLUMNS)
def regress_with_first_column(name: str) -> Result:
    X = pd.DataFrame(STARTS.round().astype(int), columns=[name, "b", "c"])
    y = product(X.to_numpy(), DELAYS)
    return regressor().fit(X, y).predict(X), y


@case(named(0, 1.7e9))
def regress_log_of_times(epoch: float) -> Result:
    X = epoch + 60 * np.arange(len(STARTS))[:, None] + STARTS
    model = regressor(semiring="max-plus").fit(X, -product(-X, -DELAYS))
    return model.coef_, DELAYS


@case(named((2020, 2021, 2022), ("2020", "2021", "2022"), ("a", "b", "c")))
def score_later_targets(names: tuple) -> Result:
    model = regressor().fit(STARTS, pd.DataFrame(ENDS, columns=names[:2]))
    return model.score(STARTS, pd.DataFrame(ENDS, columns=names[1:])), 1


# Graphs

EDGE_COLUMNS = {"source": EDGES[:, 0], "target": EDGES[:, 1], "weight": LENGTHS}
GRAPHS = {
    "networkx": ROADS,
    "directed": ROADS.to_directed(),
    "multigraph": nx.MultiGraph(ROADS),
    "sparse": nx.to_scipy_sparse_array(ROADS),
    "pandas": pd.DataFrame(EDGE_COLUMNS),
    "polars": pl.DataFrame(EDGE_COLUMNS),
    "more columns": pd.DataFrame(EDGE_COLUMNS).assign(road="A1", lanes=2),
}
NODE_LABELS = LABELS | {"tuples": [divmod(i, 6) for i in range(N)]}


@case(GRAPHS)
def embed_graph(graph: Any) -> Result:
    return embedding(graph).fit().pairwise_distances(range(N)), ROAD_DISTANCES


@case(GRAPHS)
def index_graph(graph: Any) -> Result:
    return ml.DistanceIndex(graph).fit().pairwise_distances(range(N)), ROAD_DISTANCES


@case(GRAPHS)
def shortest_path_distances(graph: Any) -> Result:
    ends = {"sources": range(N), "targets": range(N)}
    return ml.graph.shortest_path_distances(graph, **ends), ROAD_DISTANCES


@case(NODE_LABELS)
def index_labelled_graph(labels: list) -> Result:
    graph = nx.relabel_nodes(ROADS, dict(enumerate(labels)))
    return ml.DistanceIndex(graph).fit().pairwise_distances(labels), ROAD_DISTANCES


@case(named({"lengths": "walk"}, {"lengths": "overlap"}, {"output": "affinity"}))
def node_features(params: dict) -> Result:
    return embedding(nx.karate_club_graph(), **params).fit_transform(range(34)), None


@case()
def embed_later_graph() -> Result:
    model = embedding(ROADS.subgraph(range(N - 2))).fit().update(ROADS)
    return model.pairwise_distances(range(N)), ROAD_DISTANCES


@case(PAIR_COLUMNS)
def pair_features(columns: tuple) -> Result:
    pairs = pd.DataFrame(ASKED, columns=columns)
    features = ml.PairFeatures(embedding()).fit_transform(pairs)
    return features[:, 0], ROAD_DISTANCES[*ASKED.T]


@case()
def embed_with_dask() -> Result:
    edges = dd.from_pandas(GRAPHS["pandas"], npartitions=2)
    features = ml.distributed.embed(edges, 4, random_state=0).compute()
    return features.set_index("node").sort_index(), None


@case()
def index_within_budget() -> Result:
    index = ml.DistanceIndex(ROADS, 4, random_state=0).fit()
    return index.distance(*ASKED.T), ROAD_DISTANCES[*ASKED.T]


@case()
def neighbours_and_paths() -> Result:
    index = ml.DistanceIndex(ROADS).fit(range(N))
    near = index.kneighbors([0, 1], 3), index.radius_neighbors_graph([0, 1], 5)
    return (*near, index.path(0, 1), index.explain(0, 1)), None


# Functions


@case(NUMERIC_FORMS)
def matmul(form: Callable) -> Result:
    return ml.algebra.matmul(form(STARTS), form(DELAYS)), ENDS


@case(named("abc", "xyz", "bcd", (0, 1, 2)))
def matmul_of_frames(inner: Any) -> Result:
    A, B = pd.DataFrame(STARTS, columns=list("abc")), pd.DataFrame(DELAYS, list(inner))
    return ml.algebra.matmul(A, B), ENDS


ADJACENCY = nx.to_numpy_array(ROADS, nonedge=np.inf)
CALLS = {
    "kleene_star": lambda: (ml.algebra.kleene_star(ADJACENCY), ROAD_DISTANCES),
    "matrix_power": lambda: (ml.algebra.matrix_power(DISTANCES, 3), DISTANCES),
    "cycle_mean": lambda: (ml.algebra.cycle_mean(ADJACENCY)[0], LENGTHS.min()),
    "identity": lambda: (ml.algebra.identity(2), [[0, np.inf], [np.inf, 0]]),
    "is_idempotent": lambda: (ml.algebra.is_idempotent(ROAD_DISTANCES), True),
    "precedence_graph": lambda: (ml.graph.precedence_graph(ADJACENCY), None),
    "bipartite_graph": lambda: (ml.graph.bipartite_graph(LOW_RANK), None),
    "tripartite_graph": lambda: (ml.graph.tripartite_graph(STARTS, DELAYS), None),
}


@case(CALLS)
def call(function: Callable) -> Result:
    return function()


@case(named("minplus_low_rank", "minplus_regression", "waypoint_distances"))
def make(name: str) -> Result:
    return getattr(ml.datasets, f"make_{name}")(random_state=0), None


POSITIONS = dict(enumerate(POINTS))
PLOTS = {
    "network": lambda draw: draw(symmetric().fit(ROADS), ROADS, pos=POSITIONS),
    "factors": lambda draw: draw(symmetric().fit(ROADS), waypoints=[0, 1]),
    "route": lambda draw: draw(ml.DistanceIndex(ROADS).fit(), 0, 1, pos=POSITIONS),
    "dependencies": lambda draw: draw(regressor().fit(STARTS, ENDS)),
    "residuals": lambda draw: draw(LOW_RANK, [1, 2], estimator=factorization()),
    "adjacency_residuals": lambda draw: draw(ROADS, [1, 2]),
    "convergence": lambda draw: draw(factorization().fit(LOW_RANK)),
    "restarts": lambda draw: draw(factorization().fit(LOW_RANK)),
}


@case(named(*PLOTS))
def plot(name: str) -> Result:
    axes = PLOTS[name](getattr(ml.plot, f"plot_{name}"))
    plt.close("all")
    return axes, None


# Threads

BLAS_THREADS = 2
THREAD_ROUNDS = 10  # a fault shows only if the fits overlap in a certain order


def fit_in_two_threads() -> None:
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda rank: factorization(rank).fit(DISTANCES), (3, 6)))


def search_on_threads() -> None:
    search = GridSearchCV(factorization(), {"rank": [2, 3]}, cv=2, n_jobs=2)
    with joblib.parallel_config(backend="threading"):
        search.fit(LOW_RANK)


@case({"two fits": fit_in_two_threads, "GridSearchCV": search_on_threads})
def blas_threads_left_after(work: Callable) -> Result:
    blas = ThreadpoolController().select(user_api="blas")
    with blas.limit(limits=BLAS_THREADS):
        for library in blas.lib_controllers:
            # Newer releases of threadpoolctl would ignore the other threads' limits.
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread()
        for _ in range(THREAD_ROUNDS):
            work()
        return min(pool["num_threads"] for pool in blas.info()), BLAS_THREADS


# Stored objects: how the older version makes each, and how both versions then use it.


def pipeline_of(function: Callable, **arguments: Any) -> Any:
    return make_pipeline(FunctionTransformer(function, kw_args=arguments))


def workflow_log() -> pd.DataFrame:
    """Return 30 runs of a chain of three steps, in whole seconds since 1970."""
    durations = np.random.default_rng(0).integers([90, 500, 20], [150, 700, 40], (30, 3))
    ends = 1_700_000_000 + 9000 * np.arange(30)[:, None] + durations.cumsum(axis=1)
    runs, steps = np.arange(30).repeat(3), ["build", "test", "deploy"] * 30
    times = {"start": (ends - durations).ravel(), "end": ends.ravel()}
    return pd.DataFrame({"run": runs, "step": steps} | times)


TIME_FORMS = {
    "seconds": lambda times: times,
    "floats": lambda times: times + 0.1,
    "digits": lambda times: times.astype(str),
    "eight digits": lambda times: times - 1_679_750_000,
    "dates": partial(pd.to_datetime, unit="s"),
    "ISO text": lambda times: pd.to_datetime(times, unit="s").astype(str),
    "durations": lambda times: pd.to_timedelta(times - 1_700_000_000, "s"),
}


@case(TIME_FORMS)
def savings_in_a_log(convert: Callable) -> Result:
    plain = workflow_log()
    log = plain.assign(start=convert(plain["start"]), end=convert(plain["end"]))
    savings = ml.CriticalPathAnalysis().fit(log).savings(log).set_index("step")
    durations = (plain["end"] - plain["start"]).groupby(plain["step"]).mean()
    return savings["high"].sort_index().to_numpy(), durations.to_numpy()


STORED: dict[str, tuple[Callable, Callable]] = {
    "MinPlusFactorization": (
        lambda: factorization().fit(LOW_RANK),
        lambda model: model.transform(LOW_RANK + 1),
    ),
    "SymmetricMinPlusFactorization": (
        lambda: symmetric().fit(DISTANCES),
        lambda model: model.transform(DISTANCES),
    ),
    "MinPlusRegressor": (
        lambda: regressor().fit(STARTS, NOISY_ENDS),
        lambda model: model.predict(STARTS),
    ),
    "DistanceRegressor": (
        lambda: completer().fit(REPEATED, REPEATED_TIMES),
        lambda model: model.predict(ALL_PAIRS),
    ),
    "DistanceRegressor with locations": (
        lambda: completer(locations=POINTS).fit(MEASURED, TIMES),
        lambda model: model.predict_interval(ALL_PAIRS),
    ),
    "NodeEmbedding": (lambda: embedding().fit(), lambda model: model.transform(range(N))),
    "CriticalPathAnalysis": (
        lambda: ml.CriticalPathAnalysis().fit(workflow_log()),
        lambda model: model.savings(workflow_log())["high"].to_numpy(),
    ),
    "PairFeatures": (
        lambda: ml.PairFeatures(embedding()).fit(),
        lambda model: model.transform(ASKED),
    ),
    "DistanceIndex": (
        lambda: ml.DistanceIndex(ROADS).fit(),
        lambda model: model.distance(*ASKED.T),
    ),
    "Route": (
        lambda: ml.DistanceIndex(ROADS).fit().explain(0, 1),
        lambda route: route.waypoint,
    ),
    "Pipeline of complete_table": (
        lambda: pipeline_of(ml.complete_table, **QUICK),
        lambda steps: steps.fit_transform(np.where(GAPS, np.nan, DISTANCES))[~GAPS],
    ),
    "Pipeline of shortest_path_distances": (
        lambda: pipeline_of(ml.graph.shortest_path_distances),
        lambda steps: steps.fit_transform(GRAPHS["sparse"]),
    ),
}
for module in ml.algebra, ml.datasets, ml.distributed, ml.graph, ml.plot:
    for public_name in module.__all__:
        STORED[f"{module.__name__}.{public_name}"] = (
            partial(getattr, module, public_name),
            callable,
        )
