"""The activation whose mode comes with each operand. It also gets all the shared tests."""

import cocotb

from sqnl.functions import ASYMMETRIC, GATED, LOGISTIC, SYMMETRIC
from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, N=8)
async def each_operand_keeps_its_own_mode(dut: Handle) -> None:
    bench = await Bench.start(dut, "activation")
    floors = {SYMMETRIC: -64, LOGISTIC: 0, ASYMMETRIC: -20, GATED: -20}
    for mode in floors:
        bench.source.queue(in_mode=mode, in_n=-128, in_level=20)
    assert {mode: await bench.sink.receive() for mode in floors} == floors
