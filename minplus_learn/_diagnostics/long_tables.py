"""Recognising a row for each pair or for each event, given in place of a matrix."""

from collections.abc import Hashable
from itertools import combinations
from numbers import Real
from typing import NoReturn

import numpy as np

from .._base.warnings import listed, warn
from .._data.matrix import Matrix
from .._data.words import DESTINATION_WORDS, ORIGIN_WORDS, is_name_of_ids, words_in

ALIGN = "labels = X.index.union(X.columns); X = X.reindex(index=labels, columns=labels)"
"""The code that gives a frame the same labels on both axes."""

_MOST_NAMED_IDS = 3  # more columns with such names are places, as in id_1, id_2, ...
_MOST_ID_COLUMNS = 8  # whose pairs are tried
_HEAD_ROWS = 64  # enough to rule out most columns
_SURPRISE = 4  # chance would leave no pair of ids repeated once in e ** this tables
_N_ENDS = 2
_LOG_WORDS = (  # in the names of a log's columns of steps, of runs and of times
    {"step", "task", "job", "activity", "name"},
    {"run", "case", "build", "pipeline"},
    {"start", "started", "end", "completed", "finished", "timestamp"},
)

_TWO_IDS = "Two columns of X look like ids, not lengths."
_LOG = (
    "X looks like a log with a row for each step of each run. To find what its steps "
    "wait for, use minplus_learn.CriticalPathAnalysis().fit(log)."
)
_COORDINATES = (
    "If each row holds the coordinates or the features of a point, pass "
    "sklearn.metrics.pairwise_distances(X), or for many points use "
    'NodeEmbedding(sklearn.neighbors.kneighbors_graph(X, 10, mode="distance"), '
    "directed=False)."
)
_EDGES = "If each row is an edge, pass networkx.Graph(numpy.asarray(X).tolist())."
_FOLDS = (
    "In cross-validation, scikit-learn cuts both axes of a square matrix only if this "
    "estimator is the first step of its Pipeline. Make it that step, and not part of a "
    "FeatureUnion."
)
_TWO_SETS = (
    "If the rows and the columns are two different sets of places, use "
    "MinPlusFactorization."
)


def warn_if_long_table(X: Matrix) -> None:
    """Point out a table with two columns of ids."""
    if _is_long_table(X):
        warn(f"{_TWO_IDS} {_pairs_advice(X)}")


def refuse_long_table(X: Matrix) -> None:
    """Like `warn_if_long_table`, where the ids cannot be meant as lengths."""
    if _is_long_table(X):
        points = f" {_COORDINATES}" if X.values.dtype.kind == "f" else ""
        raise ValueError(f"{_TWO_IDS} {_pairs_advice(X)}{points}")


def refuse_not_square(X: Matrix) -> NoReturn:
    """Say what a table that should be square may be, going by its shape and values."""
    n_rows, n_columns = shape = X.values.shape
    advice = [_COORDINATES, _TWO_SETS]
    if n_rows < n_columns:
        advice.insert(0, _FOLDS)
    elif len(_id_columns(X)) >= _N_ENDS:
        advice.insert(0, _pairs_advice(X))
    problem = f"X must be a square matrix of distances; got shape {shape}."
    raise ValueError(" ".join([problem, *advice]))


def warn_if_log(X: Matrix) -> None:
    """Point out a log of runs that was given as a table of numbers."""
    if _is_log(X):
        warn(_LOG)


def refuse_log(X: Matrix) -> None:
    """Like `warn_if_log`, for a table that holds more than numbers."""
    if _is_log(X):
        raise ValueError(_LOG)


def _is_log(X: Matrix) -> bool:
    words = list(map(words_in, X.columns))
    has_each = all(any(own & wanted for own in words) for wanted in _LOG_WORDS)
    if len(words) < len(_LOG_WORDS) or not has_each:
        return False
    steps = (X.values[:, k] for k, own in enumerate(words) if own & _LOG_WORDS[0])
    return any(2 * len(set(column.tolist())) <= len(column) for column in steps)


def _pairs_advice(X: Matrix) -> str:
    """Show how to make a matrix of a long table. Only its owner knows its columns."""
    if len(X.columns) == _N_ENDS:
        return _EDGES
    names = f"The columns are {listed(X.columns, most=20)}. "
    return (
        f"{'' if isinstance(X.columns, range) else names}If X is a long table of pairs, "
        f"make a matrix of it first, with pandas: {X.to_pandas}X = X.pivot(index=<from>, "
        f"columns=<to>, values=<length>); {ALIGN}. If a pair is listed twice, use "
        "pivot_table, which takes the mean. Pairs that are not listed become NaN, for "
        "unknown; if they lie beyond a cut-off, use X.fillna(numpy.inf)."
    )


def _is_long_table(X: Matrix) -> bool:
    if len(X.rows) <= len(X.columns):
        return False
    ids = _id_columns(X)
    return _are_named_as_ends(list(ids)) or _two_form_a_key(list(ids.values()))


def _id_columns(X: Matrix) -> dict[Hashable, np.ndarray]:
    named = zip(X.columns, X.values.T, strict=True)
    return {name: column for name, column in named if _holds_ids(column)}


def _holds_ids(column: np.ndarray) -> bool:
    """Tell whether a column begins with text or with whole numbers."""
    head = column[:_HEAD_ROWS].tolist()
    is_text = all(isinstance(value, str) for value in head)
    return is_text or all(isinstance(value, Real) and value % 1 == 0 for value in head)


def _are_named_as_ends(names: list) -> bool:
    words = list(map(words_in, names))
    n_first = sum(bool(own & ORIGIN_WORDS) for own in words)
    n_second = sum(bool(own & DESTINATION_WORDS) for own in words)
    n_ids = sum(map(is_name_of_ids, names))
    return n_first == n_second == 1 or 2 <= n_ids <= _MOST_NAMED_IDS


def _two_form_a_key(columns: list[np.ndarray]) -> bool:
    """Look for two columns whose values repeat, though no pair of their values does."""
    numbered = [_numbered(column) for column in columns[:_MOST_ID_COLUMNS]]
    pairs = list(combinations(numbered, 2))
    for first, second in pairs:
        n, counts = len(first), [np.bincount(first), np.bincount(second)]
        chance_repeats = np.prod([c @ c / n for c in counts]) / 2
        could_be_distinct = len(counts[0]) * len(counts[1]) >= n
        both_repeat = all(1 < len(c) <= n // 2 + 1 for c in counts)
        is_surprising = chance_repeats > _SURPRISE + np.log(len(pairs))
        is_candidate = could_be_distinct and both_repeat and is_surprising
        if is_candidate and len(np.unique(first * n + second)) == n:
            return True
    return False


def _numbered(column: np.ndarray) -> np.ndarray:
    sortable = column.astype(str) if column.dtype == object else column
    return np.unique(sortable, return_inverse=True)[1]
