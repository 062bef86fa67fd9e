"""Matrix products that survive cancellation, for data with gross entries."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def precise_product(left: Array, right: Array) -> Array:
    """Return left @ right with about six more digits than a plain product keeps.

    Each factor is split into its leading bits and the rest. The leading parts have so few bits
    that their product is exact, in whatever order it is summed (Ozaki's scheme).
    """
    bits = (53 - left.shape[1].bit_length()) // 2
    left_head, right_head = _leading(left, bits, axis=1), _leading(right, bits, axis=0)
    rest = left_head @ (right - right_head) + (left - left_head) @ right
    product: Array = left_head @ right_head + rest
    return product


def _leading(matrix: Array, bits: int, axis: int) -> Array:
    """Round to multiples of 2^-bits times the largest entry along `axis`."""
    peaks = np.abs(matrix).max(axis=axis, keepdims=True, initial=0.0)
    grid = np.ldexp(1.0, np.maximum(np.frexp(peaks)[1] - bits, -1000))
    rounded: Array = np.rint(matrix / grid) * grid
    return rounded
