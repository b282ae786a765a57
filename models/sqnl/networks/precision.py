"""Widths and an input scale of the user's choice, for training on the hardware's bits."""

from dataclasses import dataclass
from numbers import Real

from sqnl.errors import InputError
from sqnl.networks.limits import WW_MAX, WW_MIN
from sqnl.params import check_cw, check_n, check_range


@dataclass(frozen=True)
class Precision:
    """The widths of the hardware that a network is quantised for."""

    R: int = 8
    N: int = 8
    CW: int | None = None
    WW: int = 8

    def __post_init__(self) -> None:
        check_n(self.N, self.R)
        check_cw(self.CW, self.R)
        check_range("WW", self.WW, WW_MIN, WW_MAX)


def check_input_scale(input_scale: float) -> float:
    if isinstance(input_scale, bool) or not isinstance(input_scale, Real) or not 1e-30 <= input_scale <= 1e30:
        raise InputError(f"input_scale={input_scale!r} is not legal: use a positive number from 1e-30 to 1e30")
    return float(input_scale)
