"""A fitted regression on some rows, whether its routes were given or learned."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._estimators.base import signed
from ..algebra import matmul
from .routes import Routes
from .targets import complete_blocks


class _Group(NamedTuple):
    """The routes of one minimum, or those of one maximum negated."""

    sign: int
    first: int  # the number of its first route
    A: np.ndarray
    constants: np.ndarray


class RouteTable(NamedTuple):
    """Route r has the length ``A[i, r] + constants[r, t]`` in row i, for target t."""

    A: np.ndarray  # infinite where a route is unavailable
    constants: np.ndarray
    signs: tuple[int, ...]  # of equal groups of routes: 1 for a minimum, -1 for a maximum

    def _groups(self) -> Iterator[_Group]:
        size = len(self.constants) // len(self.signs)
        for group, sign in enumerate(self.signs):
            own = slice(group * size, (group + 1) * size)
            A, constants = signed(self.A[:, own], sign), signed(self.constants[own], sign)
            yield _Group(sign, own.start, A, constants)

    def estimates(self, n_jobs: int | None = None) -> np.ndarray:
        """Return the sum of each group's best route, of shape (n_rows, n_targets)."""
        first, *others = (
            signed(matmul(group.A, group.constants, n_jobs=n_jobs), group.sign)
            for group in self._groups()
        )
        return sum(others, first)

    def slack(self) -> np.ndarray:
        """Return how far each route is from its group's best, target by target."""
        parts = []
        for group in self._groups():
            lengths = group.A[:, None, :] + group.constants.T
            best = lengths.min(axis=2, keepdims=True)
            lengths -= np.where(best < np.inf, best, 0)
            parts.append(lengths)
        slack = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
        return slack.reshape(len(self.A), -1)

    def _regressions(self, Y: np.ndarray) -> Iterator[tuple]:
        """Yield each group with each target, the rows that know it, and their routes."""
        for group in self._groups():
            for rows, targets in complete_blocks(Y):
                A = group.A[rows]
                for target in targets:
                    y = signed(Y[rows, target], group.sign)
                    yield group, target, rows, Routes(A, y, np.ones(len(y)), norm=2)

    def deciding(self, Y: np.ndarray) -> np.ndarray:
        """Return the best route of each group for each entry of Y, or -1 if it is NaN."""
        deciding = np.full((len(self.signs), *Y.shape), -1)
        for group, target, rows, routes in self._regressions(Y):
            if len(routes.y):
                best = group.first + routes.deciding(group.constants[:, target])
                deciding[self.signs.index(group.sign), rows, target] = best
        return deciding

    def counts(self, deciding: np.ndarray) -> np.ndarray:
        """Count the rows that each route decides, for each target."""
        by_target = deciding.reshape(-1, deciding.shape[2]).T
        n_routes = len(self.constants)
        counts = [np.bincount(own[own >= 0], minlength=n_routes) for own in by_target]
        return np.column_stack(counts)

    def importances(self, Y: np.ndarray) -> np.ndarray:
        """Return how much the root mean square error would rise without each route."""
        errors, added = self.estimates() - Y, np.zeros(len(self.constants))
        for group, target, rows, routes in self._regressions(Y):
            (best, _), (least, second) = routes.best_two(group.constants[:, target])
            own = errors[rows, target]
            rise = (own + group.sign * (second - least)) ** 2 - own**2
            added += np.bincount(group.first + best, rise, len(added))
        squares, count = np.nansum(errors**2), np.count_nonzero(~np.isnan(Y))
        without = np.sqrt(np.maximum(squares + added, 0) / count)
        return without - np.sqrt(squares / count)
