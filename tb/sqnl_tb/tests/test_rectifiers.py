"""SQLU and SQ_Softplus. They also get all the shared tests."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *

CORES = ["sqlu", "softplus"]


@cocotb.test()
@only(R=8, N=8)
async def the_curve_runs_from_its_floor_to_n_itself(dut: Handle) -> None:
    bench = await Bench.start(dut)
    await bench.source.send(in_n=-128)
    assert await bench.sink.receive() == {"sqlu": -64, "softplus": 0}[bench.config.core.name]
    await bench.source.send(in_n=100)
    assert await bench.sink.receive() == 100
