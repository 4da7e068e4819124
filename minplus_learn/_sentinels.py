"""Noticing a number that stands for "no route". Internal."""

import numpy as np

from ._warnings import warn

# How far a repeated extreme must lie from the other values, in units of their range.
_FAR = 50
_FAR_IF_ROUND = 1  # for the likes of 9999, 65535 and 1e6
_SAMPLE = 1 << 20  # values; enough to meet one that is common enough to matter
_LEAST_ROUND = 999
_FEWEST_OTHERS = 3  # distinct values; with fewer, their range says nothing
_TYPICAL_OVER_MINUS_ONE = 10  # among lengths this long, a lone -1 is no measurement


def warn_if_sentinel(values: np.ndarray, subject: str, fix: str) -> None:
    """Warn if one of some finite values is repeated and far from all the others."""
    values = values[:: 1 + len(values) // _SAMPLE]
    if len(values) <= _FEWEST_OTHERS:
        return
    for extreme in values.max(), values.min():
        others = values[values != extreme]
        if len(values) - len(others) > 1 and _stands_apart(float(extreme), others):
            warn(
                f"{subject} the value {extreme:.10g} many times, far from the others, "
                f"which lie between {others.min():.6g} and {others.max():.6g}. It "
                f"counts as a real length. If it stands for no route, {fix}."
            )
            return


def _stands_apart(extreme: float, others: np.ndarray) -> bool:
    if not len(others):
        return False
    low, high = float(others.min()), float(others.max())
    if not np.any((low < others) & (others < high)):
        return False
    if extreme == -1 and low >= 0:
        return bool(np.median(others) > _TYPICAL_OVER_MINUS_ONE)
    gap = max(extreme - high, low - extreme)
    if abs(extreme) < max(abs(low), abs(high)):  # such as a zero diagonal
        return False
    return gap > (_FAR_IF_ROUND if _is_round(abs(extreme)) else _FAR) * (high - low)


def _is_round(size: float) -> bool:
    if size < _LEAST_ROUND:
        return False
    powers = (base ** round(np.log(size) / np.log(base)) for base in (2.0, 10.0))
    return any(0 <= power - size <= 1 for power in powers)
