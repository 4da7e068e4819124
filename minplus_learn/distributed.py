"""Node features for a graph that no single machine holds, through Dask.

It needs the ``dask`` extra. Dask is imported only when `embed` is called.
"""

from collections.abc import Hashable
from typing import Any

from ._base.parameters import require
from ._embedding.estimator import NodeEmbedding

__all__ = ["embed"]


def embed(
    edges: Any,
    rank: int = 8,
    *,
    lengths: str = "given",
    weight: Hashable = "weight",
    smoothing: int | str = "auto",
    n_landmarks: int | str = "auto",
    output: str = "distance",
    random_state: Any = None,
    verbose: int = 0,
) -> Any:
    """Compute features for every node of a graph, from a Dask frame of its edges.

    No single process holds the whole graph, all the labels or all the features. The work
    runs on the current Dask client, or on Dask's local threads if there is none. When the
    function returns, the features have been computed and are held by the workers.

    The model is that of `~minplus_learn.NodeEmbedding`. A node's features are its
    distances to a few *waypoints*, which are points that many shortest paths pass close
    to. Only the parameters below can be set, and the direction of edges is ignored.

    Read more in the :doc:`guide </guide/dask>`.

    .. versionadded:: 1.2

    Parameters
    ----------
    edges : dask.dataframe.DataFrame
        A row for each edge, with the columns "source" and "target". The ids must be
        numbers in both columns, or text in both.
    rank : int, default=8
        Number of waypoints, and so of features.
    lengths : {"given", "walk", "overlap"}, default="given"
        Whether a weight is a length or a strength, as in ``NodeEmbedding``.
    weight : str or None, default="weight"
        The column of weights. With None, every edge has weight 1.
    smoothing : int or "auto", default="auto"
        Number of rounds in which each node's features move toward those of its
        neighbours, as in ``NodeEmbedding``.
    n_landmarks : int or "auto", default="auto"
        Number of sampled nodes from which true distances are computed, as in
        ``NodeEmbedding``.
    output : {"distance"}, default="distance"
        Affinities and profiles need ``NodeEmbedding``.

        .. versionadded:: 1.5
    random_state : int, RandomState or None, default=None
        The same seed gives the same features, whatever the number of workers and however
        ``edges`` is partitioned.
    verbose : int or bool, default=0
        Whether to show progress bars.

    Returns
    -------
    dask.dataframe.DataFrame
        A row for each node, in no useful order. The column "node" has its label, and
        "nodeembedding0", "nodeembedding1" and so on have its features, as float32.

    Raises
    ------
    ValueError
        If the graph is more than about 100 edges across, as a road map is. Each edge on a
        path costs a round of messages between the workers, so use ``NodeEmbedding`` for
        such a graph.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> import networkx as nx
    >>> from minplus_learn.distributed import embed
    >>> edges = dd.from_pandas(nx.to_pandas_edgelist(nx.karate_club_graph()), 1)
    >>> features = embed(edges, rank=2, lengths="overlap", random_state=0).compute()
    >>> len(features), list(features.columns)
    (34, ['node', 'nodeembedding0', 'nodeembedding1'])
    """
    expected = '"distance" on Dask. For affinities or profiles, use NodeEmbedding'
    require(isinstance(output, str) and output == "distance", "output", output, expected)
    local = NodeEmbedding(
        None,
        rank,
        lengths=lengths,
        smoothing=smoothing,
        n_landmarks=n_landmarks,
        random_state=random_state,
        verbose=verbose,
    )
    params = local._begin()
    try:
        from ._embedding.dask.fit import embed_parts
    except ImportError as error:
        message = 'This needs Dask. Install it with: pip install "dask[complete]"'
        raise ImportError(message) from error
    return embed_parts(edges, weight, lengths, smoothing, params)
