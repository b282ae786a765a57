"""The true curves. They also get all the shared tests."""

import math

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, CURVE=0)
async def tanh_is_within_one_lsb(dut: Handle) -> None:
    bench = await Bench.start(dut, "shaped")
    Q = 64
    for n in (-256, -70, 0, 33, 255):
        await bench.source.send(in_n=n)
        assert abs(await bench.sink.receive() - Q * math.tanh(n / Q)) < 1
