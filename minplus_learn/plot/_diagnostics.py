"""How the search for a factorization went."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._factorization.base import FactorModel
from ._style import axes, count_along_x, style


def plot_convergence(model: Any, *, ax: Any = None) -> Any:
    """Draw the residual of the best run after each iteration.

    Parameters
    ----------
    model : MinPlusFactorization or SymmetricMinPlusFactorization
        A fitted model.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.
    """
    _check(model)
    return _residuals(model.loss_curve_, "Iteration", "-", ax)


def plot_restarts(model: Any, *, ax: Any = None) -> Any:
    """Draw the residual of each restart. A flat start means that more would add little.

    Parameters
    ----------
    model : MinPlusFactorization or SymmetricMinPlusFactorization
        A fitted model.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.
    """
    _check(model)
    return _residuals(np.sort(model.restart_errors_), "Restart, best first", "", ax)


def _check(model: Any) -> None:
    if not isinstance(model, FactorModel):
        raise TypeError(
            "The model must be a MinPlusFactorization or a "
            f"SymmetricMinPlusFactorization; got {type(model).__name__}."
        )
    check_is_fitted(model)


def _residuals(values: np.ndarray, label: str, line: str, ax: Any) -> Any:
    ax = axes(ax)
    look = style(len(ax.lines))
    ax.plot(np.arange(len(values)) + 1, values, linestyle=line, markersize=4, **look)
    count_along_x(ax, label)
    ax.set_ylabel("Residual (Frobenius norm)")
    return ax
