"""The LSTM layer, with trial weights. It also gets all the shared tests."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, INPUTS=3, UNITS=4)
async def each_sequence_starts_from_the_initial_state(dut: Handle) -> None:
    bench = await Bench.start(dut, "lstm_layer")
    outputs = []
    for _ in range(2):
        for x, last in ((50, 0), (-20, 0), (7, 1)):
            bench.source.queue(x=x, s_axis_tlast=last)
        outputs.append([await bench.sink.receive() for _ in range(bench.config["UNITS"])])
    assert outputs[0] == outputs[1]
