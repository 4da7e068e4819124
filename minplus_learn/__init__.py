"""Min-plus regression and low-rank factorization for scikit-learn."""

from . import algebra, datasets, graph
from .estimators._factorization import MinPlusFactorization
from .estimators._regressor import MinPlusRegressor
from .estimators._symmetric import SymmetricMinPlusFactorization

__version__ = "1.0.0"

__all__ = [
    "MinPlusFactorization",
    "MinPlusRegressor",
    "SymmetricMinPlusFactorization",
    "__version__",
    "algebra",
    "datasets",
    "graph",
]
