"""The board's directed tests: every mark in every position, a restart in mid-word, and the link's largest sizes."""

import cocotb
import numpy as np

from sqnl.engine import Fault, image
from sqnl.link import protocol
from sqnl.link.protocol import ESCAPE, LAST, LOADED, RESET
from sqnl_tb.cores import icebreaker as described
from sqnl_tb.kit.signals import Handle
from sqnl_tb.stimuli import link
from sqnl_tb.stimuli.cases import copier
from sqnl_tb.tests.board_bench import FRAME_BITS, IDLE, BoardBench
from sqnl_tb.tests.marks import only, thorough

CORES = ["icebreaker"]


@cocotb.test()
@only(thorough)
async def marks_in_every_position(dut: Handle) -> None:
    """Each comes back as it was sent, from either byte of a word. The last word is also a sequence by itself."""
    bench = await BoardBench.start(dut)
    network, words = copier(bench.engine), link.marked_words(bench.engine.R)
    sequences = [words[:, None], words[-1:, None]]
    packets = b"".join(protocol.sequence_packet(x, network.R) for x in sequences)
    await bench.send(bench.load_packet(network) + packets)
    await bench.expect(LOADED, sequences)


@cocotb.test()
@only(thorough, R=16)
async def restarts(dut: Handle) -> None:
    """RESET finds a last word half sent and an escape open, and leaves no trace of either."""
    bench = await BoardBench.start(dut)
    network = copier(bench.engine)
    await bench.send(bench.load_packet(network) + bytes([LAST, link.FILLER, ESCAPE]))
    await bench.hold(IDLE, FRAME_BITS * bench.divider)
    x = np.array([[link.FILLER]])
    await bench.send(bytes([RESET]) + bench.load_packet(network) + protocol.sequence_packet(x, network.R))
    await bench.expect(LOADED, [x])


@cocotb.test()
@only(thorough, R=8)
async def a_wrong_checksum_is_reported(dut: Handle) -> None:
    """This fault sets the top bit of `fault`."""
    bench = await BoardBench.start(dut)
    good = image(copier(bench.engine), bench.engine)
    await bench.send(protocol.packet(good[:-1] + bytes([good[-1] ^ 1])))
    await bench.expect(Fault.CHECKSUM, [])


@cocotb.test()
@only(lambda job: described.has_long_queue(job.config))
async def a_long_queue_loses_no_byte(dut: Handle) -> None:
    """The report's checksum is of every byte that went through the queue."""
    bench = await BoardBench.start(dut)
    await bench.send(link.backlog(bench.config["QUEUE"], bench.rng), paced=False, gaps=False)
    assert bench.model.queued > bench.config["QUEUE"] // 2, "the top bit of the queue's address was not needed"
    await bench.domain.until(lambda: not bench.model.queued, "the queue to empty")
    await bench.expect(Fault.FOREIGN, [])


@cocotb.test()
@only(lambda job: described.has_slow_line(job.config))
async def a_slow_line_keeps_time(dut: Handle) -> None:
    """A whole greeting would take too long. RESET, with its bits as late as they may be, starts it again."""
    bench = await BoardBench.start(dut)
    await bench.send(bytes([RESET]), slip=(bench.divider - 1) // 2)
    await bench.hold(IDLE, (FRAME_BITS + 3) * bench.divider)  # into the first byte of the new greeting
