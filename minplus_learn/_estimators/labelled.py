"""What the estimators share whose X holds node labels."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import label_array
from .._data.frames import row_labels
from .._data.labels import NodeIndex, is_single
from .._graph.structure import Network
from .._graph.table import check_table_size
from .._input.network import read_network
from .base import MinPlusEstimator, with_index


class LabelledEstimator(MinPlusEstimator):
    """Finds its nodes by their labels."""

    nodes_: np.ndarray

    def _index_nodes(self, nodes: np.ndarray) -> NodeIndex:
        self.nodes_, self._index = nodes, NodeIndex(nodes)
        return self._index

    def _node_index(self) -> NodeIndex:
        if "nodes_" not in self.__dict__:  # scikit-learn's check is slow for one pair
            check_is_fitted(self)
        return self._index

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "nodes_" in state:
            self._index_nodes(self.nodes_)


class GraphEstimator(TransformerMixin, LabelledEstimator):
    """Has a graph as a parameter, which its clones share.

    ``nodes_`` is in the graph's order. The model numbers the nodes as the index does, by
    their labels, so that no result depends on that order.
    """

    graph: Any
    _reading: dict[str, Any]  # the arguments with which the fit read the graph
    _listing: np.ndarray | None  # the model's number for each of `nodes_`, or None
    _fitted_names = "nodes_ _listing _model _n_features_out _reading"

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Keep `fit_transform` out of scikit-learn's wrapper, which demands an X."""
        own = vars(cls).get("fit_transform")
        super().__init_subclass__(**kwargs)
        if own is not None:
            cls.fit_transform = own

    def _take_nodes(self, network: Network) -> NodeIndex:
        self._index = NodeIndex(network.nodes, network.listing)
        self.nodes_, self._listing = self._index.as_listed(network.nodes), network.listing
        return self._index

    def _index_nodes(self, nodes: np.ndarray) -> NodeIndex:
        by_number = nodes
        if self._listing is not None:
            by_number = np.empty_like(nodes)
            by_number[self._listing] = nodes
        self.nodes_, self._index = nodes, NodeIndex(by_number, self._listing)
        return self._index

    def _table_axes(self, X: Any, Y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Find the rows and the columns of `pairwise_distances`."""
        index = self._node_index()
        sources = index.rows(X)
        targets = sources if Y is None else index.rows(Y)
        check_table_size(len(sources), len(targets), "Ask for a block at a time.")
        return sources, targets

    def _read_unchanged_graph(self) -> Network:
        if self.graph is None:
            raise ValueError(
                "This needs the graph, which has been dropped. Give it back with "
                "set_params(graph=graph)."
            )
        network = read_network(self.graph, **self._reading)
        found = self._node_index().search(network.nodes)
        if not np.array_equal(found, np.arange(len(self.nodes_))):
            raise ValueError("The graph's nodes have changed since the fit. Fit again.")
        return network

    def _with_index_of(self, X: Any, values: np.ndarray) -> Any:
        """Carry a Series' index to pandas output, which scikit-learn 1.6 does not."""
        return with_index(self, values, row_labels(X))

    def __sklearn_clone__(self) -> Self:
        """Share the graph, which may be large and is never changed."""
        blank = self._unfitted()
        blank.graph = None
        cloned = MinPlusEstimator.__sklearn_clone__(blank)
        cloned.graph = self.graph
        return cloned

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.string = True
        tags.input_tags.categorical = True
        tags.input_tags.two_d_array = False
        tags.transformer_tags.preserves_dtype = []
        return tags


def measure_pairs(
    index: NodeIndex, u: Any, v: Any, measure: Callable[..., np.ndarray]
) -> Any:
    """Pair labels as `distance` says, and apply ``measure`` to their positions."""
    first, last = _locate(index, u), _locate(index, v)
    try:
        first, last = np.broadcast_arrays(first, last)
    except ValueError:
        raise ValueError(
            "u and v must have the same length, or one must be a single label; got "
            f"shapes {first.shape} and {last.shape}. For a table, use pairwise_distances."
        ) from None
    n_rows = len(first) if first.ndim else 1
    check_table_size(n_rows, math.prod(first.shape[1:]), "Ask for a block at a time.")
    lengths = measure(first.ravel(), last.ravel())
    return lengths.reshape(first.shape) if first.ndim else float(lengths[0])


def _locate(index: NodeIndex, labels: Any) -> np.ndarray:
    """Find one label, a column of them, or an array of any shape."""
    if labels is None or is_single(labels) or index.find(labels) >= 0:
        return index.rows(label_array([labels])).reshape(())
    if type(labels) is np.ndarray and not index.holds_tuples(labels):
        return index.rows(labels.ravel()).reshape(labels.shape)
    return index.rows(labels)
