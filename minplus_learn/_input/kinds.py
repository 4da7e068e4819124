"""The front door: deciding, once, what kind of thing the user passed."""

from enum import Enum, auto
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from .._data.frames import as_frame
from .guesses.edge_frames import is_edge_frame


class Kind(Enum):
    """The containers that readers tell apart."""

    NETWORKX = auto()
    IGRAPH = auto()
    SPARSE = auto()
    FRAME = auto()
    GRAPHS = auto()  # a list of them
    OTHER = auto()  # an array, or whatever NumPy may make one of


class Given(NamedTuple):
    """What the user passed, with its kind."""

    kind: Kind
    data: Any  # a frame is wrapped in a `Frame`

    def is_labelled_graph(self) -> bool:
        """Tell a graph with node labels from a matrix, where either is allowed."""
        if self.kind is Kind.FRAME:
            return is_edge_frame(self.data)
        return self.kind in (Kind.NETWORKX, Kind.IGRAPH)

    def is_graph(self) -> bool:
        """Like `is_labelled_graph`, where a sparse matrix is a graph too."""
        return self.kind is Kind.SPARSE or self.is_labelled_graph()


def identify(X: Any) -> Given:
    """Decide the kind of X, unless that has been done."""
    if isinstance(X, Given):
        return X
    if isinstance(X, nx.Graph):
        return Given(Kind.NETWORKX, X)
    if sparse.issparse(X):
        return Given(Kind.SPARSE, X)
    if _is_igraph(X):
        return Given(Kind.IGRAPH, X)
    if (frame := as_frame(X)) is not None:
        return Given(Kind.FRAME, frame)
    return Given(Kind.GRAPHS if _holds_graphs(X) else Kind.OTHER, X)


def _is_igraph(X: Any) -> bool:
    """Recognise a graph of the igraph library, without importing that."""
    return any(
        (kind.__module__, kind.__name__) == ("igraph", "Graph")
        for kind in type(X).__mro__
    )


def _holds_graphs(X: Any) -> bool:
    is_column = getattr(X, "ndim", 0) == 1 and getattr(X, "dtype", None) == np.dtype("O")
    items = X if is_column or isinstance(X, list | tuple) else ()
    return any(isinstance(item, nx.Graph) or sparse.issparse(item) for item in items)
