"""The vector version of `loss`. A packed value that is odd is only a lower bound."""

from typing import Any

from ..compiling.jit import inlined
from ..compiling.simd import if_less, if_odd


@inlined
def weight(excess: Any, packed: Any) -> Any:
    """Do what `loss.weight` does."""
    return if_odd(packed, if_less(excess, 0, 1, 0), 1)


@inlined
def cost(excess: Any, packed: Any) -> Any:
    """Do what `loss.cost` does."""
    return weight(excess, packed) * excess * excess
