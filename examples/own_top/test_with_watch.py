"""A plain cocotb test of your own design. One line, `watch`, checks every sqnl core inside it on every cycle."""

import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

import sqnl_tb


@cocotb.test()
async def random_inputs(dut):
    sqnl_tb.watch(dut)

    Clock(dut.clk, 10, "ns").start()
    dut.rst.value = 1
    dut.x_valid.value = 0
    dut.y_ready.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    for _ in range(50):
        dut.x_valid.value = 1
        dut.x_a.value = random.randint(-128, 127)
        dut.x_b.value = random.randint(-128, 127)
        await RisingEdge(dut.clk)
        while not dut.x_ready.value:
            await RisingEdge(dut.clk)
    dut.x_valid.value = 0
    await ClockCycles(dut.clk, 20)


def test_neuron_with_watch():
    """pytest runs this, and it runs the cocotb test above."""
    sqnl_tb.simulate("neuron", [Path(__file__).with_name("neuron.v")], __file__)
