"""Estimates of travel times from locations: a straight line, and boosted trees."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from sklearn.ensemble import HistGradientBoostingRegressor

Predict = Callable[..., np.ndarray]
TREE_SETTINGS = [
    {"max_leaf_nodes": leaves, "min_samples_leaf": least}
    for leaves, least in [(8, 10), (31, 20), (127, 5)]
]


class Geometry:
    """The features of a pair of places, which are rows of a frame of locations."""

    def __init__(self, places: pd.DataFrame) -> None:
        self.is_spherical = "lat" in places
        self.points = places[
            ["lat", "lon"] if self.is_spherical else ["x", "y"]
        ].to_numpy()

    def lines(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        if not self.is_spherical:
            return np.linalg.norm(self.points[u] - self.points[v], axis=1)
        (lat_u, lon_u), (lat_v, lon_v) = (
            np.radians(self.points[end].T) for end in (u, v)
        )
        across = np.cos(lat_u) * np.cos(lat_v) * np.sin((lon_u - lon_v) / 2) ** 2
        return 2 * np.arcsin(np.sqrt(np.sin((lat_u - lat_v) / 2) ** 2 + across))

    def features(self, u: np.ndarray, v: np.ndarray, *more: np.ndarray) -> np.ndarray:
        """Both ends, those turned by 45°, the line, the bearing and the midpoint."""
        a, b, turn = self.points[u], self.points[v], np.array([[1, 1], [1, -1]])
        bearing = np.arctan2(*(b - a).T)
        columns = a, b, a @ turn, b @ turn, self.lines(u, v), bearing, (a + b) / 2
        return np.column_stack([*columns, *more])


def straight_line(
    where: Geometry, u: np.ndarray, v: np.ndarray, y: np.ndarray
) -> Predict:
    """Fit a + b × lineᶜ under the absolute error."""
    lines, unit = where.lines(u, v), np.median(y)

    def curve(p: np.ndarray, x: np.ndarray) -> np.ndarray:
        return unit * (abs(p[0]) + abs(p[1]) * (x / lines.mean()) ** abs(p[2]))

    def error(p: np.ndarray) -> float:
        return np.mean(abs(curve(p, lines[:20_000]) - y[:20_000]))

    best = minimize(error, [0.2, 0.8, 0.9], method="Nelder-Mead").x
    return lambda u, v, *_: curve(best, where.lines(u, v))


def trees(
    where: Geometry,
    u: np.ndarray,
    v: np.ndarray,
    y: np.ndarray,
    *more: np.ndarray,
    grid: list[dict] = TREE_SETTINGS,
) -> Predict:
    """Predict the ratio to the straight line, under the absolute error.

    A tenth of the rows choose the size and the number of the trees. Then all are fitted.
    """
    line, X = straight_line(where, u, v, y), where.features(u, v, *more)
    base = np.maximum(line(u, v), 1e-9)
    is_held_out = np.random.default_rng(0).random(len(y)) < 0.1

    def fit(
        rows: np.ndarray | slice, **settings: object
    ) -> HistGradientBoostingRegressor:
        model = HistGradientBoostingRegressor(
            loss="absolute_error", early_stopping=False, random_state=0, **settings
        )
        return model.fit(X[rows], (y / base)[rows])

    trials = []
    for settings in grid:
        stages = fit(~is_held_out, max_iter=500, **settings).staged_predict(
            X[is_held_out]
        )
        errors = [np.mean(abs(s * base[is_held_out] - y[is_held_out])) for s in stages]
        trials.append((min(errors), settings | {"max_iter": 1 + int(np.argmin(errors))}))
    model = fit(slice(None), **min(trials, key=lambda trial: trial[0])[1])
    return lambda u, v, *more: line(u, v) * model.predict(where.features(u, v, *more))
