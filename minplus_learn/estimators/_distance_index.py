from .. import DistanceIndex

__all__ = ["DistanceIndex"]
