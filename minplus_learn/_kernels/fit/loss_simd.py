"""The vector version of `loss`. A packed value that is odd is only a lower bound."""

from typing import Any

import numpy as np

from ..compiling.jit import inlined
from ..compiling.simd import full_like, if_less, if_odd, minimum


@inlined
def weight(excess: Any, packed: Any, threshold: float) -> Any:
    """Do what `loss.weight` does."""
    counted = if_odd(packed, if_less(excess, 0, 1, 0), 1)
    if threshold == np.inf:
        return counted
    size = if_less(excess, 0, excess * -1, excess)
    return counted * minimum(full_like(size, threshold) / size, 1)


@inlined
def cost(excess: Any, packed: Any, threshold: float) -> Any:
    """Do what `loss.cost` does."""
    share = weight(excess, packed, threshold)
    return share * (full_like(share, 2) - share) * excess * excess
