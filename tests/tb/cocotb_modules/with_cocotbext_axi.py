"""cocotb tests of the AXI4-Stream cores, driven by cocotbext-axi, which finds the ports by their usual names."""

import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

import sqnl
import sqnl_tb
from sqnl_tb.cores import lstm_layer
from sqnl_tb.kit import instances

CONFIG = instances.config_of(cocotb.top, instances.core_of(cocotb.top))
RNG = np.random.default_rng(1)


def wrapper_frame():
    x = RNG.integers(-3000, 3000, CONFIG["LANES"] * RNG.integers(1, 9))
    mode, level = int(RNG.integers(4)), int(RNG.integers(65))
    expected = sqnl.activation(mode, sqnl.resize(x, CONFIG["SHIFT"]), level)
    return AxiStreamFrame(x.astype("<i2").tobytes(), tuser=level << 2 | mode), expected


def layer_frame():
    x = RNG.integers(-128, 128, (RNG.integers(1, 4), CONFIG["INPUTS"]))
    return AxiStreamFrame(x.astype("i1").tobytes()), lstm_layer.layer_of(CONFIG).run(x)


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def frames_come_back_whole_under_idles_and_back_pressure(dut):
    if not CONFIG.core.stateful:  # a layer would need its export
        sqnl_tb.watch(dut)
    dut.aresetn.value = 0
    Clock(dut.aclk, 10, "ns").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, dut.aresetn, reset_active_level=False)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, dut.aresetn, reset_active_level=False)
    for end in (source, sink):
        end.set_pause_generator(iter(lambda: random.random() < 0.3, None))
    await ClockCycles(dut.aclk, 3)
    dut.aresetn.value = 1

    cases = [layer_frame() for _ in range(5)] if CONFIG.core.stateful else [wrapper_frame() for _ in range(30)]
    for frame, _ in cases:
        await source.send(frame)
    for _, expected in cases:
        assert bytes((await sink.recv()).tdata) == expected.astype("i1").tobytes()
    await ClockCycles(dut.aclk, 50)
    assert sink.empty()
