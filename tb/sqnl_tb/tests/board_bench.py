"""The board's bench: the far end of its serial line, and a finger on its button.

It sees only the pins, and compares all of them with the cycle-accurate model on every cycle. What comes back on tx
is also read as a host would read it, and held to the network's own outputs.
"""

import random
from binascii import crc_hqx
from collections.abc import Sequence
from typing import Self

import numpy as np

from sqnl.cycle.icebreaker import STARTUP, BoardClock, Pins, frame
from sqnl.engine import image
from sqnl.link import protocol
from sqnl.link.protocol import REPORT, RESET, Output, Report
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints
from sqnl_tb.cores.icebreaker import engine_of
from sqnl_tb.job import Job
from sqnl_tb.kit import ClockDomain, Mismatch, running
from sqnl_tb.kit.bench import job_of
from sqnl_tb.kit.coverage import EventCoverage
from sqnl_tb.kit.signals import Handle, Signal
from sqnl_tb.stimuli import link

ASK = bytes([REPORT])
IDLE = 1  # the level of a serial line at rest
FRAME_BITS = 10  # a start bit, eight of data and a stop bit
GAP_CHANCE, LONGEST_GAP = 0.3, 12  # of idle cycles after a byte
BUTTON_DELAY = 2  # cycles through its synchroniser
LONG_PRESS = 5  # cycles, by which the reset has reached every pin

_STARTED: set[str] = set()  # the boards whose clock has run


class BoardBench:
    """`engine` has the parameters of the board's engine, and `model` is the board's cycle-accurate model."""

    def __init__(self, dut: Handle, job: Job) -> None:
        self.job, self.config = job, job.config
        self.rng = np.random.default_rng(random.getrandbits(64))
        self.engine, self.divider = engine_of(job.params), job.config["DIVIDER"]
        self._networks: dict[bytes, Compiled] = {}
        self.model = BoardClock(self.engine, self.divider, job.config["QUEUE"], self._networks)
        self.domain = ClockDomain(dut.clk, timeout=4 * job.clocks + 10_000)
        self.coverage = EventCoverage(dut._path, [*self._bins(0), *job.config.core.events(job.config)])

        self._rx, self._button_n = Signal(dut.rx), Signal(dut.button_n)
        self._pins = [Signal(dut[name]) for name in Pins._fields]
        self._tx = Signal(dut.tx)
        self._tx_levels = ""  # one for each cycle
        self._sent = b""  # since the last RESET
        self._bytes = 0
        self._checked = 0
        if running.test:
            running.test.reports.append(lambda: running.Report(self._checked, self._bytes, self.coverage))

    @classmethod
    async def start(cls, dut: Handle) -> Self:
        """Start the clock, and check the pins once the board has been reset.

        In a simulation's first test the board must reset itself, as after configuration. Later ones press the button.
        """
        bench = cls(dut, job_of(dut, "icebreaker", {}))
        bench.domain.start_clock()
        if dut._path in _STARTED:
            await bench.hold(IDLE, LONG_PRESS, button_n=0)
        else:
            _STARTED.add(dut._path)
            await bench.hold(IDLE, STARTUP - BUTTON_DELAY)  # the model starts with a press still on its way in
        bench.domain.on_sample(bench._check_pins)
        await bench.hold(IDLE, 3)
        return bench

    def _bins(self, byte: int) -> dict[str, bool]:
        bins = self.config.core.bins
        return {name: bool(hit[0]) for name, hit in bins(self.config, np.array([byte])).items()} if bins else {}

    def _check_pins(self) -> None:
        for signal, level in zip(self._pins, self.model.pins, strict=True):
            if signal.read() != signal.digits(level):
                raise Mismatch(f"{signal.path} expected {level:d}, got {signal.read().upper()}, {self.domain.when()}")
        self._checked += 1
        self._tx_levels += self._tx.read()
        self.model.tick(int(self._button_n.read()), int(self._rx.read()))

    async def hold(self, rx: int, cycles: int, button_n: int = 1) -> None:
        """Hold the two inputs at these levels."""
        self._rx.write(str(rx))
        self._button_n.write(str(button_n))
        await self.domain.cycles(cycles)

    async def press(self) -> None:
        """The shortest press. It cuts the byte on tx short, so reading starts again after it."""
        await self.hold(0, 1, button_n=0)
        await self.hold(IDLE, 2)
        self._tx_levels = ""

    async def send(self, data: bytes, paced: bool = True, slip: int = 0, gaps: bool = True) -> None:
        """Send bytes. If `paced`, each waits for room in the queue. Its bits come `slip` cycles late.

        With `gaps`, the line rests a little after some bytes.
        """
        for byte in data:
            if paced:
                await self.domain.until(lambda: self.model.queued < self.config["QUEUE"] - 1, "room in the queue")
            start_bit, *rest = frame(byte)
            await self.hold(start_bit, self.divider + slip)
            for level in rest:
                await self.hold(level, self.divider)
            if gaps and random.random() < GAP_CHANCE:
                await self.hold(IDLE, random.randrange(LONGEST_GAP))
            self._note(byte)

    def _note(self, byte: int) -> None:
        self._sent = b"" if byte == RESET else self._sent + bytes([byte])
        self._bytes += 1
        for name, is_hit in self._bins(byte).items():
            if is_hit:
                self.coverage.hit(name)

    def load_packet(self, network: Compiled) -> bytes:
        """The bytes that load a network, which the model will then know."""
        data = image(network, self.engine)
        self._networks[data] = network
        return protocol.packet(data)

    def _received(self) -> bytes:
        """The bytes on tx so far, each bit read in its middle."""
        data = bytearray()
        start = self._tx_levels.find("0")
        while start >= 0:
            end = start + FRAME_BITS * self.divider
            bits = self._tx_levels[start + self.divider // 2 : end : self.divider]
            low_bit_first = bits[1:9]
            data.append(int(low_bit_first[::-1], 2))
            start = self._tx_levels.find("0", end)
        return bytes(data)

    def _is_quiet(self) -> bool:
        more_than_a_frame = FRAME_BITS * self.divider + 4
        return "0" not in self._tx_levels[-more_than_a_frame:] and self.model.engine.idle

    async def expect(self, status: int, outputs: Sequence[Ints]) -> None:
        """Ask for a report. Since the last greeting there must have come just these outputs, an array a sequence."""
        await self.send(ASK)
        await self.hold(IDLE, 3 * self.divider + 10)  # for the answer to begin
        await self.domain.until(self._is_quiet, "the board to fall silent")

        greeting = protocol.greeting(self.engine, self.config["QUEUE"])
        replies = list(protocol.Replies(greeting).feed(self._received().rpartition(greeting)[2]))
        report = [reply for reply in replies if isinstance(reply, Report)][-1]
        got = [reply for reply in replies if isinstance(reply, Output)]
        due = Report(status, crc_hqx(self._sent, protocol.CRC_START))
        wanted = [Output(y, k == ys.size) for ys in outputs for k, y in enumerate(ys.ravel().tolist(), start=1)]
        for output in got:
            for name in link.marks_in(output.value, self.engine.R):
                self.coverage.hit(name)
        if (report, got) != (due, wanted):
            raise Mismatch(f"expected {due} and {wanted}, got {report} and {got}, {self.domain.when()}")
