"""Other ways to complete a symmetric table of distances, whose gaps are NaN."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.linear_model import Ridge

Fill = Callable[[np.ndarray], np.ndarray]


def coordinates(X: np.ndarray, dimensions: int, threshold: float) -> np.ndarray:
    """Fit Vivaldi's points and heights to Huber's loss, from classical scaling."""
    n, unit = len(X), np.nanmean(X)
    u, v = np.nonzero(np.triu(~np.isnan(X), 1))
    y = X[u, v] / unit
    paths = dijkstra(sparse.csr_array((y + 1e-9, (u, v)), (n, n)), directed=False)
    squares = np.minimum(paths, paths[paths < np.inf].max()) ** 2
    squares -= squares.mean(axis=0)
    values, vectors = np.linalg.eigh(-(squares - squares.mean(axis=1)[:, None]) / 2)
    points = 0.7 * vectors[:, -dimensions:] * values[-dimensions:] ** 0.5
    rows = np.arange(len(y))
    first, second = (
        sparse.csr_array((np.ones(len(y)), (rows, e)), (len(y), n)) for e in (u, v)
    )
    difference, total = first - second, first + second

    def loss(state: np.ndarray) -> tuple[float, np.ndarray]:
        steps = difference @ state[n:].reshape(n, -1)
        lines = np.sqrt(np.einsum("ij,ij->i", steps, steps) + 1e-12)
        excess = lines + total @ np.abs(state[:n]) - y
        slopes = np.clip(excess, -threshold, threshold)
        on_points = difference.T @ (steps * (slopes / lines)[:, None])
        on_heights = np.sign(state[:n]) * (total.T @ slopes)
        return slopes @ (excess - slopes / 2), np.append(on_heights, on_points)

    start = np.append(np.full(n, 0.05), points)
    state = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x
    heights, points = np.abs(state[:n]), state[n:].reshape(n, -1)
    return unit * (cdist(points, points) + heights + heights[:, None])


def least_squares(X: np.ndarray, rank: int, ridge: float, power: int) -> np.ndarray:
    """Alternating least squares on the distances or their squares, with row offsets."""
    unit = np.nanmean(X)
    Y, seen = (X / unit) ** power, ~np.isnan(X)
    mean = np.nanmean(Y)
    Y = np.where(seen, Y - mean, 0)
    _, values, right = np.linalg.svd(Y / seen.mean(), hermitian=True)
    factor, offsets = right[:rank].T * values[:rank] ** 0.5, np.zeros(len(X))
    for _ in range(60):  # the table is symmetric, so each side's turn is the same step
        fixed, fixed_offsets = np.column_stack([factor, np.ones(len(X))]), offsets
        outer = (fixed[:, :, None] * fixed[:, None]).reshape(len(X), -1)
        grams = (seen @ outer).reshape(-1, rank + 1, rank + 1) + ridge * np.eye(rank + 1)
        sums = ((Y - fixed_offsets) * seen) @ fixed
        solved = np.linalg.solve(grams, sums[..., None])[..., 0]
        factor, offsets = solved[:, :-1], solved[:, -1]
    estimate = solved @ fixed.T + fixed_offsets + mean
    return unit * np.maximum((estimate + estimate.T) / 2, 0) ** (1 / power)


def _imputed(imputer: Callable, X: np.ndarray, **settings: object) -> np.ndarray:
    filled = imputer(keep_empty_features=True, **settings).fit_transform(X)
    return np.maximum(filled + filled.T, 0) / 2


def _iterative(X: np.ndarray, ridge: float) -> np.ndarray:
    model = Ridge(ridge * np.nanmean(X) ** 2)
    return _imputed(
        IterativeImputer, X, estimator=model, max_iter=4, tol=np.finfo(float).tiny
    )


def _grid(fill: Callable, **choices: tuple) -> list[Fill]:
    combinations = product(*choices.values())
    return [partial(fill, **dict(zip(choices, c, strict=True))) for c in combinations]


def peers() -> dict[str, list[Fill]]:
    """Return each peer's grid of settings."""
    return {
        "coordinates": _grid(
            coordinates, dimensions=(2, 3, 5, 8, 12), threshold=(0.02, 0.1)
        ),
        "least squares": _grid(
            least_squares, rank=(3, 5, 8, 12, 20), ridge=(0.01, 0.1, 1), power=(1, 2)
        ),
        "KNNImputer": _grid(partial(_imputed, KNNImputer), n_neighbors=(3, 10)),
        "IterativeImputer": _grid(_iterative, ridge=(0.1, 1)),
    }


def tuned(grid: list[Fill], X: np.ndarray, error: Callable) -> np.ndarray:
    """Choose settings on a tenth of the known pairs, and fit again on all of them."""
    held_out = np.triu(np.random.default_rng(0).random(X.shape) < 0.1, 1) & ~np.isnan(X)
    train = np.where(held_out | held_out.T, np.nan, X)
    errors = [error(fill(train)[held_out], X[held_out]) for fill in grid]
    return grid[int(np.argmin(errors))](X)
