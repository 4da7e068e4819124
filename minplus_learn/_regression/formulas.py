"""Reading routes: each as a formula, and each feature's part in them all."""

from collections.abc import Sequence

import numpy as np

_DIGITS = range(4, 18)
_PRECISION = 1e-3  # of the targets' spread: how closely a formula follows its route


def formulas(
    slopes: np.ndarray,
    intercepts: np.ndarray,
    names: Sequence[str],
    X: np.ndarray,
    spread: float,
) -> np.ndarray:
    """Write each route with the terms and the digits that matter on the rows of X."""
    sizes = np.max(np.abs(X), axis=0, where=np.isfinite(X), initial=0)
    texts = []
    for own, constants in zip(slopes, intercepts, strict=True):
        is_negligible = np.abs(own) * sizes < _PRECISION * spread / (2 * len(own))
        own = np.where(is_negligible & (own != 1), 0, own)
        numbers = np.append(own, constants[np.isfinite(constants)])
        reach = np.append(sizes, np.ones(len(numbers) - len(sizes)))
        for digits in _DIGITS:
            rounded = np.array([float(f"{number:.{digits}g}") for number in numbers])
            if np.abs(rounded - numbers) @ reach <= _PRECISION * spread / 2:
                break
        texts.append(_formula(own, constants, names, digits))
    return np.array(texts, object)


def _formula(
    slopes: np.ndarray, intercepts: np.ndarray, names: Sequence[str], digits: int
) -> str:
    text = ", ".join(f"{intercept:.{digits}g}" for intercept in intercepts)
    if len(intercepts) > 1:
        text = f"[{text}]"
    for column in np.flatnonzero(slopes).tolist():
        size = f"{abs(slopes[column]):.{digits}g}"
        term = names[column] if size == "1" else f"{size} * {names[column]}"
        text += f" {'-' if slopes[column] < 0 else '+'} {term}"
    return text


def feature_importances(
    slopes: np.ndarray, spreads: np.ndarray, deciding: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Share out the mean change in the estimate, for one standard deviation of each."""
    is_known, shape = deciding[0] >= 0, (len(slopes),) * len(deciding)
    pieces = np.ravel_multi_index(tuple(deciding[:, is_known]), shape)
    totals = np.bincount(
        pieces, np.broadcast_to(weights[:, None], is_known.shape)[is_known]
    )
    used = np.flatnonzero(totals)
    slope_of_piece = sum(slopes[routes] for routes in np.unravel_index(used, shape))
    effects = totals[used] @ np.abs(slope_of_piece) * spreads
    return (
        effects / effects.sum()
        if effects.any()
        else np.full(len(effects), 1 / len(effects))
    )
