"""The asymmetric activation, from SQ_Softplus to SQLU. It also gets all the shared tests."""

import cocotb

from sqnl_tb.kit import Bench
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only
from sqnl_tb.tests.test_streams import *


@cocotb.test()
@only(R=8, N=8)
async def the_curve_runs_from_minus_alpha_to_n_itself(dut: Handle) -> None:
    bench = await Bench.start(dut, "asymmetric")
    await bench.source.send(in_n=-128, in_alpha=20)
    assert await bench.sink.receive() == -20
    await bench.source.send(in_n=100, in_alpha=20)
    assert await bench.sink.receive() == 100
