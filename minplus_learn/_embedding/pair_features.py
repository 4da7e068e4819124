"""Features of pairs of nodes, for predicting links."""

from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import row_blocks
from .._base.parameters import require
from .._base.warnings import warn
from .._estimators.base import StoredEstimator, all_or_nothing
from .._input.pairs import check_pair_columns, read_pairs, remember_pair_columns
from .estimator import NodeEmbedding
from .model import GraphModel

_MOSTLY = 0.5
_GAP_NAMES = ["manhattan", "euclidean", "chebyshev"]
_UNDIRECTED_NAMES = ["distance", "mean_leg_sum", "mean_leg_gap", "smoothed_leg_sum"]
_DIRECTED_NAMES = [
    "distance",
    "reverse_distance",
    "source_mean_leg",
    "target_mean_leg",
    "source_smoothed_leg",
    "target_smoothed_leg",
]


class PairFeatures(TransformerMixin, StoredEstimator):
    r"""Describe pairs of nodes by a few numbers, for predicting links.

    X has two columns of node labels. Remove the links that you train and test on from the
    embedding's graph first. Otherwise their ends are close merely because the edge is
    there, and a classifier learns nothing about missing links.

    The features come from a `NodeEmbedding`, which learns each node's distances, or
    *legs*, to a few points of the graph called *waypoints*. A node with a long mean leg
    lies far from the rest of the graph.

    ========================= ===========================================================
    feature                   meaning
    ========================= ===========================================================
    distance                  the estimate from `NodeEmbedding.distance`, or a large
                              finite number if there is no path
    mean_leg_sum              the sum of the two nodes' mean legs
    mean_leg_gap              the absolute difference between their mean legs
    smoothed_leg_sum          the sum of their mean legs after the embedding's
                              ``smoothing``, which mixes in the neighbours' legs
    legs_manhattan,           three distances between the two nodes' rows of
    legs_euclidean,           ``NodeEmbedding.embedding_``
    legs_chebyshev
    features_manhattan, ...   the same three distances between their rows of
                              `NodeEmbedding.transform`
    ========================= ===========================================================

    In an undirected graph, the order of the two nodes does not matter. A directed graph
    also gets ``reverse_distance``. In place of the two sums and the gap, it gets a
    separate value for each node, such as ``source_mean_leg`` and ``target_mean_leg``.

    This transformer learns nothing beyond the embedding. If A holds the legs to the
    waypoints and B holds the legs from them, the distance between two different nodes is

    .. math:: \hat{d}(u, v) = \min_k (A_{uk} + B_{vk})

    Read more in the :doc:`guide </guide/features>`.

    .. versionadded:: 1.1

    Parameters
    ----------
    embedding : NodeEmbedding
        The embedding of the nodes. It is cloned and fitted once, and serves both columns
        of X. ``lengths="walk"`` suits predicting links.

    Attributes
    ----------
    embedding_ : NodeEmbedding
        The fitted clone.
    n_features_in_ : int
        Always 2.
    feature_names_in_ : ndarray of shape (2,)
        The names of the columns seen in `fit`, if both were strings.

    References
    ----------
    .. [1] J. Hook, "Min-plus algebraic low rank matrix approximation: a new method for
       revealing structure in networks", 2017. arXiv:1708.06552.

    Examples
    --------
    >>> import networkx as nx
    >>> from minplus_learn import NodeEmbedding, PairFeatures
    >>> embedding = NodeEmbedding(nx.les_miserables_graph(), 4, lengths="walk")
    >>> pairs = [("Valjean", "Marius"), ("Napoleon", "Gavroche")]
    >>> PairFeatures(embedding).fit_transform(pairs).shape
    (2, 10)
    """

    _fitted_names = "embedding_ n_features_in_ feature_names_in_ _columns"

    def __init__(self, embedding: NodeEmbedding) -> None:
        self.embedding = embedding

    @all_or_nothing
    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Embed every node of the graph.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2), default=None
            Pairs of node labels. They are checked, and otherwise ignored.
        y : array-like of shape (n_pairs,), default=None
            Whether each pair is a link. It is used only to warn you if most of the links
            are still edges of the embedding's graph.

        Returns
        -------
        self
            The fitted estimator.
        """
        valid = isinstance(self.embedding, NodeEmbedding)
        require(valid, "embedding", self.embedding, "a NodeEmbedding")
        self.embedding_ = clone(self.embedding).fit()
        if X is not None:
            first, second = map(self.embedding_._node_index().rows, read_pairs(X))
            self._warn_of_leak(first, second, y)
        remember_pair_columns(self, X)
        return self

    def _warn_of_leak(self, u: np.ndarray, v: np.ndarray, y: Any) -> None:
        """Warn if the pairs of just one of two classes are mostly edges."""
        classes = np.empty(0) if y is None else np.unique(y)
        record = self.embedding_._recorded_edges()
        if len(classes) != 2 or np.size(y) != len(u) or record is None:
            return
        is_edge = record.holds(u, v)
        shares = sorted(is_edge[np.ravel(y) == label].mean() for label in classes)
        if shares[0] < _MOSTLY < shares[1]:
            warn(
                f"{shares[1]:.0%} of the positive pairs are edges of the embedding's "
                "graph. The ends of an edge are always close, so scores will look far "
                "better than they are on unseen links. Remove the pairs that you train "
                "and test on from the graph first, as in the example predict_links.py."
            )

    def update(self, graph: Any) -> Self:
        """Update the embedding for a later graph, as `NodeEmbedding.update` does.

        .. versionadded:: 1.2

        Parameters
        ----------
        graph : networkx graph, sparse matrix or data frame of edges
            The whole later graph. The fitted ``embedding_`` is updated, and the parameter
            ``embedding`` keeps its old graph.

        Returns
        -------
        self
            The estimator, which is unchanged if an error is raised.
        """
        check_is_fitted(self)
        self.embedding_.update(graph)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the features of some pairs.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            Pairs of node labels.

        Returns
        -------
        ndarray of shape (n_pairs, 10) or (n_pairs, 12)
            Finite features, named by `get_feature_names_out`.
        """
        check_is_fitted(self)
        model = self.embedding_._embedding().model
        check_pair_columns(self, X, model.directed)
        first, second = map(self.embedding_._node_index().rows, read_pairs(X))
        features = np.empty((len(first), len(self.get_feature_names_out())))
        for pairs in row_blocks(len(first), model.features.shape[1]):
            features[pairs] = self._describe(model, first[pairs], second[pairs])
        return features

    def _describe(self, model: GraphModel, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        features = self.embedding_._embedding().features
        smoothed, output = features.legs(model), self.embedding_._fitted_output()
        own_u, own_v = (model.mean_legs(model.features, end) for end in (u, v))
        around_u, around_v = (model.mean_legs(smoothed, end) for end in (u, v))
        columns = [np.minimum(model.distances(u, v), model.far)]
        if model.directed:
            columns.append(np.minimum(model.distances(v, u), model.far))
            columns += [own_u, own_v, around_u, around_v]
        else:
            columns += [own_u + own_v, np.abs(own_u - own_v), around_u + around_v]
        columns += _gaps(model.features[u], model.features[v])
        columns += _gaps(*(features.of(model, end, output) for end in (u, v)))
        return np.column_stack(columns)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns of `transform`.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Ignored.

        Returns
        -------
        ndarray of str
            The names of the features, which `PairFeatures` describes.
        """
        check_is_fitted(self)
        model = self.embedding_._embedding().model
        names = _DIRECTED_NAMES if model.directed else _UNDIRECTED_NAMES
        gaps = [f"{rows}_{gap}" for rows in ("legs", "features") for gap in _GAP_NAMES]
        return np.array(names + gaps, object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = tags.input_tags.categorical = True
        tags.transformer_tags.preserves_dtype = []
        return tags


def _gaps(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    gaps = np.abs(first - second)
    return [gaps.sum(axis=1), np.linalg.norm(gaps, axis=1), gaps.max(axis=1)]
