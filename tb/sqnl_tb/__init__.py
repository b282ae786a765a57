"""The verification environment: a description of each core, its cocotb tests, a kit for other designs, and a runner.

`watch` and `simulate` are for a user's own design. They need cocotb, so they are imported only when asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sqnl_tb.kit.watching import watch
    from sqnl_tb.simulators.own_top import simulate

__all__ = ["simulate", "watch"]

_HOMES = {"watch": "sqnl_tb.kit.watching", "simulate": "sqnl_tb.simulators.own_top"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
