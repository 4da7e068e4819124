"""Min-plus products in which one factor is small, so the other is read only once.

Laying that factor out, or even checking its entries, would take longer than the product.
So it is read where it lies, and checked on the way.
"""

import numpy as np

from ..compiling.vectors import LANES, Vectorized

MOST_ROWS, MOST_COLUMNS = 24, 4
_FEWEST_ENTRIES = 1 << 16  # a smaller factor stays in the cache between passes


def is_thin(A: np.ndarray, B: np.ndarray) -> bool:
    """Tell whether `thin_product` suits two matrices of one float type."""
    large = A if B.shape[1] <= MOST_COLUMNS else B
    return (
        (len(A) <= MOST_ROWS or large is A)
        and large.size >= _FEWEST_ENTRIES
        and large.shape[1] >= LANES
        and large.flags.c_contiguous
    )


def plain_thin_product(A: np.ndarray, B: np.ndarray) -> np.ndarray | None:
    """Return A ⊗ B, or None if an entry may be NaN, minus infinity or too large.

    The caller then takes the general way, as it always does without vector code.
    """
    return None


thin_product = Vectorized(plain_thin_product)
