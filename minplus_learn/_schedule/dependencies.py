"""Keeping the orders that explain when a step starts, and finding their lags.

A *gap* is the time from one step's end to another's start, and a *wait* is a gap less a
lag. Queues only ever delay a start, and have long tails, so a wait costs
log(1 + wait / typical wait), up to a limit. A run costs the least of its parents' waits:
that is a min-plus regression, whose routes are the possible parents.
"""

from typing import NamedTuple

import numpy as np

from .._base.arrays import CACHED_ENTRIES, row_blocks
from .._base.workers import Report, Workers
from .._data.log import Log
from .._regression.routes import Routes, eliminated
from .orders import ODD_SHARE, Orders

_LAG_QUANTILE, _SHORT_QUANTILE = 0.1, 0.75  # of the gaps after the last step to end
_FINEST = 1e-4  # of the median run: the least typical wait
_EARLY = 0.01  # of the typical wait: a start may be this early, by rounding
_LONGEST_WAIT = 5  # typical ones; a longer wait is not explained at all
_PRICE, _PRICE_PER_RUN = 1.0, 0.005  # of a dependency, if alpha is "auto"
_CONTRADICTION = 2.0  # what each adds to that price
_OWN_LAG, _OWN_LAG_PER_RUN = 8.0, 0.1  # and what a lag other than the usual one adds
_FEWEST_RUNS = 2  # that a found dependency explains; one is a coincidence
_RUNS_FOR_A_LAG = 5  # that a dependency decides; with fewer, it may always have queued
_DOUBT = 4  # a run that lost a parent's row counts less, by this many times its share
_MOST_LOST = 0.1  # of a step's rows; if more are missing, the rest were skipped


class Dependencies(NamedTuple):
    """A stored format. Steps are numbered, and each dependency has an entry."""

    before: np.ndarray
    after: np.ndarray
    lag: np.ndarray
    declared: np.ndarray

    def with_orders(self, orders: np.ndarray) -> "Dependencies":
        """Add a dependency with no lag for each order that two others do not imply."""
        counts = orders.astype(np.float32)
        after, before = np.nonzero(orders & (counts @ counts == 0))
        added = before, after, np.zeros(len(after)), np.zeros(len(after), bool)
        return Dependencies(*map(np.append, self, added))


