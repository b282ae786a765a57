"""How a core's ports are described: the values that they carry, and the names of its handshake."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from sqnl.params import signed_range


@dataclass(frozen=True)
class Field:
    """An operand or result: a whole port, or `width` bits of the port `within` from bit `offset` up."""

    name: str
    width: int
    kind: Literal["signed", "unsigned", "level"] = "signed"  # a level is an alpha, C or gate, and is unsigned
    within: str = ""
    offset: int = 0

    @property
    def port(self) -> str:
        return self.within or self.name

    @property
    def limits(self) -> tuple[int, int]:
        """The least and the greatest value."""
        return signed_range(self.width) if self.kind == "signed" else (0, (1 << self.width) - 1)

    def value_in(self, word: int) -> int:
        """The value that the low bits of `word` stand for."""
        bits = word & ((1 << self.width) - 1)
        is_negative = self.kind == "signed" and bits >> (self.width - 1)
        return bits - (1 << self.width) if is_negative else bits


def port_widths(fields: Iterable[Field]) -> dict[str, int]:
    """The width of each port that holds one of `fields`."""
    widths: dict[str, int] = {}
    for part in fields:
        widths[part.port] = max(widths.get(part.port, 0), part.offset + part.width)
    return widths


@dataclass(frozen=True)
class Handshake:
    """The names of a clocked core's control ports. A board's top has no streams, and leaves those four empty."""

    clk: str = "clk"
    rst: str = "rst"
    in_valid: str = "in_valid"
    in_ready: str = "in_ready"
    out_valid: str = "out_valid"
    out_ready: str = "out_ready"
    reset_level: int = 1
    deaf_in_reset: bool = False  # in_ready and out_valid are low during reset


AXI_STREAM = Handshake("aclk", "aresetn", "s_axis_tvalid", "s_axis_tready", "m_axis_tvalid", "m_axis_tready", 0, True)
