"""Distances as routes through a few waypoints: min-plus models for scikit-learn."""

import sys as _sys

from . import algebra, datasets, distributed, graph, plot
from ._base import public_names as _public_names
from ._base.version import __version__
from ._base.warnings import DataWarning
from ._completion.estimator import DistanceRegressor
from ._completion.table import complete_table
from ._embedding.estimator import NodeEmbedding
from ._embedding.pair_features import PairFeatures
from ._estimators.explain import Route
from ._factorization.rectangular import MinPlusFactorization
from ._factorization.symmetric import SymmetricMinPlusFactorization
from ._index.estimator import DistanceIndex
from ._regression.estimator import MinPlusRegressor
from ._schedule.estimator import CriticalPathAnalysis

__all__ = [
    "CriticalPathAnalysis",
    "DataWarning",
    "DistanceIndex",
    "DistanceRegressor",
    "MinPlusFactorization",
    "MinPlusRegressor",
    "NodeEmbedding",
    "PairFeatures",
    "Route",
    "SymmetricMinPlusFactorization",
    "__version__",
    "algebra",
    "complete_table",
    "datasets",
    "distributed",
    "graph",
    "plot",
]

_public_names.publish(_sys.modules[__name__])
_public_names.keep_former_modules(_sys.modules[__name__])
