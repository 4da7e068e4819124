"""Regression on event times: finding dependencies, the 1-norm, and real trains."""

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import HuberRegressor, LinearRegression

from minplus_learn import MinPlusRegressor
from minplus_learn.algebra import cycle_mean, matmul
from minplus_learn.datasets import make_minplus_regression

from ..shared.datasets import SEEDS, path
from ..shared.gauges import Table, seconds

_ROUNDS, _DELAY = 400, 30
_FEWEST_FOR_A_STOP = 30  # departures; a stop with fewer takes the model of all stops


def _system(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return lengths as ``coef_`` holds them, about three for each event, and a log."""
    rng = np.random.default_rng(seed)
    is_route = (rng.random((n, n)) < 2.2 / n) | np.roll(np.eye(n, dtype=bool), 1, axis=1)
    lengths = np.where(is_route, rng.uniform(5, 15, (n, n)), -np.inf)
    times = [rng.uniform(0, 10, n)]
    for _ in range(_ROUNDS):
        delays = rng.normal(size=n) + (rng.random(n) < 0.05) * rng.exponential(8, n)
        times.append(_following(times[-1], lengths) + delays)
    return lengths, np.array(times)


def _following(times: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    return (times[..., None] + lengths).max(axis=-2)


def _model(norm: float = 1, alpha: float | str = "auto") -> MinPlusRegressor:
    return MinPlusRegressor(norm, alpha=alpha, semiring="max-plus", random_state=0)


def dependencies() -> Table:
    """Over 20 seeds. The forecast is of the round after one event has been 30 late."""
    for n in 10, 50:
        rows = []
        for seed in range(20):
            lengths, times = _system(n, seed)
            routes = (times[:-1, :, None] + lengths).argmax(axis=1)
            is_busy = (routes[:, None] == np.arange(n)[:, None]).sum(axis=0) >= 10
            late = times[-1] + _DELAY * np.eye(n)
            for norm, alpha in (2, 0.0), (2, "auto"), (1, "auto"):
                model = _model(norm, alpha).fit(times[:-1], times[1:])
                is_kept = np.isfinite(model.coef_)
                errors = abs(model.predict(late) - _following(late, lengths))
                figures = is_kept[np.isinf(lengths)], is_kept[is_busy], errors
                rows.append([norm, str(alpha), *map(np.mean, figures)])
        columns = ["norm", "alpha", "absent routes kept", "busy ones kept", "forecast"]
        groups = pd.DataFrame(rows, columns=columns).groupby(columns[:2], sort=False)
        for row in groups.mean().reset_index().to_dict("records"):
            yield {"events": n} | row


def _least_absolute(X: np.ndarray, y: np.ndarray) -> float:
    """Solve the 1-norm exactly, for x, each residual's size and each row's route."""
    (n, d), lines = X.shape, X - y[:, None]
    low, high = -lines.max() - np.ptp(lines), -lines.min() + np.ptp(lines)
    big = 4 * np.ptp(lines)
    of_x, of_size = np.tile(np.eye(d), (n, 1)), np.eye(n).repeat(d, axis=0)
    choices = np.eye(n * d)
    constraints = [
        LinearConstraint(np.hstack([of_x, of_size, 0 * choices]), lb=-lines.ravel()),
        LinearConstraint(
            np.hstack([of_x, -of_size, big * choices]), ub=big - lines.ravel()
        ),
        LinearConstraint(np.hstack([np.zeros((n, d + n)), of_size.T]), 1, 1),
    ]
    kinds = np.repeat([0, 1, 2], [d, n, n * d])
    bounds = Bounds(np.array([low, 0, 0])[kinds], np.array([high, np.inf, 1])[kinds])
    options = {"integrality": kinds == 2, "bounds": bounds, "options": {"mip_rel_gap": 0}}
    return milp(kinds == 1, constraints=constraints, **options).fun


def exact_absolute() -> Table:
    n_optimal = 0
    for seed in range(100):
        X, y, _ = make_minplus_regression(12, 4, noise=2, random_state=seed)
        ours = MinPlusRegressor(1, random_state=0).fit(X, y).residual_
        n_optimal += ours <= _least_absolute(X, y) + 1e-4
    yield {"12 × 4 problems": 100, "at the optimum of milp": n_optimal}


def schedule_speed() -> Table:
    for seed in SEEDS:
        X, y, _ = make_minplus_regression(20_000, 300, noise=0.3, random_state=seed)
        times = {
            (norm, alpha): seconds(_model(norm, alpha).fit, -X, -y, repeats=2)
            for norm in (1, 2)
            for alpha in (0, "auto")
        }
        A = np.random.default_rng(seed).random((1000, 1000))
        ring = np.where(np.roll(np.eye(1000), 1, axis=1), A, np.inf)
        product = seconds(matmul, A, A)
        yield {
            "norm 1 / norm 2": times[1, 0] / times[2, 0],
            "with alpha, norm 1": times[1, "auto"] / times[1, 0],
            "norm 2": times[2, "auto"] / times[2, 0],
            "cycle_mean / matmul": seconds(cycle_mean, A) / product,
            "on one long cycle": seconds(cycle_mean, ring) / product,
        }


def _departures() -> pd.DataFrame:
    events = pd.read_csv(path("train_events.csv"))
    events = events.drop_duplicates(["run", "place", "event"])
    arrivals, departures = (events[events["event"] == e] for e in ("Arrive", "Depart"))
    stops = departures.merge(arrivals, on=["run", "place"], suffixes=("", "_arrival"))
    stops = stops.dropna(subset=["planned", "actual", "actual_arrival"])
    return stops.sort_values("planned")


def _forecast(name: str, train: pd.DataFrame, test: pd.DataFrame) -> np.ndarray:
    X, new = (rows[["planned", "actual_arrival"]].to_numpy() for rows in (train, test))
    if name.startswith("norm"):
        return _model(int(name[-1]), 0).fit(X, train["actual"]).predict(new)
    peer = {
        "linear": LinearRegression(),
        "Huber": HuberRegressor(max_iter=1000),
        "trees": HistGradientBoostingRegressor(loss="absolute_error", random_state=0),
    }[name]
    peer.fit(np.diff(X), train["actual"] - train["planned"])
    return test["planned"].to_numpy() + peer.predict(np.diff(new))


def trains() -> Table:
    """A departure from the plan and the arrival; the later 30%, in seconds."""
    stops = _departures()
    train, test = stops.iloc[: len(stops) * 7 // 10], stops.iloc[len(stops) * 7 // 10 :]
    pooled, by_stop = {}, {}
    for name in "linear", "Huber", "trees", "norm 2", "norm 1":
        estimates = _forecast(name, train, test)
        pooled[name] = np.mean(abs(estimates - test["actual"]))
        for place, own in train.groupby("place"):
            asked = (test["place"] == place).to_numpy()
            if len(own) >= _FEWEST_FOR_A_STOP and asked.any():
                estimates[asked] = _forecast(name, own, test[asked])
        by_stop[name] = np.mean(abs(estimates - test["actual"]))
    yield {"model": "one for all stops"} | pooled
    yield {"model": "one for each stop"} | by_stop
