"""Recognising a table with a row for each pair, given in place of their matrix."""

from itertools import combinations, islice
from typing import Any

import numpy as np

from .._base.warnings import listed, warn
from .frames import Frame, as_frame
from .names import DESTINATION_WORDS, ORIGIN_WORDS, is_name_of_ids, words_in
from .places import ALIGN

_MOST_NAMED_IDS = 3  # more columns with such names are places, as in id_1, id_2, ...
_MOST_ID_COLUMNS = 8  # whose pairs are tried
_HEAD_ROWS = 64  # enough to rule out most columns
_SURPRISE = 4  # chance would leave no pair of ids repeated once in e ** this tables
_N_ENDS = 2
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


def rectangle_advice(X: Any, values: np.ndarray) -> str:
    """Say what a table that should be square may be, going by its shape and values."""
    n_rows, n_columns = values.shape
    n_id_columns = sum(map(_holds_ids, values.T))
    advice = [_COORDINATES, _TWO_SETS]
    if n_rows < n_columns:
        advice.insert(0, _FOLDS)
    elif n_id_columns >= _N_ENDS:
        advice.insert(0, _pairs_advice(X))
    return " ".join(advice)


def _pairs_advice(X: Any) -> str:
    """Show how to make a matrix of a long table. Only its owner knows its columns."""
    frame = as_frame(X)
    if (np.shape(X) if frame is None else frame.shape)[1] == _N_ENDS:
        return _EDGES
    names = "" if frame is None else f"The columns are {listed(frame.names, most=20)}. "
    in_pandas = "X = pandas.DataFrame(X); " if frame is None else frame.in_pandas()
    return (
        f"{names}If X is a long table of pairs, make a matrix of it first, with pandas: "
        f"{in_pandas}X = X.pivot(index=<from>, columns=<to>, values=<length>); {ALIGN}. "
        "If a pair is listed twice, use pivot_table, which takes the mean. Pairs that "
        "are not listed become NaN, for unknown; if they lie beyond a cut-off, use "
        "X.fillna(numpy.inf)."
    )


def report_long_table(X: Any, *, refuse: bool) -> None:
    """Point out a table with two columns of ids. Ids of text are always refused."""
    if isinstance(X, Frame) and X.shape[0] > X.shape[1]:
        ids = _ids_in_frame(X)
    elif isinstance(X, np.ndarray) and X.ndim == 2 and len(X) > X.shape[1]:
        columns = (column for column in np.asarray(X).T if _holds_ids(column))
        ids = dict(enumerate(islice(columns, _MOST_ID_COLUMNS)))
    else:
        return
    if _are_named_as_ends(list(ids)) or _two_form_a_key(list(ids.values())):
        message = f"Two columns of X look like ids, not lengths. {_pairs_advice(X)}"
        if refuse:
            message += f" {_COORDINATES}"
        if refuse or any(isinstance(column[0], str) for column in ids.values()):
            raise ValueError(message)
        warn(message)


def _ids_in_frame(frame: Frame) -> dict[Any, np.ndarray]:
    columns = (frame.column(k).to_numpy() for k in range(frame.shape[1]))
    named = zip(frame.names, columns, strict=True)
    return {name: column for name, column in named if _holds_ids(column)}


def _holds_ids(column: np.ndarray) -> bool:
    """Tell whether a column begins with text or with whole numbers."""
    head = column[:_HEAD_ROWS]
    if head.dtype.kind == "f":
        return bool(np.all(np.isfinite(head) & (head == np.round(head))))
    return head.dtype.kind in "iu" or all(isinstance(value, str) for value in head)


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
