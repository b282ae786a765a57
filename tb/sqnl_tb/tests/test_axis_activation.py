"""The activation behind AXI4-Stream ports. It also gets all the shared tests."""

import cocotb

from sqnl.functions import GATED
from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, N=8, W=16, SHIFT=4, LANES=1)
async def tlast_comes_out_with_its_own_beat(dut: Handle) -> None:
    bench = await Bench.start(dut, "axis_activation")
    bench.source.queue(x0=40 << 4, mode=GATED, level=40, s_axis_tlast=1)
    bench.source.queue(x0=0, mode=GATED, level=40, s_axis_tlast=0)
    assert await bench.sink.receive() == {"y0": 24, "m_axis_tlast": 1}
    assert await bench.sink.receive() == {"y0": 0, "m_axis_tlast": 0}
