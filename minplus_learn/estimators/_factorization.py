from .. import MinPlusFactorization

__all__ = ["MinPlusFactorization"]
