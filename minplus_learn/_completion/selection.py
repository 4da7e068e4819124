"""Choosing the settings of a fit, and the blend of its parts, on held-out pairs."""

from collections.abc import Callable
from itertools import product

import numpy as np

from .measurements import Pairs, find, pair_keys
from .model import Blend
from .outliers import are_outliers
from .soft_legs import Hyperparameters
from .validation import Validation

_SHARES = 0.0, 0.25, 0.5, 0.75, 1.0
_PRIOR_COUNTS = 0.0, 0.3, 1.0, 3.0, 10.0, 100.0
_RESTARTS_TO_COMPARE, _RESTARTS_TO_MEASURE = 2, 4
# Departing from a measurement takes this many held-out rows, and this share of gain.
_LEAST_EVIDENCE, _LEAST_GAIN = 20, 0.02


def best_hyperparameters(
    validation: Validation, choices: dict[str, list]
) -> Hyperparameters:
    """Vary one setting at a time, from the first of its choices, while that helps."""

    def error(hyper: Hyperparameters) -> float:
        return validation.error(validation.soft(hyper, _RESTARTS_TO_COMPARE)[0])

    best = Hyperparameters(**{name: values[0] for name, values in choices.items()})
    for name, values in choices.items():
        for value in values[1:]:
            trial = best._replace(**{name: value})
            if error(trial) >= error(best):
                break
            validation.forget(best)
            best = trial
    return best


def best_blend(
    validation: Validation, hyper: Hyperparameters, n_restarts: int, step: float | None
) -> tuple[Blend, float]:
    """Return the best way to combine the parts, and its mean absolute error.

    If the distances were whole numbers, ``step`` is what 1 has become in their unit.
    """
    mixes = _mixes(validation, hyper, min(n_restarts, _RESTARTS_TO_MEASURE))

    def estimates(blend: Blend) -> np.ndarray:
        forth = mixes[blend.guess_share, blend.is_corrected][0]
        return np.round(forth / step) * step if step and blend.is_rounded else forth

    def error_of(blend: Blend) -> float:
        return validation.error(estimates(blend))

    plain = min((Blend(*mix) for mix in mixes), key=error_of)
    rounded = min((Blend(*mix, is_rounded=True) for mix in mixes), key=error_of)
    blend = rounded if error_of(rounded) < (1 - _LEAST_GAIN) * error_of(plain) else plain
    error = validation.absolute_error(estimates(blend))
    forth, back = mixes[blend.guess_share, blend.is_corrected]
    blend = _for_repeats(validation, blend, forth)
    return _for_ways_back(validation, blend, error, forth, back)


def _mixes(
    validation: Validation, hyper: Hyperparameters, n_restarts: int
) -> dict[tuple[float, bool], np.ndarray]:
    """Estimate both ways of each held-out row, for the first two fields of any blend."""
    soft, mixes = validation.soft(hyper, n_restarts), {}
    for share in _SHARES:
        smooth = (1 - share) * soft + share * validation.guessed
        corrections = validation.corrections(hyper, n_restarts, share)
        mixes[share, False] = smooth
        mixes[share, True] = np.maximum(smooth + corrections, 0)
    return mixes


def _for_repeats(validation: Validation, blend: Blend, modelled: np.ndarray) -> Blend:
    """Weigh the model against a pair's other measurements, leaving out each in turn."""
    others = validation.data.left_out(validation.rows, validation.loss != "squared")
    has = others.counts > 0
    parts = others.values[has], others.counts[has], modelled[has]
    blends = [blend._replace(prior_count=count) for count in _PRIOR_COUNTS]
    return _clearly_best(validation, blends, lambda b: b.from_own(*parts), has)


def _for_ways_back(
    validation: Validation,
    blend: Blend,
    error: float,
    forth: np.ndarray,
    back: np.ndarray,
) -> tuple[Blend, float]:
    """Weigh the model against the measured way back, and count it in the error."""
    data, rows = validation.data, validation.rows
    is_robust = validation.loss != "squared"
    keys, values, counts = data.by_pair(use_median=is_robust)
    at, has = find(keys, pair_keys(data.n, data.v[rows], data.u[rows]))
    if is_robust and has.any():  # the model will not copy an outlier
        reverse = Pairs(keys[at[has]], values[at[has]], counts[at[has]])
        has[has] = ~are_outliers(data, reverse, back[has])
    if not has.any():
        return blend, error
    parts = values[at[has]], forth[has], back[has]
    blends = [
        blend._replace(direction_share=a, denoising_share=b)
        for a, b in product(_SHARES, _SHARES)
    ]
    blend = _clearly_best(validation, blends, lambda b: b.from_way_back(*parts), has)

    # Such pairs are easier. They count only as far as they are common both among the
    # measured pairs and among the others, since a table may list each pair one way.
    n_one_way, n_others = len(keys) * (1 - has.mean()), data.n * (data.n - 1) - len(keys)
    easy_share = min(has.mean(), n_one_way / max(1, n_others))
    easy_error = validation.absolute_error(blend.from_way_back(*parts), has)
    return blend, (1 - easy_share) * error + easy_share * easy_error


def _clearly_best(
    validation: Validation,
    blends: list[Blend],
    estimate: Callable[[Blend], np.ndarray],
    rows: np.ndarray,
) -> Blend:
    """Return the first of some blends, unless another is clearly better on some rows."""
    if rows.sum() < _LEAST_EVIDENCE:
        return blends[0]
    errors = [validation.error(estimate(blend), rows) for blend in blends]
    errors[0] *= 1 - _LEAST_GAIN
    return blends[int(np.argmin(errors))]
