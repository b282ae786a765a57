"""The board's benches. They see only its pins, and compare all of them with the clock model on every clock.

What comes back on tx is also read as a host would read it, and held to the network's own outputs.
"""

from binascii import crc_hqx
from dataclasses import replace

import numpy as np

from sqnl.cycle.icebreaker import STARTUP, BoardClock, Pins, frame
from sqnl.engine import Fault, image
from sqnl.link import protocol
from sqnl.link.protocol import ESCAPE, LAST, LOADED, MARKS, REPORT, RESET, Output, Report
from sqnl.networks.compiled import Compiled, Dense, Scaling
from sqnl.params import Ints, signed_range
from sqnl_tb import trial_networks
from sqnl_tb.benches.harness import Harness
from sqnl_tb.benches.ports import Mismatch
from sqnl_tb.cores.icebreaker import engine_of

ASK = bytes([REPORT])


class Line:
    """The far end of the serial line, and a finger on the button."""

    def __init__(self, h: Harness) -> None:
        self.h, self.engine, self.divider = h, engine_of(h.config.params), h.config["DIVIDER"]
        self._networks: dict[bytes, Compiled] = {}
        self.model = BoardClock(self.engine, self.divider, h.config["QUEUE"], self._networks)
        self.greeting = protocol.greeting(self.engine, h.config["QUEUE"])
        self._pins = [h.ports.reader(name) for name in Pins._fields]
        self._patience = 4 * h.job.clocks + 10_000
        self._tx = ""  # its level on every clock
        self._sent = b""  # since the last RESET

    async def hold(self, rx: int, clocks: int, button_n: int = 1) -> None:
        h = self.h
        for _ in range(clocks):
            await h.ports.advance(f"{button_n}{rx}")
            seen, expected = [read() for read in self._pins], self.model.pins
            if seen != ["01"[level] for level in expected]:
                for name, level in expected._asdict().items():
                    h.compare(name, level)
            if h.clock > self._patience:
                raise Mismatch(f"{h.job.label}: bench {h.bench} still waits for the board on clock {h.clock}")
            self._tx += seen[0]
            self.model.tick(button_n, rx)
            h.clock += 1

    async def power_up(self) -> None:
        """The pins mean nothing until the button has reached the engine, and the first reset is over."""
        for _ in range(STARTUP):
            await self.h.ports.advance("01")
        await self.hold(1, 3)

    async def press(self) -> None:
        """The shortest press. It cuts the byte on tx short, so reading starts again after it."""
        await self.hold(0, 1, button_n=0)
        await self.hold(1, 2)
        self._tx = ""

    async def send(self, data: bytes, paced: bool = True, slip: int = 0) -> None:
        """With `slip`, each byte's bits come that many clocks late after the start bit."""
        for byte in data:
            while paced and self.model.queued >= self.h.config["QUEUE"] - 1:
                await self.hold(1, 1)
            for k, level in enumerate(frame(byte)):
                await self.hold(level, self.divider + slip * (k == 0))
            await self.hold(1, int(self.h.rng.integers(12)) * (self.h.chance() < 0.3))
            self._sent = b"" if byte == RESET else self._sent + bytes([byte])
            self.h.accepted.append((byte,))

    def load(self, network: Compiled) -> bytes:
        self._networks[data := image(network, self.engine)] = network
        return protocol.packet(data)

    def _received(self) -> bytes:
        data, at = bytearray(), self._tx.find("0")
        while at >= 0:
            data.append(int(self._tx[at + self.divider // 2 :: self.divider][8:0:-1], 2))
            at = self._tx.find("0", at + 10 * self.divider)
        return bytes(data)

    async def settle(self) -> None:
        while "0" in self._tx[-10 * self.divider - 4 :] or not self.model.engine.idle:
            await self.hold(1, 1)

    async def expect(self, status: int, outputs: list[Ints]) -> None:
        """Ask for a report. Since the last greeting there must have come just these outputs."""
        await self.send(ASK)
        await self.hold(1, 3 * self.divider + 10)
        await self.settle()
        replies = list(protocol.Replies(self.greeting).feed(self._received().rpartition(self.greeting)[2]))
        wanted = [Output(y, k == ys.size) for ys in outputs for k, y in enumerate(ys.ravel().tolist(), start=1)]
        report = [reply for reply in replies if isinstance(reply, Report)][-1]
        got = [reply for reply in replies if isinstance(reply, Output)]
        due = Report(status, crc_hqx(self._sent, protocol.CRC_START))
        if (report, got) != (due, wanted):
            raise Mismatch(f"{self.h.job.label}: expected {due} and {wanted}, got {report} and {got}")


def _copier(line: Line) -> Compiled:
    """Every output is the one input, so the bench can have any byte sent back, and more than it sends."""
    units, widths = min(line.engine.UNITS, line.engine.ROWS, line.engine.WORDS, 3), line.engine.widths
    zeros = np.zeros(units, dtype=np.int64)
    layer = Dense(np.ones((units, 1), dtype=np.int64), zeros, zeros)
    return Compiled((layer,), widths, Scaling.plain(1, widths.R), Scaling.plain(units, widths.R))


async def _begin(h: Harness) -> Line:
    line = Line(h)
    await line.power_up()
    return line


async def sequences(h: Harness, count: int) -> None:
    """A random network, with reports asked for in the midst of words and escapes."""
    line = await _begin(h)
    small = replace(line.engine, UNITS=min(line.engine.UNITS, 3), INPUTS=min(line.engine.INPUTS, 3))
    network = trial_networks.fitting(h.rng, small, trial_networks.kinds(small)[0], largest=True)
    low, high = signed_range(network.R)
    inputs = [h.rng.integers(low, high + 1, (steps, network.INPUTS)) for steps in (2, 1, 3)]
    inputs[0][0, 0] = np.clip(ESCAPE - 256, low, high)
    data = b"".join(protocol.sequence_packet(x, network.R) for x in inputs)
    for mark in (bytes([ESCAPE]), bytes([LAST])):
        data = data.replace(mark, mark + ASK, 1)
    await line.send(line.load(network) + data)
    await line.expect(LOADED, [network.run(x) for x in inputs])


async def rough_line(h: Harness, count: int) -> None:
    """Glitches, a break, late bits, a spoilt image, and the button in the midst of bytes both ways."""
    line = await _begin(h)
    for clocks in range(1, line.divider + 1):
        await line.hold(0, clocks)
        await line.hold(1, int(h.rng.integers(1, 3 * line.divider)))
    await line.hold(0, 25 * line.divider)
    await line.hold(1, 3)
    await line.press()
    await line.hold(0, 10 * line.divider)  # no stop bit, so no byte
    await line.hold(1, 11 * line.divider)
    await line.send(bytes([RESET]))
    await line.send(protocol.packet(b"SQNL\xff\0\0\0"), slip=(line.divider - 1) // 2)
    await line.expect(Fault.FOREIGN, [])
    await line.press()
    await line.hold(1, 20 * line.divider)


async def overflow(h: Harness, count: int) -> None:
    """Every mark comes back escaped. Then a host that ignores the queue loses bytes, and RESET mends all."""
    line = await _begin(h)
    network = _copier(line)
    x = np.clip(np.array([*MARKS, ESCAPE + 1, RESET - 1])[:, None] - 256, *signed_range(network.R))
    await line.send(line.load(network) + protocol.sequence_packet(x, network.R))
    await line.expect(LOADED, [network.run(x)])
    while not line.model.dropped:
        await line.send(ASK, paced=False)
    await line.send(bytes([RESET]), paced=False)
    await line.expect(0, [])


async def brief(h: Harness, count: int) -> None:
    line = await _begin(h)
    await line.send(protocol.packet(b"SQNL"))
    await line.expect(Fault.LENGTH, [])
