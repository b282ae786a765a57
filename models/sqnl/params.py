"""Legal parameters and operands."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sqnl.errors import InputError

Ints: TypeAlias = NDArray[np.int64]

R_MIN, R_MAX, CW_MAX, W_MAX = 4, 24, 32, 64
STAGES_MAX = 64  # the longest latency that STAGES may ask of a pipeline


def check_range(name: str, value: object, low: int, high: int, where: str = "") -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{name}={value!r} is not an integer: use {low} to {high}{where}")
    if not low <= value <= high:
        raise InputError(f"{name}={value} is not legal: use {low} to {high}{where}")
    return int(value)


def check_r(R: int) -> int:
    return check_range("R", R, R_MIN, R_MAX)


def check_n(N: int, R: int) -> int:
    M = 2 * unit(R)
    if not isinstance(N, int | np.integer) or not 2 <= N <= M or N & (N - 1):
        raise InputError(f"N={N} is not legal: use a power of two from 2 to {M} at R={R}")
    return int(N)


def check_cw(CW: int | None, R: int) -> int:
    """The width of the LSTM state; None means the default, R + 2."""
    R = check_r(R)
    return R + 2 if CW is None else check_range("CW", CW, R, CW_MAX, f" at R={R}")


def unit(R: int) -> int:
    """Q = 2^(R-2), the integer that stands for 1.0."""
    return 1 << (check_r(R) - 2)


def signed_range(width: int) -> tuple[int, int]:
    return -(1 << (width - 1)), (1 << (width - 1)) - 1


def bounded(name: str, value: ArrayLike, low: int, high: int) -> Ints:
    """Return `value` as int64 if every element is an integer from `low` to `high`."""
    array = np.asarray(value)
    if array.size:
        # NumPy holds Python integers beyond 64 bits as objects.
        huge = array.dtype == object and all(type(item) is int for item in array.flat)
        if array.dtype.kind not in "iu" and not huge:
            raise InputError(f"{name} must hold integers from {low} to {high}, not {array.dtype}")
        for extreme in (int(array.min()), int(array.max())):
            check_range(name, extreme, low, high)
    return array.astype(np.int64)


def word(name: str, value: ArrayLike, width: int) -> Ints:
    """A two's complement operand of `width` bits."""
    return bounded(name, value, *signed_range(width))


def level(name: str, value: ArrayLike, R: int) -> Ints:
    """An alpha, C or gate: 0 to Q."""
    return bounded(name, value, 0, unit(R))
