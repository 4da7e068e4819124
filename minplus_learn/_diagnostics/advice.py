"""All the advice on each kind of input, in the order in which it is given."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.log import Log
from .._data.matrix import Matrix
from .._graph.csr import edge_tails
from .._graph.structure import Network
from .logs import warn_if_nested, warn_of_twin_labels, warn_of_wild_runs
from .long_tables import warn_if_log, warn_if_long_table
from .similarities import warn_if_similarities, warn_of_zero_lengths
from .thin_data import warn_if_thin, warn_of_blank_rows
from .wild_values import warn_of_wild_values
from .zeros import warn_of_misplaced_zeros

_SHARE_THAT_HUBER_BEARS = 0.05  # up to this share of wild values gets no warning


class Fit(NamedTuple):
    """What the advice on a factorization's input depends on."""

    rank: int
    is_robust: bool
    sign: int = 1  # of the semiring
    has_penalty: bool = False


def advise_on_graph(network: Network, *, for_features: bool = False) -> None:
    """Advise on the lengths of edges. Zeros harm features, but not exact distances."""
    if network.strengths is not None or network.lengths.dtype != float:
        return
    tails, heads = edge_tails(network.lengths), network.lengths.indices
    once = np.flatnonzero(network.directed | (tails < heads))

    def name_edge(row: int, _: int) -> tuple:
        return tuple(network.nodes[[tails[once[row]], heads[once[row]]]].tolist())

    lengths = network.lengths.data[once, None]
    fix = "If it marks a closed direction or no route, remove those edges."
    warn_of_wild_values(lengths, "The edges have", name_edge, fix, may_be_short=True)
    if for_features:
        warn_of_zero_lengths(network)


def advise_on_matrix(X: Matrix, usable: np.ndarray, fit: Fit) -> None:
    """Advise on a matrix to factorize, of which the fit will see ``usable``."""
    X = _guarded(X)
    warn_if_long_table(X)
    _warn_of_wild_distances(X, fit)
    if fit.sign > 0:
        warn_of_misplaced_zeros(X)
    remedy = "Set alpha, from about 0.02 to 1, or lower the rank."
    remedy_if_any = None if fit.has_penalty else remedy
    warn_if_thin(_read_only(usable), fit.rank, X.rows, X.columns, remedy_if_any)


def advise_on_distances(
    X: Matrix, usable: np.ndarray, network: Network | None, fit: Fit
) -> None:
    """Like `advise_on_matrix`, for symmetric distances, which may be those of a graph."""
    if network is not None:
        advise_on_graph(network, for_features=True)
        return
    X, usable = _guarded(X), _read_only(usable)
    _warn_of_wild_distances(X, fit)
    warn_of_misplaced_zeros(X)
    warn_if_similarities(usable)
    remedy = "Lower the rank, or use MinPlusFactorization with alpha above 0."
    warn_if_thin(usable, fit.rank, X.rows, None, remedy)


def advise_on_new_rows(
    X: Matrix, network: Network | None, fit: Fit, *, for_features: bool
) -> None:
    """Advise on the rows that a fitted factorization transforms or scores."""
    X = _guarded(X)
    if network is not None:
        advise_on_graph(network, for_features=True)
    _warn_of_wild_distances(X, fit)
    if for_features:
        warn_of_blank_rows(X.values, X.rows)


def advise_on_gappy_table(X: Matrix) -> None:
    """Advise on a table to complete. Its values are judged later, against the model."""
    warn_if_long_table(_guarded(X))


def advise_on_regression(X: Matrix, rows: np.ndarray, Y: np.ndarray, sign: int) -> None:
    """Advise on routes, and on the targets of those of their ``rows`` that count."""
    X = _guarded(X)
    warn_if_log(X)
    warn_of_wild_values(X.values, "X has", X.cell, _placeholder_fix(sign))
    fix = "drop those rows" if Y.shape[1] == 1 else "replace it with NaN"
    advice = f"If it stands for no route or for an unknown value, {fix}."
    warn_of_wild_values(_read_only(Y), "y has", lambda i, _: X.rows[rows[i]], advice)


def advise_on_targets(X: Matrix, rows: np.ndarray, Y: np.ndarray, norm: float) -> None:
    """Advise on a regression with a rank. Its columns of X have no common unit."""
    fix = "If it is a placeholder, drop its row. If it is an outlier, pass norm=1."
    for y in _read_only(Y).T if norm > 1 else []:
        warn_of_wild_values(y[:, None], "y has", lambda i, _: X.rows[rows[i]], fix)


def advise_on_log(log: Log, tolerance: float | None = None) -> None:
    """Advise on a log. A fit passes the tolerance of its clock, and gets more advice."""
    log = log._replace(starts=_read_only(log.starts), ends=_read_only(log.ends))
    warn_of_wild_runs(log)
    if tolerance is not None:
        warn_of_twin_labels(log)
        warn_if_nested(log, tolerance)


def _warn_of_wild_distances(X: Matrix, fit: Fit) -> None:
    fix, harmless_share = _placeholder_fix(fit.sign), _SHARE_THAT_HUBER_BEARS
    if not fit.is_robust:
        fix += ' If it is an error of measurement, pass loss="huber".'
        harmless_share = 0
    warn_of_wild_values(X.values, "X has", X.cell, fix, harmless_share)


def _placeholder_fix(sign: int) -> str:
    infinity = "inf" if sign > 0 else "-inf"
    return f"If it stands for no route, replace it with {infinity}; if unknown, with NaN."


def _guarded(X: Matrix) -> Matrix:
    return replace(X, values=_read_only(X.values))


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
