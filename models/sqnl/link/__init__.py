"""The serial link to an engine on a board. `protocol` has the bytes; `sqnl_flow.board.host` is the computer's end."""

from sqnl import moved
from sqnl.link.protocol import BAUD, LinkError

__getattr__ = moved.names_of(__name__)

__all__ = ["BAUD", "Board", "LinkError", "connect"]
