"""What all estimators share."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self, SupportsIndex, TypeVar, cast

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from .._base.parameters import (
    check_choice,
    check_count,
    check_jobs,
    check_size,
    is_integer,
    require,
)
from .._base.storage import CACHES, migrated, pickling, stamped
from .._base.warnings import warn
from .._base.workers import Workers

Method = TypeVar("Method", bound=Callable[..., Any])


def all_or_nothing(method: Method) -> Method:
    """Run a fitting method on an unfitted copy, whose state replaces ours on success."""

    @functools.wraps(method)
    def on_a_draft(self: "StoredEstimator", *args: Any, **kwargs: Any) -> Any:
        draft = self._unfitted()
        method(draft, *args, **kwargs)
        self.__dict__ = draft.__dict__
        return self

    return cast(Method, on_a_draft)


class StoredEstimator(BaseEstimator):
    """An estimator with a versioned format."""

    _fitted_names: ClassVar[str] = ""
    """The attributes that a fit of this very class may set, separated by spaces.

    Only these are cleared before a fit, so that those of a user's subclass stay.
    """

    def _copy(self) -> Self:
        """Return a twin that shares our state, and can replace parts of it on its own."""
        twin = object.__new__(type(self))
        twin.__dict__ = dict(vars(self))
        return twin

    def _unfitted(self) -> Self:
        blank, ours = self._copy(), set(CACHES)
        for kind in type(self).__mro__:
            ours.update(vars(kind).get("_fitted_names", "").split())
        for name in ours:
            blank.__dict__.pop(name, None)
        return blank

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Only pickle and `copy` come this way. skops calls `__getstate__` itself."""
        with pickling():
            return super().__reduce_ex__(protocol)

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrated(type(self), state))


class MinPlusEstimator(StoredEstimator):
    """The parameters of workers and of the seed."""

    n_jobs: int | None
    random_state: Any
    verbose: int

    def _workers(self) -> Workers:
        check_jobs(self.n_jobs)
        flag = isinstance(self.verbose, bool | np.bool_)
        valid = flag or (is_integer(self.verbose) and self.verbose >= 0)
        require(valid, "verbose", self.verbose, "a boolean or an integer of at least 0")
        return Workers(self.n_jobs, bool(self.verbose))

    def _seed(self) -> int:
        state = self.random_state
        valid = state is None or isinstance(state, np.random.RandomState)
        valid = valid or (is_integer(state) and 0 <= state < 1 << 32)
        require(valid, "random_state", state, "None, a RandomState or a 32-bit seed")
        return int(check_random_state(state).randint(np.iinfo(np.int32).max))


class IterativeEstimator(MinPlusEstimator):
    """The parameters of a search that has restarts and iterations."""

    n_restarts: int | str
    max_iter: int
    tol: float

    def _check_search(self) -> None:
        check_count("n_restarts", self.n_restarts, auto=True)
        check_count("max_iter", self.max_iter)
        check_size("tol", self.tol)

    def _warn_unless(self, converged: bool) -> None:
        if not converged:
            warn(
                f"{type(self).__name__} had not converged after max_iter={self.max_iter} "
                "iterations. Raise max_iter or tol.",
                ConvergenceWarning,
            )


def with_index(estimator: BaseEstimator, values: np.ndarray, index: Any) -> Any:
    """Give the result of a transform an index, if there is one and output is pandas."""
    own_config = getattr(estimator, "_sklearn_output_config", {})
    output = own_config.get("transform", get_config()["transform_output"])
    if output != "pandas" or index is None:
        return values
    import pandas as pd

    return pd.DataFrame(values, index=index, copy=False)


def semiring_sign(semiring: str) -> int:
    """Return what data is multiplied by to become min-plus."""
    check_choice("semiring", semiring, "min-plus", "max-plus")
    return 1 if semiring == "min-plus" else -1


def signed(X: np.ndarray, sign: int) -> np.ndarray:
    """Move an array between the semirings. It is copied only if that changes it."""
    return X if sign > 0 else 0 - X  # unlike negation, this makes no -0.0
