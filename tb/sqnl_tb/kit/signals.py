"""Reading and writing signals as strings of binary digits, in which an X or a Z shows as itself."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

from cocotb.simtime import get_sim_time

Handle: TypeAlias = Any  # one of cocotb's: a module, a generate block, a signal or a parameter
Reader: TypeAlias = Callable[[], str]


class Mismatch(AssertionError):
    """A design differs from its model, or breaks the handshake."""


def child(scope: Handle, path: str) -> Handle:
    """The handle at a dotted `path` below `scope`. Raises AttributeError if there is none."""
    return reduce(getattr, path.split("."), scope)


def is_known(digits: str) -> bool:
    """Whether every digit is 0 or 1."""
    return not digits.strip("01")


def as_text(digits: str, signed: bool = False) -> str:
    """A value for a message: in decimal, or as it is if a digit is unknown."""
    if not is_known(digits):
        return digits.upper()
    negative = signed and digits[0] == "1"
    return str(int(digits, 2) - (1 << len(digits)) * negative)


def now() -> str:
    """The simulation time, for a message."""
    return f"{get_sim_time('ns'):.12g} ns"


class Signal:
    """A port or a register. `read()` gives its digits, the top bit first."""

    def __init__(self, handle: Handle) -> None:
        self.handle = handle
        self.path: str = handle._path
        self.width = len(handle)
        self.read = self.reader(handle)
        self._mask = (1 << self.width) - 1
        self._written = ""

    @staticmethod
    def reader(handle: Handle) -> Reader:
        """Makes the function that reads a handle. The regression puts a faster one in its place."""
        return lambda: str(handle.value)

    def digits(self, value: int) -> str:
        """What `read()` gives when the signal holds `value`, in two's complement."""
        return f"{value & self._mask:b}".zfill(self.width)

    def write(self, digits: str) -> None:
        """Drive the signal, unless these digits were the last that this object drove."""
        if digits != self._written:
            self._written = digits
            self.handle.value = digits
