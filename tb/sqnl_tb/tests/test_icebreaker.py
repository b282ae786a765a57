"""The iCEBreaker board's top, at its pins."""

from dataclasses import replace

import cocotb
import numpy as np

from sqnl.engine import Fault
from sqnl.link import protocol
from sqnl.link.protocol import ESCAPE, LAST, LOADED, RESET
from sqnl.params import signed_range
from sqnl_tb.cores.icebreaker import has_long_queue, has_slow_line
from sqnl_tb.kit.signals import Handle
from sqnl_tb.stimuli import trial_networks
from sqnl_tb.stimuli.cases import copier
from sqnl_tb.tests.board_bench import ASK, FRAME_BITS, IDLE, BoardBench
from sqnl_tb.tests.marks import briefly, only, thorough


@cocotb.test()
@only(thorough)
async def sequences(dut: Handle) -> None:
    """A random network, with reports asked for in the midst of words and escapes."""
    bench = await BoardBench.start(dut)
    small = replace(bench.engine, UNITS=min(bench.engine.UNITS, 3), INPUTS=min(bench.engine.INPUTS, 3))
    network = trial_networks.fitting(bench.rng, small, trial_networks.kinds(small)[0], largest=True)
    low, high = signed_range(network.R)
    inputs = [bench.rng.integers(low, high + 1, (steps, network.INPUTS)) for steps in (2, 1, 3)]
    inputs[0][0, 0] = np.clip(ESCAPE - 256, low, high)  # its low byte must be escaped
    data = b"".join(protocol.sequence_packet(x, network.R) for x in inputs)
    for mark in (bytes([ESCAPE]), bytes([LAST])):
        data = data.replace(mark, mark + ASK, 1)
    await bench.send(bench.load_packet(network) + data)
    await bench.expect(LOADED, [network.run(x) for x in inputs])


@cocotb.test()
@only(thorough)
async def rough_line(dut: Handle) -> None:
    """Glitches, a break, late bits, a spoilt image, and the button in the midst of bytes both ways."""
    bench = await BoardBench.start(dut)
    bit = bench.divider  # cycles
    for cycles in range(1, bit + 1):
        await bench.hold(0, cycles)
        await bench.hold(IDLE, int(bench.rng.integers(1, 3 * bit)))
    await bench.hold(0, 25 * bit)
    await bench.hold(IDLE, 3)
    await bench.press()
    await bench.hold(0, FRAME_BITS * bit)  # no stop bit, so no byte
    await bench.hold(IDLE, (FRAME_BITS + 1) * bit)
    await bench.send(bytes([RESET]))
    await bench.send(protocol.packet(b"SQNL\xff\0\0\0"), slip=(bit - 1) // 2)
    await bench.expect(Fault.FOREIGN, [])
    await bench.press()
    await bench.hold(IDLE, 2 * FRAME_BITS * bit)


@cocotb.test()
@only(thorough)
async def overflow(dut: Handle) -> None:
    """Outputs hold the inputs up. Then a host that ignores the queue loses bytes, and RESET mends all."""
    bench = await BoardBench.start(dut)
    units = min(bench.engine.UNITS, bench.engine.ROWS, bench.engine.WORDS, 3)
    network, x = copier(bench.engine, units), np.array([[1], [2], [3]])
    await bench.send(bench.load_packet(network) + protocol.sequence_packet(x, network.R))
    await bench.expect(LOADED, [network.run(x)])
    while not bench.model.dropped:
        await bench.send(ASK, paced=False)
    await bench.send(bytes([RESET]), paced=False)
    await bench.expect(0, [])


@cocotb.test()
@only(briefly, lambda job: not has_slow_line(job.config) and not has_long_queue(job.config))
async def brief(dut: Handle) -> None:
    """One short image, for a configuration that is there for its size."""
    bench = await BoardBench.start(dut)
    await bench.send(protocol.packet(b"SQNL"))
    await bench.expect(Fault.LENGTH, [])
