"""Choosing the blend of a fit's parts, on held-out pairs."""

from itertools import product
from typing import Any

import numpy as np

from .intervals import HeldOut
from .measurements import FEWEST_ROWS, Pairs, find, pair_keys
from .model import Blend
from .outliers import Comparison
from .soft_legs import Ensemble
from .validation import Validation

_SHARES = 0.0, 0.25, 0.5, 0.75, 1.0
_PRIOR_COUNTS = 0.3, 1.0, 3.0, 10.0, 30.0
_CLEAR_BASELINE = 0.9  # it answers alone below this share of the routes' error
_LEAST_GAIN = 0.02  # a share of the error, which a departure from the default must save


def best_blend(
    validation: Validation, ensembles: list[Ensemble]
) -> tuple[Blend, np.ndarray]:
    """Choose how to combine the parts of a model. Return its unrounded estimates too."""
    estimates, blend = validation.estimates(ensembles), Blend()
    if validation.baseline_error < _CLEAR_BASELINE * validation.error(estimates[0]):
        return Blend(baseline_share=1.0), validation.baseline_estimates
    corrected = np.maximum(estimates + validation.corrections(ensembles), 0)
    if _clearly_best(validation, [estimates[0], corrected[0]]):
        estimates, blend = corrected, blend._replace(is_corrected=True)
    rounded = validation.problem.rounded(estimates[0])
    if _clearly_best(validation, [estimates[0], rounded]):
        blend = blend._replace(is_rounded=True, rounds_way_back=True)
    return blend, estimates


def for_repeats(
    validation: Validation, blend: Blend, forth: np.ndarray
) -> tuple[Blend, HeldOut]:
    """Weigh the model against a pair's other measurements, leaving out each in turn."""
    is_robust = validation.problem.loss.is_robust
    others = validation.data.left_out(validation.rows, is_robust)
    has = others.counts > 0
    parts = others.values[has], others.counts[has], forth[has]
    noisy = [blend._replace(prior_count=c, is_clipped=is_robust) for c in _PRIOR_COUNTS]
    blends = [blend, *noisy]
    if has.sum() >= FEWEST_ROWS:
        # Trips made together repeat one another, which flatters a pair's own rows. And
        # the final model has seen those. So lean to the model, where that costs little.
        errors = np.array([validation.error(b.from_own(*parts), has) for b in blends])
        blend = blends[np.flatnonzero(errors <= (1 + _LEAST_GAIN) * errors.min())[-1]]
    return blend, validation.beside_measured(has, blend.from_own(*parts))


def for_ways_back(
    validation: Validation, blend: Blend, forth: np.ndarray, back: np.ndarray
) -> tuple[Blend, HeldOut]:
    """Weigh the model's two directions against the measured way back."""
    data, is_robust = validation.data, validation.problem.loss.is_robust
    pairs = data.by_pair(is_robust)
    u, v = data.u[validation.rows], data.v[validation.rows]
    at, has = find(pairs.keys, pair_keys(data.n, v, u))
    if is_robust and has.any():  # the model will not copy an outlier
        reverse = Pairs(*(column[at[has]] for column in pairs))
        has[has] = ~Comparison(data, reverse, back[has]).outliers()
    parts = pairs.values[at[has]], forth[has], back[has]
    blends = [
        blend._replace(direction_share=a, denoising_share=b)
        for a, b in product(_SHARES, _SHARES)
    ]
    answers = np.array([own.from_way_back(*parts) for own in blends])
    judged = validation.problem.rounded(answers) if blend.is_rounded else answers
    best = _clearly_best(validation, judged, has)
    return blends[best], validation.beside_measured(has, answers[best])


def _clearly_best(validation: Validation, estimates: Any, rows: Any = slice(None)) -> int:
    """Return 0, unless one of the other sets of estimates of some rows is best."""
    if len(estimates[0]) < FEWEST_ROWS:
        return 0
    errors = [validation.error(own, rows) for own in estimates]
    errors[0] *= 1 - _LEAST_GAIN
    return int(np.argmin(errors))
