"""Where the choices that a fit reports differ from the estimator's parameters."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast

from .._base.warnings import listed, warn
from .soft_legs import Hyperparameters

_Init = TypeVar("_Init", bound=Callable[..., None])


def refusing_choices(init: _Init) -> _Init:
    """Make a constructor explain why it does not take the keys of ``best_params_``."""
    parameters = set(signature(init).parameters)
    only_reported = set(Hyperparameters._fields) - parameters

    @wraps(init)
    def checked(self: Any, *args: Any, **kwargs: Any) -> None:
        if only_reported & set(kwargs):
            unknown = [name for name in kwargs if name not in parameters]
            raise TypeError(
                f"DistanceRegressor has no parameter {listed(unknown)}. best_params_ "
                "reports what a fit chose, and most of its keys are not constructor "
                "arguments. To repeat a fit, use sklearn.base.clone(model) with a fixed "
                "random_state."
            )
        init(self, *args, **kwargs)

    return cast(_Init, checked)


def warn_of_unused_rank(rank: int | str, chosen: dict[str, Any]) -> None:
    """Warn if the user set the number of waypoints, and no estimate goes through any."""
    if chosen["guess_alone"] and not isinstance(rank, str):
        warn(
            f"rank={rank} goes unused: straight lines between coordinates predict "
            "held-out pairs clearly better than routes through waypoints do, so they "
            'give the estimates. Leave rank at "auto".',
            UserWarning,
        )
