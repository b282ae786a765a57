"""The gated activation: SQNL scaled by C/Q. It also gets all the shared tests."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, N=8)
async def a_result_is_held_while_the_sink_stalls(dut: Handle) -> None:
    bench = await Bench.start(dut, "gated")
    bench.sink.pause(cycles=5)
    await bench.source.send(in_n=40, in_c=40)
    assert await bench.sink.receive() == 24  # the paper's example


@cocotb.test()
@only(R=8, N=8)
async def a_level_above_q_acts_as_q(dut: Handle) -> None:
    bench = await Bench.start(dut, "gated")
    await bench.source.send(in_n=-128, in_c=127)
    assert await bench.sink.receive() == -64
