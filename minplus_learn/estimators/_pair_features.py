from .. import PairFeatures

__all__ = ["PairFeatures"]
