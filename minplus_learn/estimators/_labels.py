"""From node labels, in whatever container they come, to row numbers."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from ..graph._network import label_array


class NodeIndex:
    """The position of each label in an array of nodes."""

    def __init__(self, nodes: np.ndarray) -> None:
        self.nodes = nodes
        numbered = nodes.dtype != object  # 0 to n - 1, the nodes of a matrix
        self.table = None if numbered else {node: i for i, node in enumerate(nodes)}

    def find(self, label: Any) -> int:
        """Return a label's position, or -1."""
        if not isinstance(label, Hashable):
            return -1
        try:
            if self.table is not None:
                return self.table.get(label, -1)
            return (
                int(label) if int(label) == label and 0 <= label < len(self.nodes) else -1
            )  # type: ignore
        except (TypeError, ValueError, OverflowError):
            return -1

    def positions(self, labels: np.ndarray) -> np.ndarray:
        """Return the position of each label, and name the unknown ones in an error."""
        found = self.search(labels)
        if np.any(found < 0):
            raise ValueError(
                f"Unknown node label {_some(labels[found < 0])}. The graph's labels look "
                f"like {_some(self.nodes[:3])}; check their spelling and type."
            )
        return found

    def search(self, labels: np.ndarray) -> np.ndarray:
        """Return the position of each label, or -1."""
        if self.table is None and labels.dtype.kind in "iu":
            known = (labels >= 0) & (labels < len(self.nodes))
            return np.where(known, labels.astype(np.intp), -1)
        items = labels if labels.dtype.kind in "mM" else labels.tolist()
        return np.fromiter(map(self.find, items), np.intp, len(labels))

    def column(self, X: Any) -> np.ndarray:
        """Flatten a list, array, Series or one-column table of labels."""
        if sparse.issparse(X) or isinstance(X, str | bytes) or not _is_container(X):
            raise TypeError(
                f"X must be a list or a column of node labels, not sparse data or a single "
                f"label; got {type(X).__name__}. The graph goes to NodeEmbedding(graph)."
            )
        if not hasattr(X, "__array__"):
            return label_array([self._unwrapped(item) for item in X])
        if np.ma.is_masked(X):
            raise ValueError("X has masked entries, which name no node. Drop them.")
        labels = np.asarray(X)
        if labels.ndim == 1 or labels.shape[1:] == (1,):
            return labels.ravel()
        # NumPy and scikit-learn turn a list of tuple labels into a table.
        if labels.ndim == 2 and len(labels) and self.find(tuple(labels[0].tolist())) >= 0:
            return label_array(list(map(tuple, labels.tolist())))
        raise ValueError(
            f"X must be one column of node labels; got shape {labels.shape}. Select the "
            "column, for example with a ColumnTransformer."
        )

    def _unwrapped(self, item: Any) -> Any:
        """Take the label out of a row of one, unless the row is itself a label."""
        row = isinstance(item, list | tuple | np.ndarray) and len(item) == 1
        return item[0] if row and self.find(item) < 0 else item


def _is_container(X: Any) -> bool:
    return isinstance(X, Iterable) or hasattr(X, "__array__")


def _some(labels: np.ndarray) -> str:
    shown = ", ".join(map(repr, labels[:5].tolist()))
    return shown if len(labels) <= 5 else f"{shown} and {len(labels) - 5} more"


def fitted_positions(fitted: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Find the nodes of a fit among those of a graph that may have grown since."""
    found = NodeIndex(nodes).search(fitted)
    if np.any(found < 0):
        raise ValueError(
            f"The graph lacks node {_some(fitted[found < 0])}, which the model was fitted "
            "on. Pass a graph that contains every fitted node, or fit again."
        )
    return found
