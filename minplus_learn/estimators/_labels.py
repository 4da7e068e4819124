"""From node labels, in whatever container they come, to row numbers."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from .._warnings import listed
from ..graph._edges import label_array


class NodeIndex(NamedTuple):
    """The position of each label in an array of nodes."""

    nodes: np.ndarray
    table: dict[Hashable, int] | None  # None for the nodes of a matrix, 0 to n - 1

    def find(self, label: Any) -> int:
        """Return a label's position, or -1."""
        try:
            if self.table is not None:
                return self.table.get(label, -1)
            whole = np.ndim(label) == 0 and int(label) == label
            return int(label) if whole and 0 <= label < len(self.nodes) else -1
        except (TypeError, ValueError, OverflowError):
            return -1

    def search(self, labels: np.ndarray) -> np.ndarray:
        """Return the position of each label in a flat array, or -1."""
        if self.table is None and labels.dtype.kind in "iu":
            known = (labels >= 0) & (labels < len(self.nodes))
            return np.where(known, labels.astype(np.intp), -1)
        items = labels if labels.dtype.kind in "mM" else labels.tolist()
        return np.fromiter(map(self.find, items), np.intp, len(labels))

    def positions(self, labels: np.ndarray) -> np.ndarray:
        """Like `search`, but an unknown label is an error that names it."""
        found = self.search(labels)
        if np.any(found < 0):
            raise ValueError(
                f"Unknown node label {_some(labels[found < 0])}. The graph's labels look "
                f"like {_some(self.nodes[:3])}; check their spelling and type."
            )
        return found

    def rows(self, X: Any) -> np.ndarray:
        """Find a list, array, Series or one-column table of labels. None is all."""
        if X is None:
            return np.arange(len(self.nodes))
        if sparse.issparse(X) or _is_single(X):
            raise TypeError(
                "X must be a list or a column of node labels, not sparse data or a "
                f"single label; got {type(X).__name__}. The graph goes to "
                "NodeEmbedding(graph)."
            )
        if isinstance(X, nx.Graph) or not hasattr(X, "__array__"):
            return self.positions(label_array([self._unwrapped(item) for item in X]))
        if np.ma.is_masked(X):
            raise ValueError("X has masked entries, which name no node. Drop them.")
        labels = np.asarray(X)
        if self._holds_tuples(labels):
            return self.positions(label_array(list(map(tuple, labels.tolist()))))
        if labels.ndim != 1 and labels.shape[1:] != (1,):
            raise ValueError(
                f"X must be one column of node labels; got shape {labels.shape}. Select "
                "the column, for example with a ColumnTransformer."
            )
        return self.positions(labels.ravel())

    def pairs(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Find the two columns of a table of labels, or of a list of pairs."""
        expected = "X must have two columns of node labels, a row for each pair"
        if sparse.issparse(X) or _is_single(X):
            raise TypeError(f"{expected}, and not be sparse; got {type(X).__name__}.")
        if np.ma.is_masked(X):
            raise ValueError("X has masked entries, which name no node. Drop them.")
        if hasattr(X, "iloc") and X.ndim == 2:  # each column keeps its own type
            columns = [X.iloc[:, k] for k in range(X.shape[1])]
        elif hasattr(X, "columns"):
            columns = [X[name] for name in X.columns]
        elif hasattr(X, "__array__") and np.asarray(X).ndim > 1:
            columns = list(np.asarray(X).swapaxes(0, 1))
        else:
            rows = list(X)
            if any(_is_single(row) or len(row) != 2 for row in rows):
                raise ValueError(f"{expected}; got a row that is no pair.")
            columns = [[row[0] for row in rows], [row[1] for row in rows]]
        if len(columns) != 2:
            raise ValueError(f"{expected}; got {len(columns)} column(s).")
        return self.rows(columns[0]), self.rows(columns[1])

    def locate(self, labels: Any) -> np.ndarray:
        """Like `rows`, but also for one label, or for an array of any shape."""
        if labels is None or _is_single(labels) or self.find(labels) >= 0:
            return self.positions(label_array([labels])).reshape(())
        if type(labels) is np.ndarray and not self._holds_tuples(labels):
            return self.positions(labels.ravel()).reshape(labels.shape)
        return self.rows(labels)

    def _holds_tuples(self, labels: np.ndarray) -> bool:
        """Recognise the table that NumPy makes of a list of tuple labels."""
        table = labels.ndim == 2 and len(labels) > 0 and labels.shape[1] > 1
        return table and self.find(tuple(labels[0].tolist())) >= 0

    def _unwrapped(self, item: Any) -> Any:
        """Take the label out of a row of one, unless the row is itself a label."""
        row = isinstance(item, list | tuple | np.ndarray) and len(item) == 1
        return item[0] if row and self.find(item) < 0 else item


def index_nodes(nodes: np.ndarray) -> NodeIndex:
    """Index the nodes of a `Network`."""
    numbered = nodes.dtype != object
    return NodeIndex(
        nodes, None if numbered else {node: i for i, node in enumerate(nodes)}
    )


def fitted_positions(fitted: np.ndarray, index: NodeIndex) -> np.ndarray:
    """Find the nodes of a fit in a later version of its graph, with -1 for lost ones."""
    found = index.search(fitted)
    if np.all(found < 0):
        raise ValueError(
            f"The graph has none of the fitted nodes, such as {_some(fitted[:3])}. Check "
            "the spelling and type of its labels, or fit again."
        )
    return found


def _is_single(X: Any) -> bool:
    container = isinstance(X, Iterable) or hasattr(X, "__array__")
    return not container or isinstance(X, str | bytes | np.generic)


def _some(labels: np.ndarray) -> str:
    return listed(labels.tolist())
