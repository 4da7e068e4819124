"""Reading users' arrays of numbers."""

import datetime
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._base.arrays import FLOATS, LARGEST, finite_sample, row_blocks
from .._base.parameters import is_real
from .._data.frames import Frame, as_frame, first_value, without_pandas_na

_NEGLIGIBLE = 1e-6  # of a typical entry
_SECOND = 'numpy.timedelta64(1, "s")'
_TEMPORAL_ADVICE = {
    (np.datetime64, datetime.date): (
        'For a column of dates, pass (numpy.asarray(dates, "datetime64[us]") - '
        f'numpy.datetime64("1970-01-01")) / {_SECOND}.'
    ),
    (np.timedelta64, datetime.timedelta): (
        'For a column of durations, pass numpy.asarray(durations, "timedelta64[us]") / '
        f"{_SECOND}."
    ),
    (datetime.time,): "Combine a time of day with its date first.",
}
_NEGATE = (
    "If it is a max-plus matrix, negate the arguments and the result, as in "
    "-matmul(-A, -B) or -cycle_mean(-A)[0]."
)


def rounded_zero(X: np.ndarray) -> float:
    """Return the size below which an entry of X is a 0 that has met rounding."""
    sizes = np.abs(finite_sample(X))
    return _NEGLIGIBLE * float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0


def with_nan(X: Any) -> Any:
    """Return an array in which masked and null entries are NaN, a copy if it has any."""
    if sparse.issparse(X):
        return X
    frame = as_frame(X)
    if frame is not None:
        _refuse_temporal(_temporal_types(frame))
        values = frame.values()
    elif isinstance(X, list | tuple) and any(map(np.ma.isMaskedArray, X)):
        values = np.ma.array(X)
    else:
        values = np.asanyarray(X)
    is_mixed = values.dtype == object
    _refuse_temporal(set(map(type, values.flat)) if is_mixed else {values.dtype.type})
    if isinstance(values, np.ma.MaskedArray):
        inexact = values if values.dtype.kind in "fcO" else values.astype(float)
        return np.ma.filled(inexact, np.nan)
    return values if frame is not None else without_pandas_na(values)


def _temporal_types(frame: Frame) -> set[type]:
    """Find the dates and durations that a frame's common type could hide."""
    if not frame.has_temporal_column():
        return set()
    return {type(first_value(frame.column(k))) for k in range(len(frame.names))}


def _refuse_temporal(types: set[type]) -> None:
    """Refuse dates and durations, which NumPy would turn into bare counts."""
    advice = [
        sentence
        for kinds, sentence in _TEMPORAL_ADVICE.items()
        if any(issubclass(kind, kinds) for kind in types)
    ]
    if advice:
        problem = "Dates and durations have no fixed unit, so turn them into seconds."
        raise TypeError(" ".join([problem, *advice]))


def check_range(
    X: np.ndarray, name: str, sign: int = 1, advice: str = "Or check the semiring."
) -> None:
    """Refuse the infinity that the semiring lacks, and numbers that would overflow.

    ``sign`` is 1 for min-plus and -1 for max-plus. ``advice`` is for the owner of a
    matrix in the other semiring.
    """
    limit = LARGEST[X.dtype]
    for rows in row_blocks(len(X), X[:1].size):
        block = X[rows]
        extreme = block[np.abs(block) > limit]
        if np.any(extreme == -sign * np.inf):
            bad, good, ours = ("-", "+", "min") if sign > 0 else ("+", "-", "max")
            raise ValueError(
                f"{name} contains {bad}inf, which has no meaning in {ours}-plus algebra. "
                f"Write {good}inf where there is no route. {advice}"
            )
        if np.any(np.isfinite(extreme)):
            raise ValueError(
                f"{name} has entries beyond {limit:g} in size, too large to compute with "
                f"in {X.dtype}. Rescale it, or write infinity where there is no route."
            )


def semiring_array(
    A: Any, name: str, *, vector: bool = False, sign: int | None = None
) -> np.ndarray:
    """Return a float matrix, or vector if allowed, of real numbers and infinities.

    ``sign`` is that of an estimator's semiring. None is for a function, which has no
    semiring but min-plus.
    """
    if sparse.issparse(A):
        raise TypeError(
            f"{name} is sparse, but an absent entry is 0 there and +inf in min-plus "
            "algebra, so toarray() would add edges of length 0. For the distances of an "
            "adjacency matrix, call minplus_learn.graph.shortest_path_distances. "
            f"Otherwise fill in infinity: entries = {name}.tocoo(); dense = "
            "numpy.full(entries.shape, numpy.inf); numpy.minimum.at(dense, (entries.row, "
            "entries.col), entries.data)."
        )
    A = with_nan(A)
    if np.ndim(A) not in ((1, 2) if vector else (2,)):
        raise ValueError(f"{name} must be a matrix; got {np.ndim(A)} dimension(s).")
    if not (type(A) is np.ndarray and A.dtype in FLOATS):
        A = check_array(
            A,
            dtype=FLOATS,
            ensure_all_finite=False,
            ensure_2d=False,
            ensure_min_samples=0,
            ensure_min_features=0,
        )
    if A.size and not -LARGEST[A.dtype] <= A.min() <= A.max() <= LARGEST[A.dtype]:
        if np.isnan(A.min()):
            raise ValueError(f"{name} contains NaN. Write infinity for no route.")
        if sign is None:
            check_range(A, name, advice=_NEGATE)
        else:
            check_range(A, name, sign)
    return A


def check_inner(A: np.ndarray, B: np.ndarray) -> None:
    """Refuse two arrays that cannot be multiplied."""
    if A.shape[-1] != B.shape[0]:
        raise ValueError(
            f"A must have as many columns as B has rows; got shapes {A.shape} and "
            f"{B.shape}."
        )


def read_weights(sample_weight: Any, n: int) -> np.ndarray:
    """Validate the weights of n rows. None gives each a weight of 1."""
    given = 1.0 if sample_weight is None else sample_weight
    given = np.full(n, given) if is_real(given) else with_nan(given)
    weights = check_array(given, dtype=float, ensure_2d=False, input_name="sample_weight")
    if weights.shape != (n,):
        raise ValueError(f"sample_weight must have shape ({n},); got {weights.shape}.")
    if weights.min() < 0 or not 0 < weights.max() < 1e100:
        raise ValueError(
            "sample_weight must lie between 0 and 1e100, and not every weight can be "
            "zero."
        )
    return weights
