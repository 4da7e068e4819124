"""Distances as routes through a few waypoints: min-plus models for scikit-learn."""

from . import algebra, datasets, distributed, graph, plot
from ._completion.estimator import DistanceRegressor
from ._completion.table import complete_table
from ._embedding.estimator import NodeEmbedding
from ._embedding.pair_features import PairFeatures
from ._factorization.rectangular import MinPlusFactorization
from ._factorization.symmetric import SymmetricMinPlusFactorization
from ._index.estimator import DistanceIndex
from ._regression.estimator import MinPlusRegressor

__version__ = "1.3.0"

__all__ = [
    "DistanceIndex",
    "DistanceRegressor",
    "MinPlusFactorization",
    "MinPlusRegressor",
    "NodeEmbedding",
    "PairFeatures",
    "SymmetricMinPlusFactorization",
    "__version__",
    "algebra",
    "complete_table",
    "datasets",
    "distributed",
    "graph",
    "plot",
]

# Stored models name their class, and users list those names as trusted by skops.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
