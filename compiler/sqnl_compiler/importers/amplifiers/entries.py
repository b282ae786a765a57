"""Numbers out of a JSON file, checked."""

from typing import Any

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl_compiler.graph.builder import MAX_SPAN


def array(value: Any, what: str, shape: tuple[int | None, ...] | None = None) -> Reals:
    """Return nested lists as an array.

    Raises InputError, naming `what`, unless they are finite numbers of `shape`, in which None is any size.
    """
    try:
        values = np.array(value)
    except ValueError as error:
        raise InputError(f"{what} have rows of different lengths") from error
    if values.dtype.kind not in "iuf":  # signed integers, unsigned ones and floats
        raise InputError(f"{what} are not all numbers")
    if shape is not None:
        sizes_fit = all(wanted in (None, size) for wanted, size in zip(shape, values.shape, strict=False))
        if values.ndim != len(shape) or not sizes_fit:
            expected = ", ".join("any" if size is None else str(size) for size in shape)
            raise InputError(f"{what} have the shape {values.shape}, where ({expected}) would fit")
    return finite(f"the array of {what}", values)


def count(value: Any, what: str, least: int = 1) -> int:
    """Return a size. Raises InputError, naming `what`, unless it is a whole number of a usable size."""
    if not isinstance(value, int | float) or not least <= value <= MAX_SPAN or value != int(value):
        raise InputError(f"{what} is {value!r}: it must be a whole number from {least} to {MAX_SPAN:,}")
    return int(value)


def flag(value: Any, what: str) -> bool:
    """Return a truth value. Raises InputError, naming `what`, for anything else, such as the text "false"."""
    if value not in (True, False):
        raise InputError(f"{what} is {value!r}: it must be true or false")
    return bool(value)
