"""From node labels, in whatever container they come, to row numbers."""

import datetime
from collections.abc import Hashable, Iterable
from contextlib import suppress
from functools import cached_property
from itertools import repeat
from numbers import Integral
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._base.arrays import label_array
from .._base.warnings import listed
from .frames import as_column, labels_in

_SPARSEST_IDS = 8  # integer labels go in an array if they fill one in this many places


class NodeIndex:
    """The position of each label in an array of nodes.

    A ``listing`` holds all the positions in the user's order, if that is another.
    """

    def __init__(self, nodes: np.ndarray, listing: np.ndarray | None = None) -> None:
        self.nodes, self.listing = nodes, listing
        # The nodes of a matrix are 0 to n - 1, and the only ones that are not objects.
        self.numbered = nodes.dtype != object

    @cached_property
    def _by_label(self) -> dict[Hashable, int]:
        return dict(zip(self.nodes.tolist(), range(len(self.nodes)), strict=True))

    @cached_property
    def _by_id(self) -> np.ndarray | None:
        """The position of each small whole number or -1, if all labels are such."""
        n = len(self.nodes)
        if not all(issubclass(kind, Integral) for kind in set(map(type, self.nodes))):
            return None
        if not n or self.nodes.min() < 0 or int(self.nodes.max()) > _SPARSEST_IDS * n:
            return None
        positions = np.full(int(self.nodes.max()) + 1, -1)
        positions[self.nodes.astype(np.intp)] = np.arange(n)
        return positions

    def as_listed(self, values: np.ndarray) -> np.ndarray:
        """Put an array that has a row for each node in the user's order."""
        return values if self.listing is None else values[self.listing]

    def find(self, label: Any) -> int:
        """Return a label's position, or -1."""
        if self.numbered and type(label) is int:
            return label if 0 <= label < len(self.nodes) else -1
        try:
            if not self.numbered:
                position = self._by_label.get(label, -1)
                return position if position >= 0 else self._find_date(label)
            is_whole = isinstance(label, int | np.integer) or (
                not isinstance(label, list)
                and np.ndim(label) == 0
                and int(label) == label
            )
            return int(label) if is_whole and 0 <= label < len(self.nodes) else -1
        except (TypeError, ValueError, OverflowError):
            return -1

    def _find_date(self, label: Any) -> int:
        """Look for a date or a duration under the other types that can hold it."""
        positions = (self._by_label.get(other, -1) for other in _other_types(label))
        return max(positions, default=-1)

    def search(self, labels: np.ndarray) -> np.ndarray:
        """Return the position of each label in a flat array, or -1."""
        if labels.dtype.kind in "iu":
            positions = self.nodes if self.numbered else self._by_id
            if positions is not None:
                known = (labels >= 0) & (labels < len(positions))
                found = np.full(len(labels), -1)
                found[known] = positions[labels[known]]
                return found
        items = labels if labels.dtype.kind in "mM" else labels.tolist()
        if not self.numbered:
            with suppress(TypeError):  # an unhashable label
                looked_up = map(self._by_label.get, items, repeat(-1))
                found = np.fromiter(looked_up, np.intp, len(labels))
                missed = np.flatnonzero(found < 0)
                found[missed] = [self._find_date(items[i]) for i in missed]
                return found
        return np.fromiter(map(self.find, items), np.intp, len(labels))

    def rows(self, X: Any) -> np.ndarray:
        """Like `search`, for any column of labels or None for all. Each must be known."""
        if X is None:
            return self.as_listed(np.arange(len(self.nodes)))
        labels = self.flat_labels(X)
        found = self.search(labels)
        if np.any(found < 0):
            raise ValueError(
                f"Unknown node label {_some(labels[found < 0])}. The graph's labels look "
                f"like {_some(self.nodes[:3])}; check their spelling and type. A node "
                "that is new since the fit needs the later graph: a NodeEmbedding takes "
                "it in update(graph), or in transform(X, graph=graph)."
            )
        return found

    def flat_labels(self, X: Any) -> np.ndarray:
        """Read a list, array, Series or one-column table of labels, known or not."""
        if type(X) is np.ndarray and X.ndim == 1:
            return X
        if (column := as_column(X)) is not None:
            return labels_in(column)
        if sparse.issparse(X) or is_single(X):
            raise TypeError(
                "X must be a list or a column of node labels, not sparse data or a "
                f"single label; got {type(X).__name__}. The graph goes to the "
                "estimator's constructor."
            )
        if isinstance(X, nx.Graph) or not hasattr(X, "__array__"):
            items = list(X)
            kinds = set(map(type, items))
            if kinds == {int}:
                with suppress(OverflowError):
                    return np.array(items, np.int64)
            if not kinds <= {int, str}:
                items = [self._unwrapped(item) for item in items]
            return label_array(items)
        if np.ma.is_masked(X):
            raise ValueError("X has masked entries, which name no node. Drop them.")
        labels = np.asarray(X)
        if self.holds_tuples(labels):
            return label_array(list(map(tuple, labels.tolist())))
        if labels.ndim != 1 and labels.shape[1:] != (1,):
            raise ValueError(
                f"X must be one column of node labels; got shape {labels.shape}. Select "
                "the column, for example with a ColumnTransformer."
            )
        return labels.ravel()

    def holds_tuples(self, labels: np.ndarray) -> bool:
        """Recognise the table that NumPy makes of a list of tuple labels."""
        table = labels.ndim == 2 and len(labels) > 0 and labels.shape[1] > 1
        return table and self.find(tuple(labels[0].tolist())) >= 0

    def _unwrapped(self, item: Any) -> Any:
        """Take the label out of a row of one, unless the row is itself a label."""
        row = isinstance(item, list | tuple | np.ndarray) and len(item) == 1
        return item[0] if row and self.find(item) < 0 else item


def fitted_positions(fitted: np.ndarray, index: NodeIndex) -> np.ndarray:
    """Find the nodes of a fit in a later version of its graph, with -1 for lost ones."""
    found = index.search(fitted)
    if np.all(found < 0):
        raise ValueError(
            f"The graph has none of the fitted nodes, such as {_some(fitted[:3])}. Check "
            "the spelling and type of its labels, or fit again."
        )
    return found


def _other_types(label: Any) -> list[Any]:
    """List the same date or duration as NumPy and the standard library spell it."""
    if isinstance(label, datetime.date) and getattr(label, "tzinfo", None) is None:
        exact: Any = np.datetime64(label.isoformat())
    elif isinstance(label, np.datetime64 | np.timedelta64):
        exact = label
    else:
        return []
    units = ["us", "D"] if exact.dtype.kind == "M" else ["us"]
    rounded = (exact.astype(f"{exact.dtype.kind}8[{unit}]") for unit in units)
    return [exact, *(value.item() for value in rounded if value == exact)]


def is_single(X: Any) -> bool:
    container = isinstance(X, Iterable) or hasattr(X, "__array__")
    return not container or isinstance(X, str | bytes | np.generic)


def _some(labels: np.ndarray) -> str:
    return listed(labels.tolist())
