from .. import MinPlusRegressor

__all__ = ["MinPlusRegressor"]
