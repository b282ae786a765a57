"""The resizer, which is combinational. It also gets all the shared tests."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(W=16, SHIFT=4, R=8)
async def it_rounds_and_then_saturates(dut: Handle) -> None:
    bench = await Bench.start(dut, "resize")
    await bench.source.send(in_x=-24)  # a sixteenth of it is -1.5
    assert await bench.sink.receive() == -2
    await bench.source.send(in_x=2040)  # and of this, 127.5
    assert await bench.sink.receive() == 127