class _Search(NamedTuple):
    """What the searches of all steps share."""

    starts: np.ndarray
    ends: np.ndarray
    orders: Orders
    declared: np.ndarray  # like the tables of the orders
    price: float
    tolerance: float
    freed: np.ndarray | None = None  # when each step's worker became free, if known
    usual_lag: float = 0.0
    typical_wait: float = 1.0

    def gaps(self, parents: np.ndarray, step: int) -> np.ndarray:
        """Return the gaps in each run, with infinity for an unknown or a negative one.

        A gap is also unknown if the step then had to wait for a worker. The end that
        freed the worker is no evidence for a new dependency.
        """
        ends = self.ends[parents]
        gaps = self.starts[step] - ends
        is_known = gaps >= -self.tolerance
        if self.freed is not None:
            leeway = np.where(
                self.declared[step, parents], self.tolerance, -self.tolerance
            )
            is_known &= ends + leeway[:, None] >= self.freed[step]
        return np.where(is_known, np.maximum(gaps, 0), np.inf)

    def blocks(self, step: int) -> list[np.ndarray]:
        """List a step's possible parents, in blocks whose gaps stay in the cache."""
        parents = np.flatnonzero(self.orders.is_possible[step] | self.declared[step])
        return [
            parents[b]
            for b in row_blocks(len(parents), self.ends.shape[1], CACHED_ENTRIES)
        ]

    def costs(self, gaps: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Return the cost of each wait. A start before the lag is over is unexplained."""
        waits = (gaps - lags[:, None]) / np.float32(self.typical_wait)
        return np.log1p(
            np.where(waits < -_EARLY, _LONGEST_WAIT, waits.clip(0, _LONGEST_WAIT))
        )


class _Options(NamedTuple):
    """Possible parents of one step. One may be listed twice, with two lags."""

    parents: np.ndarray
    lags: np.ndarray
    prices: np.ndarray
    costs: np.ndarray  # (n_options, n_runs)

    def subset(self, rows: np.ndarray | list) -> "_Options":
        return _Options(*(field[rows] for field in self))


def find_dependencies(
    log: Log,
    tolerance: float,
    freed: np.ndarray | None,
    orders: Orders,
    declared: np.ndarray,
    alpha: float | str,
    workers: Workers,
) -> Dependencies:
    """Choose each step's parents. All that are declared stay."""
    (n_steps, n_runs), starts, ends = log.starts.shape, log.starts, log.ends
    price = _PRICE + _PRICE_PER_RUN * n_runs if isinstance(alpha, str) else alpha
    exact = _Search(starts, ends, orders, declared, price, tolerance)
    search = exact._replace(
        starts=starts.astype(np.float32), ends=ends.astype(np.float32)
    )
    search = _with_usual_wait(search)._replace(freed=freed)
    exact = exact._replace(freed=freed)
    chosen = list(workers.map(_parents_of, search, range(n_steps), n_steps, "Fitting"))

    found, is_ancestor = [], np.zeros((n_steps, n_steps), bool)
    for step in orders.sequence:
        parents, lags = chosen[step]
        # A grandparent only stands in for a skipped parent, unless it has its own lag.
        is_implied = is_ancestor[parents].any(axis=0)[parents]
        is_implied &= lags <= search.usual_lag
        is_kept = declared[step, parents] | ~is_implied
        parents, lags = parents[is_kept], lags[is_kept]
        is_ancestor[step] = is_ancestor[parents].any(axis=0)
        is_ancestor[step, parents] = True
        lags = _refitted(exact.gaps(parents, step), lags, search.usual_lag)
        found.append(
            (parents, np.full(len(parents), step), lags, declared[step, parents])
        )
    return Dependencies(*map(np.concatenate, zip(*found, strict=True)))


def _with_usual_wait(search: _Search) -> _Search:
    """Measure how soon steps start after the last of their possible parents."""
    least = np.full(search.starts.shape, np.inf, np.float32)
    for step, own in enumerate(least):
        for parents in search.blocks(step):
            np.minimum(own, search.gaps(parents, step).min(axis=0), out=own)
    gaps = least[least < np.inf]
    if not len(gaps):
        return search
    lag, short = np.quantile(gaps, [_LAG_QUANTILE, _SHORT_QUANTILE], method="lower")
    times = np.unique(np.append(search.ends[search.ends > 0], 0))
    tick = np.diff(times).min(initial=times[-1])
    finest = _FINEST * np.nanmedian(np.fmax.reduce(search.ends, axis=0))
    typical = max(np.minimum(gaps, short).mean() - lag, tick, finest, search.tolerance)
    return search._replace(usual_lag=float(lag), typical_wait=float(typical) or 1.0)


def _parents_of(search: _Search, step: int, _: Report) -> tuple[np.ndarray, np.ndarray]:
    """Return a step's parents, and a first lag for each."""
    declared = np.flatnonzero(search.declared[step])
    parts = [_options(search, step, parents) for parents in search.blocks(step)]
    lags = dict.fromkeys(declared.tolist(), search.usual_lag)
    if parts:
        options = _Options(*map(np.concatenate, zip(*parts, strict=True)))
        options = _doubtful_last(search, step, options)
        kept = _without_needless(search, _added_greedily(options))
        lags |= zip(kept.parents.tolist(), kept.lags.tolist(), strict=True)
    if parts and not lags and not search.declared.any():
        lags = {_likeliest(search, step): search.usual_lag}
    return np.array(sorted(lags), np.intp), np.array([lags[k] for k in sorted(lags)])


def _options(search: _Search, step: int, parents: np.ndarray) -> _Options:
    """Offer each parent with the usual lag and with its least gap, if that could pay."""
    gaps, n_runs = search.gaps(parents, step), np.isfinite(search.starts[step]).sum()
    prices = search.price + _CONTRADICTION * search.orders.contradictions[step, parents]
    prices[search.declared[step, parents]] = 0
    least = gaps.min(axis=1)
    lags = np.array(
        [np.full_like(least, search.usual_lag), np.nan_to_num(least, posinf=0)]
    )
    prices = np.array([prices, prices + _OWN_LAG + _OWN_LAG_PER_RUN * n_runs])
    longest = np.float32(_LONGEST_WAIT * search.typical_wait)
    n_short = np.sum(gaps < lags[:, :, None] + longest, axis=2, dtype=np.int32)
    could_pay = (n_short >= _FEWEST_RUNS) & (n_short * np.log1p(_LONGEST_WAIT) > prices)
    _, rows = np.nonzero(could_pay)
    costs = search.costs(gaps[rows], lags[could_pay])
    return _Options(parents[rows], lags[could_pay], prices[could_pay], costs)


def _doubtful_last(search: _Search, step: int, options: _Options) -> _Options:
    """Credit a parent that a short log contradicts only with runs that no other explains.

    Its odd run may be the only sign that it merely ends about when a true parent does.
    """
    n_runs, most = np.isfinite(search.starts[step]).sum(), np.log1p(_LONGEST_WAIT)
    is_doubtful = search.orders.contradictions[step, options.parents] > ODD_SHARE * n_runs
    is_doubtful &= ~search.declared[step, options.parents]
    is_explained = np.any(options.costs[~is_doubtful] < most - _EARLY, axis=0)
    costs = np.where(is_doubtful[:, None] & is_explained, np.float32(most), options.costs)
    return options._replace(costs=costs)


def _added_greedily(options: _Options) -> _Options:
    """Add the option that saves most beyond its price, for as long as one does."""
    least = np.full(options.costs.shape[1], np.log1p(_LONGEST_WAIT), np.float32)
    chosen: list[int] = []
    rows = np.arange(len(options.parents))
    while True:  # each round takes the option that it chose out of `rows`
        savings = np.maximum(least - options.costs[rows], 0)
        gains = savings.sum(axis=1) - options.prices[rows]
        pays = (gains > 0) & (np.count_nonzero(savings, axis=1) >= _FEWEST_RUNS)
        if not pays.any():
            return options.subset(chosen)
        chosen.append(rows[pays][gains[pays].argmax()])
        least = np.minimum(least, options.costs[chosen[-1]])
        # A saving only falls as others are added, so what does not pay now never will.
        rows = rows[pays & (options.parents[rows] != options.parents[chosen[-1]])]


def _without_needless(search: _Search, options: _Options) -> _Options:
    """Drop the options that later ones made needless, or that a missing row flattered."""
    n_options, n_runs = options.costs.shape
    costs = np.column_stack([options.costs.T, np.full(n_runs, np.log1p(_LONGEST_WAIT))])
    is_explained = costs.min(axis=1) < costs[:, -1] - _EARLY
    shares = np.bincount(costs.argmin(axis=1), is_explained, n_options + 1)[:-1]
    shares = shares / max(is_explained.sum(), 1)
    lost = _chance_of_loss(np.isnan(search.ends[options.parents]))
    weights = np.maximum(1 - _DOUBT * shares @ lost, 0)
    routes = Routes(costs, np.zeros(n_runs), weights, norm=1)
    x, _ = eliminated(routes, np.zeros(n_options + 1), np.append(options.prices, -np.inf))
    return options.subset(np.isfinite(x[:-1]))


def _chance_of_loss(is_missing: np.ndarray) -> np.ndarray:
    """Return the chance that each parent ran in each run, and the log lost its row.

    Parents that never share a run are branches, so either explains the other's absence.
    """
    has_run = ~is_missing
    are_branches = ~(has_run @ has_run.T)
    is_unexplained = is_missing & ~(are_branches @ has_run)
    missing_share = is_unexplained.mean(axis=1, keepdims=True)
    return is_unexplained * _MOST_LOST / np.maximum(missing_share, _MOST_LOST)


def _likeliest(search: _Search, step: int) -> int:
    """For a step that always queues, take the latest of its least contradicted orders."""
    parents = np.flatnonzero(search.orders.is_possible[step])
    contradictions = search.orders.contradictions[step, parents]
    parents = parents[contradictions == contradictions.min()]
    gaps = search.gaps(parents, step)
    is_last = (gaps == gaps.min(axis=0)) & (gaps < np.inf)
    return int(parents[is_last.sum(axis=1).argmax()])


def _refitted(gaps: np.ndarray, lags: np.ndarray, usual_lag: float) -> np.ndarray:
    """Give each parent a low quantile of its gaps, in the runs that it decides.

    With no odd runs, this is the paper's greatest solution that no start contradicts.
    """
    waits = gaps - lags[:, None]
    decides = (waits == waits.min(axis=0, initial=np.inf)) & (gaps < np.inf)
    refitted = np.minimum(gaps.min(axis=1), usual_lag)
    for k in np.flatnonzero(decides.sum(axis=1) >= _RUNS_FOR_A_LAG):
        refitted[k] = np.quantile(gaps[k, decides[k]], ODD_SHARE, method="lower")
    return refitted
