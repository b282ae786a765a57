"""The one use of cocotb's private API, and the reason why pyproject.toml caps cocotb at the versions tested.

A scoreboard reads about twelve signals on each cycle. Through `handle.value`, which builds a LogicArray each time,
that takes a fifth of the whole regression. The simulator's own handle gives the same digits. Only the regression
does this: in a user's simulation, the kit keeps to the public API.
"""

from sqnl_tb.kit.signals import Handle, Reader, Signal


def _reader(handle: Handle) -> Reader:
    read: Reader = handle._handle.get_signal_val_binstr
    return read


def install() -> None:
    Signal.reader = staticmethod(_reader)  # type: ignore[method-assign]
