"""Checks on scalar arguments. Internal."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np


class ParameterError(ValueError, TypeError):
    """An argument has the wrong type or value, like scikit-learn's own error."""


def require(valid: bool, name: str, value: Any, expected: str) -> None:
    """Raise unless ``valid``, saying what was expected."""
    if not valid:
        raise ParameterError(f"The {name!r} parameter must be {expected}; got {value!r}.")


def is_integer(value: Any) -> bool:
    """Tell whether a value is an integer, and not a boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_real(value: Any) -> bool:
    """Tell whether a value is a real number, and not a boolean."""
    return isinstance(value, Real) and not isinstance(value, bool)


def check_count(name: str, value: Any, least: int = 1, *, auto: bool = False) -> None:
    """Require an integer of at least ``least``, or "auto" where that is allowed."""
    if not (auto and isinstance(value, str) and value == "auto"):
        expected = f"an integer of at least {least}"
        if auto:
            expected += ', or "auto"'
        require(is_integer(value) and value >= least, name, value, expected)


def check_size(name: str, value: Any) -> None:
    """Require a finite number that is not negative."""
    valid = is_real(value) and 0 <= value < np.inf
    require(valid, name, value, "a finite number of at least 0")


def check_choice(name: str, value: Any, *choices: str) -> None:
    """Require one of some strings."""
    valid = isinstance(value, str) and value in choices
    require(valid, name, value, " or ".join(map(repr, choices)))


def check_jobs(n_jobs: Any) -> None:
    """Require a worker count that joblib understands."""
    valid = n_jobs is None or (is_integer(n_jobs) and n_jobs != 0)
    require(valid, "n_jobs", n_jobs, "None or a non-zero integer")


@dataclass(frozen=True)
class StepSizes:
    """``mu`` as a function of the iteration, checked at each call."""

    mu: float | Callable[[int], float]

    def __post_init__(self) -> None:
        self(0)

    def __call__(self, iteration: int) -> float:
        value = self.mu(iteration) if callable(self.mu) else self.mu
        expected = "a number in (0, 1], or a function of the iteration that returns one"
        require(is_real(value) and 0 < value <= 1, "mu", value, expected)
        return float(value)


def affordable(work: float, budget: float, least: int, most: int) -> int:
    """Count how often ``work`` fits a budget. Defaults shrink this way on large data."""
    return int(np.clip(budget // max(work, 1), least, most))
