"""Distances as routes through a few waypoints: min-plus models for scikit-learn."""

from . import algebra, datasets, distributed, graph, plot
from .estimators._complete_table import complete_table
from .estimators._distance_index import DistanceIndex
from .estimators._distance_regressor import DistanceRegressor
from .estimators._factorization import MinPlusFactorization
from .estimators._node_embedding import NodeEmbedding
from .estimators._pair_features import PairFeatures
from .estimators._regressor import MinPlusRegressor
from .estimators._symmetric import SymmetricMinPlusFactorization

__version__ = "1.2.0"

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
