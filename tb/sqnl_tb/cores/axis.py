"""How values lie in the bytes of an AXI4-Stream port."""

from sqnl_tb.description import Field


def whole_bytes(width: int) -> int:
    """`width` rounded up to whole bytes, in bits."""
    return (width + 7) // 8 * 8


def padding(port: str, width: int, lanes: int) -> list[Field]:
    """The bits that fill each lane up to a byte. A core ignores them, so the tests drive junk."""
    lane_width = whole_bytes(width)
    if lane_width == width:
        return []
    return [Field(f"pad{k}", lane_width - width, "unsigned", port, k * lane_width + width) for k in range(lanes)]


def in_lanes(name: str, port: str, width: int, lanes: int) -> list[Field]:
    """A signed value in each lane of a port. Each lane starts on a byte."""
    return [Field(f"{name}{k}", width, "signed", port, k * whole_bytes(width)) for k in range(lanes)]
