"""The GRU cell. It also gets all the shared tests, with a long sequence that feeds h back."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, N=8, TANH=0)
async def an_open_update_gate_keeps_h(dut: Handle) -> None:
    bench = await Bench.start(dut, "gru_cell")
    await bench.source.send(in_r=5, in_z=127, in_xn=200, in_hn=-70, in_h=-45)
    assert await bench.sink.receive() == -45
