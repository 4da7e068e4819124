"""Tables as people buy them: rows, blocks, hubs, zones and the steps of tours."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from ..shared.datasets import SEEDS
from ..shared.gauges import Table, cpu_seconds, seconds
from . import sampling
from .location_peers import Geometry, straight_line, trees
from .tour_planning import plan_tour, tour_length
from .with_locations import ROADS, error_of, fit, load_table, means, paths_through

BOUGHT = (
    sampling.blocks,
    sampling.hubs,
    sampling.rows,
    sampling.zones,
    sampling.tours,
    sampling.one_row,
    sampling.two_cities,
)
ON_A_BUDGET = {  # each has about 12 pairs for each place
    "random pairs": sampling.random_pairs,
    "8 nearest and 4 random": sampling.nearest_and_random,
    "blocks": sampling.blocks,
    "hubs": sampling.hubs,
    "rows": sampling.rows,
    "zones": partial(sampling.zones, count=55),
    "tours": partial(sampling.tours, count=640),
}


def _draws(name: str, sample: Callable) -> Iterator[np.ndarray]:
    """Yield the pairs that are bought, for each seed."""
    _, places, is_real = load_table(name)
    flat = places[["lat", "lon"]] * [1, np.cos(np.radians(places["lat"].mean()))]
    for seed in SEEDS:
        yield is_real & sample(flat.to_numpy(), np.random.default_rng(seed))


def _judged(name: str, seen: np.ndarray, places: pd.DataFrame | None) -> dict[str, float]:
    """Judge a fit on the missing pairs of the places that it can know."""
    D, _, is_real = load_table(name)
    has_rows = (seen | seen.T).any(axis=1)
    is_among_measured = has_rows & has_rows[:, None]
    asked = is_real & ~seen & ~seen.T & (is_among_measured | (places is not None))
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = fit(D, seen, places)
        errors = abs(model.predict(np.argwhere(asked)) - D[asked])
        low, high = model.predict_interval(np.argwhere(asked)).T
    return {
        "ours": errors.mean(),
        "stated / true": model.validation_error_
        / errors[is_among_measured[asked]].mean(),
        "held": np.mean((low <= D[asked]) & (D[asked] <= high)),
        "warned": any("do not speak" in str(warning.message) for warning in caught),
    }


def bought_tables() -> Table:
    """With locations, on the pairs that were measured neither way; three seeds."""
    for name in ROADS:
        D, places, is_real = load_table(name)
        for sample in BOUGHT:
            rows = []
            for seen in _draws(name, sample):
                asked, row = is_real & ~seen & ~seen.T, {}
                for label, peer in ("line", straight_line), ("trees", trees):
                    predict = peer(Geometry(places), *np.nonzero(seen), D[seen])
                    row[label] = error_of(predict(*np.nonzero(asked)), D[asked], True)
                rows.append(row | _judged(name, seen, places))
            row = means(rows)
            ratio = {"ours / trees": row["ours"] / row["trees"]}
            yield {"table": name, "sample": sample.__name__} | row | ratio


def bought_without_locations() -> Table:
    for name in ROADS:
        for sample in BOUGHT:
            rows = [_judged(name, seen, None) for seen in _draws(name, sample)]
            yield {"table": name, "sample": sample.__name__} | means(rows)


def _mean_tour(D: np.ndarray, estimates: np.ndarray) -> float:
    """Plan several tours, since the planner's own luck is about 1% of their length."""
    return float(np.mean([tour_length(D, plan_tour(estimates, s)) for s in range(4)]))


def _our_table(D: np.ndarray, seen: np.ndarray, places: pd.DataFrame, rounding: bool):
    with warnings.catch_warnings(action="ignore"):
        return fit(D, seen, places, rounding=rounding).pairwise_distances(None)


def what_to_buy() -> Table:
    """The whole table's error, and how much longer a tour is than on the true table."""
    for name in ROADS:
        D, places, is_real = load_table(name)
        best = _mean_tour(D, D)
        for label, sample in ON_A_BUDGET.items():
            rows = []
            for seen in _draws(name, sample):
                rounded, plain = (_our_table(D, seen, places, r) for r in (True, False))
                row = {
                    "pairs": seen.sum(),
                    "error": error_of(rounded[is_real], D[is_real]),
                }
                row["tour"] = _mean_tour(D, plain) / best - 1
                rows.append(row | {"rounded tour": _mean_tour(D, rounded) / best - 1})
            yield {"table": name, "sample": label} | means(rows)


def tours() -> Table:
    """The tours that the peers plan, none of which is rounded."""
    for name in ROADS:
        D, places, _ = load_table(name)
        best, every_pair = _mean_tour(D, D), np.indices(D.shape).reshape(2, -1)
        for label in list(ON_A_BUDGET)[:2]:
            rows = []
            for seen in _draws(name, ON_A_BUDGET[label]):
                filled = {"paths": paths_through(D, seen)}
                for peer in straight_line, trees:
                    predict = peer(Geometry(places), *np.nonzero(seen), D[seen])
                    filled[peer.__name__] = predict(*every_pair).reshape(D.shape)
                filled = {k: np.where(seen, D, T) for k, T in filled.items()}
                filled["ours"] = _our_table(D, seen, places, rounding=False)
                rows.append({k: _mean_tour(D, T) / best - 1 for k, T in filled.items()})
            yield {"table": name, "sample": label} | means(rows)


def completion_time() -> Table:
    """A default fit, against one fit of 600 boosted trees with no tuning."""
    D, places, is_real = load_table("barcelona")
    boosted = HistGradientBoostingRegressor(
        loss="absolute_error", max_iter=600, early_stopping=False
    )
    for n, n_pairs in (60, 600), (401, 4800), (401, 16_000):
        pairs = np.random.default_rng(0).permutation(np.argwhere(is_real[:n, :n]))
        seen = np.zeros(D.shape, bool)
        seen[*pairs[:n_pairs].T] = True
        ours = seconds(fit, D, seen, places[:n])
        theirs = seconds(
            boosted.fit, Geometry(places).features(*np.nonzero(seen)), D[seen]
        )
        yield {"places": n, "pairs": n_pairs, "seconds": ours, "/ trees": ours / theirs}


def one_pair() -> Table:
    """`predict` for one missing pair, against 600 boosted trees on ready features."""
    D, places, is_real = load_table("barcelona")
    boosted = HistGradientBoostingRegressor(
        loss="absolute_error", max_iter=600, early_stopping=False
    )
    features = Geometry(places).features
    for name in "random pairs", "rows":
        seen = next(_draws("barcelona", ON_A_BUDGET[name]))
        pair = np.argwhere(is_real & ~seen & ~seen.T)[-1:]
        boosted.fit(features(*np.nonzero(seen)), D[seen])
        ours, theirs = cpu_seconds(
            partial(fit(D, seen, places).predict, pair),
            partial(boosted.predict, features(*pair.T)),
        )
        yield {"sample": name, "ms": 1000 * ours, "/ trees": ours / theirs}
