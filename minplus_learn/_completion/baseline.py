"""The baseline: from the places' locations, or from coordinates that are fitted."""

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from .._input.measured import Map
from .coordinates import Coordinates, fit_coordinates
from .loss import PairLoss
from .measurements import Measurements

_MOST_ROWS = 4000  # enough for three parameters
_LONGEST_LINE = 5  # times all pairs' upper quartile; a longer one is a wrong location
_EXPONENTS = 0.5, 1.5
_SOFTNESS = 0.02  # of the absolute error, which least_squares needs smooth
_MISPLACED = 3  # a location is wrong if it makes the errors this many times too large
_CANDIDATES = 512  # locations that are tried for a place that needs one
_NEIGHBOURS = 4  # whose fitted coordinates a place without measurements borrows


def fit_baseline(
    data: Measurements,
    where: Map | None,
    dimensions: int | None,
    loss: PairLoss,
    seed: int,
) -> Coordinates:
    """Give each place coordinates, also one that has only a location.

    If ``dimensions`` is None, they are those of the map.
    """
    if dimensions is None:
        assert where is not None
        rng = np.random.default_rng(seed)
        return _relocated(_straight_line(data, where, rng), data, rng)
    baseline = fit_coordinates(data, dimensions, loss, seed)
    if where is not None:
        lenders = where.is_known & data.is_measured
        others = where.is_known & ~lenders
        if lenders.any() and others.any():
            points, heights = borrowed(baseline, where, lenders, where.points[others])
            baseline.points[others], baseline.heights[others] = points, heights
    return baseline


def borrowed(
    baseline: Coordinates, where: Map, lenders: np.ndarray, locations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return points and heights for some locations, from the places nearest to them."""
    rows = np.flatnonzero(lenders)
    ranks = range(1, min(_NEIGHBOURS, len(rows)) + 1)
    nearest = rows[KDTree(where.points[rows]).query(locations, ranks)[1]]
    points = baseline.points[nearest].mean(axis=1)
    spread = np.linalg.norm(baseline.points[nearest] - points[:, None], axis=2)
    # A mean of scattered points is nearer to all others than any of them is.
    return points, (baseline.heights[nearest] + spread / 4).mean(axis=1)


def _straight_line(
    data: Measurements, where: Map, rng: np.random.Generator
) -> Coordinates:
    """Fit a + b × lineᶜ under the absolute error. Each place's height is a / 2."""
    plain = Coordinates(where.points, np.zeros(data.n), is_spherical=where.is_spherical)
    lines = plain.along(plain.chords(data.u, data.v))
    anywhere = plain.along(plain.chords(*rng.integers(data.n, size=(2, _MOST_ROWS))))
    quartile = np.quantile(anywhere[anywhere > 0], 0.75) if np.any(anywhere > 0) else 1.0
    rows = rng.permutation(np.flatnonzero(lines <= _LONGEST_LINE * quartile))[:_MOST_ROWS]
    x, y, weights = lines[rows] / quartile, data.y[rows], data.weights[rows]

    def residuals(curve: np.ndarray) -> np.ndarray:
        return weights * (curve[0] + curve[1] * x ** curve[2] - y)

    a, b, c = data.quantile(0.5), 0.0, 1.0
    if x.any():
        bounds = [0, 0, _EXPONENTS[0]], [np.inf, np.inf, _EXPONENTS[1]]
        options = {"bounds": bounds, "loss": "soft_l1", "f_scale": _SOFTNESS}
        a, b, c = least_squares(residuals, [0.1, 1, 0.9], **options).x.tolist()
    heights = np.full(data.n, a / 2, np.float32)
    return plain._replace(heights=heights, slope=float(b / quartile**c), exponent=c)


def _relocated(
    baseline: Coordinates, data: Measurements, rng: np.random.Generator
) -> Coordinates:
    """Move each place whose location is absent or wrong to one that suits its rows."""
    u, v, y = np.append(data.u, data.v), np.append(data.v, data.u), np.tile(data.y, 2)
    errors = np.abs(baseline.distances(u, v) - y)
    is_absent = np.isnan(baseline.points[:, 0])
    typical = np.median(errors[~np.isnan(errors)]) if not np.isnan(errors).all() else 0
    is_far_off = errors > np.maximum(y, _MISPLACED * typical)
    n_rows, n_far_off = data.degrees.sum(axis=0), np.bincount(u, is_far_off, data.n)
    is_suspect = is_absent | ((n_far_off > n_rows / 2) & (n_rows > 1))
    if is_suspect.all():
        is_suspect = is_absent
    candidates = rng.permutation(np.flatnonzero(~is_suspect))[:_CANDIDATES]
    usable = np.flatnonzero(is_suspect[u] & ~is_suspect[v])
    points = baseline.points.copy()
    for place in np.flatnonzero(is_suspect):
        rows = usable[u[usable] == place]
        estimates = baseline.distances(candidates[:, None], v[rows])
        costs = np.abs(estimates - y[rows]).sum(axis=1)
        if is_absent[place] or _MISPLACED * costs.min() < errors[rows].sum():
            points[place] = baseline.points[candidates[costs.argmin()]]
    return baseline._replace(points=points)
