"""Exact division by a power of two, and saturation."""

import numpy as np

from sqnl.params import Ints, signed_range


def up(x: Ints, shift: int) -> Ints:
    """x / 2^shift to the nearest integer, ties toward +infinity."""
    return x if shift == 0 else (x >> shift) + ((x >> (shift - 1)) & 1)


def away(x: Ints, shift: int) -> Ints:
    """x / 2^shift to the nearest integer, ties away from zero. Safe for all of int64."""
    if shift == 0:
        return x
    dropped, half = x & ((1 << shift) - 1), 1 << (shift - 1)
    negative_tie: Ints = (x < 0) & (dropped == half)
    return up(x, shift) - negative_tie


def clip(x: Ints, width: int) -> Ints:
    """Saturate to `width` bits, two's complement."""
    low, high = signed_range(width)
    return np.minimum(np.maximum(x, low), high)
