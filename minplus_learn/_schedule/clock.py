"""How far apart two times of a log may be, and still be the same moment."""

import numpy as np

from .._base.tolerances import EXACT_RTOL
from .._base.warnings import warn
from .._data.log import Log
from .orders import ODD_SHARE

_OF_TYPICAL_STEP, _OF_SHORTEST_STEP = 1e-3, 0.1  # no clock is trusted to be finer
_SMALL = 0.1  # an overlap, against a step's duration, its variation and other gaps
_FEWEST_RUNS = 3  # that must show such an overlap
_MARGIN = 2  # since other runs may show more skew than the sampled ones


def find_tolerance(log: Log) -> float:
    """Allow for rounding, and for clocks that disagree.

    They do if one step often starts a moment before another ends, but never much earlier,
    although that end varies far more, and no other end explains the start.
    """
    starts, ends = log.sample()
    has_run = np.isfinite(ends - starts).any(axis=1)
    starts, ends = starts[has_run], ends[has_run]
    if not len(ends):
        return 0.0
    durations = np.nanmedian(ends - starts, axis=1)
    least = EXACT_RTOL * np.median(np.nanmax(ends, axis=1))
    if len(positive := durations[durations > least]):
        shares = (
            _OF_TYPICAL_STEP * np.median(positive),
            _OF_SHORTEST_STEP * positive.min(),
        )
        least = max(least, min(shares))

    variations = np.ptp(np.nanquantile(ends, [0.25, 0.75], axis=1), axis=0)
    small = _SMALL * np.minimum(durations, variations)[:, None]
    n_runs, skew = ends.shape[1], 0.0
    for start in starts:
        overlaps = ends - start
        gap = np.min(-overlaps, axis=0, where=overlaps <= least, initial=np.inf)
        is_small = (overlaps > least) & (overlaps <= np.minimum(small, _SMALL * gap))
        n_small = is_small.sum(axis=1)
        largest = overlaps.max(axis=1, where=is_small, initial=0)
        # The rarer an overlap is, the smaller it must be.
        is_skew = (n_small >= _FEWEST_RUNS) & (largest <= small[:, 0] * n_small / n_runs)
        is_skew &= np.sum(overlaps > small, axis=1) <= 1 + ODD_SHARE * n_runs
        skew = largest.max(initial=skew, where=is_skew)
    if skew:
        warn(
            "The clocks of the log seem to disagree: a step often starts up to "
            f"{skew:.3g} before the end of one that it follows. An overlap of up to "
            f"{_MARGIN * skew:.3g} counts as none."
        )
    return float(max(least, _MARGIN * skew))
