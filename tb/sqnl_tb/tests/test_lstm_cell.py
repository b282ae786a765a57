"""The LSTM cell. It also gets all the shared tests, with a long sequence that feeds its state back."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, N=8, CW=10, TANH=0)
async def an_open_forget_gate_keeps_the_state(dut: Handle) -> None:
    bench = await Bench.start(dut, "lstm_cell")
    shut, wide_open = -128, 127
    await bench.source.send(in_i=shut, in_f=wide_open, in_g=99, in_o=shut, in_state=-333)
    assert await bench.sink.receive() == {"out_h": 0, "out_state": -333}
