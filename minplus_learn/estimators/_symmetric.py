from .. import SymmetricMinPlusFactorization

__all__ = ["SymmetricMinPlusFactorization"]
