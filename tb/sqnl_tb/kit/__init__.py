"""Parts for a cocotb test of any design with valid/ready streams, and a bench for the sqnl cores. See docs/kit.md."""

from sqnl_tb.kit.bench import Bench, Traffic
from sqnl_tb.kit.coverage import Coverage
from sqnl_tb.kit.cycle_scoreboard import CycleScoreboard
from sqnl_tb.kit.domain import ClockDomain
from sqnl_tb.kit.monitor import Monitor
from sqnl_tb.kit.scoreboard import Scoreboard
from sqnl_tb.kit.signals import Mismatch
from sqnl_tb.kit.sink import Sink
from sqnl_tb.kit.source import Source
from sqnl_tb.kit.stream import Stream
from sqnl_tb.ports import Field

__all__ = [
    "Bench",
    "ClockDomain",
    "Coverage",
    "CycleScoreboard",
    "Field",
    "Mismatch",
    "Monitor",
    "Scoreboard",
    "Sink",
    "Source",
    "Stream",
    "Traffic",
]
