"""Residuals of factorizations: by rank, by iteration and by restart."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import svds
from sklearn.base import clone, is_regressor
from sklearn.decomposition import NMF
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import finite_range
from .._base.parameters import check_count, require
from .._factorization.base import FactorModel
from .._factorization.rectangular import MinPlusFactorization
from .._factorization.symmetric import SymmetricMinPlusFactorization
from .._input.arrays import semiring_array
from .._input.kinds import identify
from .._input.network import read_network
from ..graph import shortest_path_distances
from ._style import CRITICAL, axes, count_along_x, style

_PARTIAL_SVD_RATIO = 10  # of the side to the rank, beyond which a partial SVD is quicker
# With these, NMF converges at any rank.
_NMF_OPTIONS = {"tol": 1e-3, "max_iter": 5000, "random_state": 0}


def plot_residuals(
    X: Any, ranks: Iterable[int], *, estimator: Any = None, ax: Any = None
) -> Any:
    """Fit a factorization at each rank, and draw its error beside the truncated SVD's.

    The error is the relative residual, ``norm(X - estimate) / norm(X)``, in the Frobenius
    norm. Lower is better.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features), or graph
        A matrix without missing entries, or a graph to take distances from. For the SVD
        and the norm, infinity counts as the largest finite entry.
    ranks : iterable of int
        The ranks to fit.
    estimator : MinPlusFactorization or SymmetricMinPlusFactorization, default=None
        The estimator to clone and fit at each rank. The default has a fixed seed, and is
        symmetric if X is.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import plot
    >>> ax = plot.plot_residuals(nx.florentine_families_graph(), [1, 2, 4])
    >>> [line.get_label() for line in ax.lines]
    ['Min-plus', 'Truncated SVD']
    """
    if identify(X).is_graph():
        X = shortest_path_distances(X, getattr(estimator, "weight", "weight"))
    sign = -1 if getattr(estimator, "semiring", None) == "max-plus" else 1
    X = semiring_array(X, "X", sign=sign)
    ranks, ax = _checked(ranks, min(X.shape)), axes(ax)
    if estimator is None:
        symmetric = X.shape == X.T.shape and np.allclose(X, X.T, rtol=1e-12, atol=0)
        kind = SymmetricMinPlusFactorization if symmetric else MinPlusFactorization
        estimator = kind(random_state=0)
    fits = (clone(estimator).set_params(rank=rank).fit(X) for rank in ranks)
    errors = [fit.reconstruction_err_ for fit in fits]
    name = "Min-plus" if sign > 0 else "Max-plus"
    return _beside_svd(np.clip(X, *finite_range(X), dtype=float), ranks, errors, name, ax)


def plot_adjacency_residuals(graph: Any, ranks: Iterable[int], *, ax: Any = None) -> Any:
    """Draw the errors of NMF and of the truncated SVD on a graph's adjacency matrix.

    The error at each rank is the relative residual, ``norm(A - estimate) / norm(A)``, in
    the Frobenius norm. Lower is better.

    Parameters
    ----------
    graph : networkx graph, sparse matrix or data frame
        The graph. Each edge counts as 1, whatever its length.
    ranks : iterable of int
        The ranks to fit.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import plot
    >>> ax = plot.plot_adjacency_residuals(nx.florentine_families_graph(), [1, 2, 4])
    >>> [line.get_label() for line in ax.lines]
    ['NMF', 'Truncated SVD']
    """
    A = read_network(graph, None).lengths.astype(float)
    ranks, ax = _checked(ranks, A.shape[0]), axes(ax)
    fits = (NMF(rank, **_NMF_OPTIONS).fit(A) for rank in ranks)
    return _beside_svd(A, ranks, [fit.reconstruction_err_ for fit in fits], "NMF", ax)


def _checked(ranks: Iterable[int], most: int) -> list[int]:
    listed = list(ranks) if isinstance(ranks, Iterable) else []
    for rank in listed:
        check_count("ranks", rank)
    valid = bool(listed) and max(listed) <= most
    require(valid, "ranks", ranks, f"a list of ranks from 1 to {most}")
    return sorted(listed)


def _beside_svd(X: Any, ranks: list[int], errors: list[float], name: str, ax: Any) -> Any:
    norm = np.linalg.norm(X.data if sparse.issparse(X) else X)
    if norm and _PARTIAL_SVD_RATIO * ranks[-1] < min(X.shape):
        values = np.sort(svds(X, ranks[-1], random_state=0)[1])[::-1]
    else:
        values = linalg.svdvals(X.toarray() if sparse.issparse(X) else X)
    left = np.maximum(norm**2 - np.cumsum(values**2), 0)[np.subtract(ranks, 1)] ** 0.5
    for k, (label, residuals) in enumerate([(name, errors), ("Truncated SVD", left)]):
        relative = np.divide(residuals, norm or 1)
        ax.plot(ranks, relative, label=label, markersize=4, **style(k))
    count_along_x(ax, "Rank")
    ax.set_ylabel("Relative residual")
    ax.set_ylim(bottom=0)
    ax.legend()
    return ax


def plot_convergence(model: Any, *, ax: Any = None) -> Any:
    """Draw ``loss_curve_``, the error of the best run after each iteration.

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

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import SymmetricMinPlusFactorization, plot
    >>> network = nx.florentine_families_graph()
    >>> model = SymmetricMinPlusFactorization(rank=2, random_state=0).fit(network)
    >>> ax = plot.plot_convergence(model)
    """
    _check(model)
    return _residuals(model.loss_curve_, "Iteration", "-", ax)


def plot_rank_search(model: Any, *, ax: Any = None) -> Any:
    """Draw the held-out score at each rank that ``rank="auto"`` tried.

    The band reaches one standard deviation over the folds to each side, and a ring marks
    the chosen rank. Higher is better.

    .. versionadded:: 1.5

    Parameters
    ----------
    model : MinPlusRegressor, MinPlusFactorization or SymmetricMinPlusFactorization
        A model that was fitted with ``rank="auto"``.
    ax : matplotlib Axes, default=None
        Where to draw.

    Returns
    -------
    matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> from minplus_learn import MinPlusFactorization, datasets, plot
    >>> X, _, _ = datasets.make_minplus_low_rank(40, 30, 2, noise=0.3, random_state=0)
    >>> model = MinPlusFactorization(rank="auto", random_state=0).fit(X)
    >>> plot.plot_rank_search(model).lines[1].get_label()
    'Chosen rank: 2'
    """
    check_is_fitted(model)
    if not (hasattr(model, "cv_results_") and hasattr(model, "rank_")):
        raise ValueError(
            f"This {type(model).__name__} has made no search over rank. Pass a "
            'MinPlusRegressor or a factorization that was fitted with rank="auto".'
        )
    results, ax = model.cv_results_, axes(ax)
    ranks, means = results["rank"], results["mean_test_score"]
    low, high = means - results["std_test_score"], means + results["std_test_score"]
    ax.plot(ranks, means, label="Mean over the folds", **style(0))
    ax.fill_between(ranks, low, high, color=style(0)["color"], alpha=0.2, linewidth=0)
    ring = {"color": CRITICAL, "markersize": 15, "markerfacecolor": "none"}
    chosen = model.rank_, means[ranks == model.rank_]
    ax.plot(*chosen, "o", label=f"Chosen rank: {model.rank_}", **ring)
    count_along_x(ax, "Rank")
    ax.set_ylabel("Held-out R²" if is_regressor(model) else "Minus the held-out RMSE")
    ax.legend()
    return ax


def plot_restarts(model: Any, *, ax: Any = None) -> Any:
    """Draw the final error of each restart, from the best to the worst.

    If the first few points are level, several restarts reached the same error, and more
    restarts would probably gain little.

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

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import SymmetricMinPlusFactorization, plot
    >>> network = nx.florentine_families_graph()
    >>> model = SymmetricMinPlusFactorization(rank=2, random_state=0).fit(network)
    >>> ax = plot.plot_restarts(model)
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
