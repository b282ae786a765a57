"""Your own design, driven and checked at its ports by the parts of the kit."""

import random
from pathlib import Path

import cocotb
import pytest

import sqnl
import sqnl_tb
from sqnl_tb.kit import ClockDomain, Coverage, Monitor, Scoreboard, Sink, Source, Stream


def neuron(a, b):
    """The model of the whole design."""
    return sqnl.symmetric(sqnl.resize(3 * a + b, 1))


def bins(a, b):
    """Each argument is a NumPy column of all the values that were sent."""
    n = (3 * a + b) / 2
    return {"clipped from below": n < -128, "on the curve": abs(n) < 128, "clipped from above": n > 127}


@cocotb.test()
async def random_inputs_under_back_pressure(dut):
    domain = ClockDomain(dut.clk, dut.rst)
    x = Stream.from_prefix(dut, "x", signed=["a", "b"])
    y = Stream(dut, valid="y_valid", ready="y_ready", data={"y": "y_value"}, signed=["y"])
    source, sink = Source(domain, x), Sink(domain, y)
    inputs, outputs = Monitor(domain, x), Monitor(domain, y)
    scoreboard = Scoreboard(domain, inputs, outputs, neuron)
    coverage = Coverage(inputs, bins)

    domain.start_clock()
    await domain.reset()

    await source.send(a=127, b=127)
    assert await sink.receive() == 64

    source.idle, sink.stall = 0.3, 0.5
    for _ in range(200):
        await source.send(a=random.randint(-128, 127), b=random.randint(-128, 127))
    await scoreboard.finish()
    assert coverage.holes() == []


@pytest.mark.parametrize("pipelined", [0, 1])
def test_neuron_with_kit(pipelined):
    sources = [Path(__file__).with_name("neuron.v")]
    sqnl_tb.simulate("neuron", sources, __file__, parameters={"PIPELINED": pipelined})
