"""The quantised scaling unit: x times a gate over Q. It also gets all the shared tests."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, CW=10)
async def a_tie_rounds_away_from_zero(dut: Handle) -> None:
    bench = await Bench.start(dut, "qsu")
    await bench.source.send(in_x=-301, in_gate=32)  # half of it is -150.5
    assert await bench.sink.receive() == -151
