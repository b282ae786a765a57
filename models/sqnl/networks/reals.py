"""Real numbers on their way into a network: checked, then rounded to words."""

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints, signed_range


def finite(name: str, values: ArrayLike) -> Reals:
    """Return `values` as float64, or name the first that is NaN or infinite."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name} holds {array[tuple(index)]} at index {index}: every value must be finite")
    return array.astype(np.float64)


def nearest(values: Reals, width: int) -> tuple[Ints, int]:
    """Round with ties away from zero and saturate to `width` bits. Also returns how many saturated."""
    low, high = signed_range(width)
    near = np.clip(values, low - 1, high + 1)
    rounded = np.trunc(near + np.copysign(0.5, near)).astype(np.int64)
    kept = np.clip(rounded, low, high)
    return kept, int(np.count_nonzero(kept != rounded))
