"""SQNL and its logistic form. They also get all the shared tests."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, N=8)
async def the_curve_runs_from_rail_to_rail(dut: Handle) -> None:
    bench = await Bench.start(dut, "symmetric")
    expected = [0, 32, 64] if bench.config["LOGISTIC"] else [-64, 0, 64]
    for n in (-128, 0, 127):
        bench.source.queue(in_n=n)
    assert [await bench.sink.receive() for _ in expected] == expected
