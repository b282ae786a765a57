"""What the pins of `sqnl_icebreaker` show on every clock: the link's timing around the engine's clock model.

Each part is a process that yields at the end of every clock. With D clocks a bit:

- The button and rx take two clocks to come in. A reset reaches the engine and the protocol one clock after the UARTs.
- A bit is read (D - 1) // 2 clocks after its start. A byte arrives one clock after its stop bit is read.
- A byte can leave the queue two clocks after it arrived, and two after the one before it left.
- A beat, or a request for a report, is on offer from the next clock, and holds the queue until it is served.
- A byte is on offer to the transmitter two clocks after its message was chosen or the byte before it was taken.
- An output or a request is served on the clock after its last byte was taken, and the next is chosen after that.
"""

from binascii import crc_hqx
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from sqnl.cycle.engine import Beat, EngineClock
from sqnl.cycle.handshake import Item
from sqnl.engine import Engine
from sqnl.link import protocol
from sqnl.link.protocol import ESCAPE, FLIP, LAST, REPORT, RESET
from sqnl.networks.compiled import Compiled

STARTUP = 256  # the board is in reset for this many clocks after configuration, while its block RAM starts


class Pins(NamedTuple):
    tx: int
    green_n: int
    red_n: int


def frame(byte: int) -> list[int]:
    """The level of each bit on the line."""
    return [0, *(byte >> k & 1 for k in range(8)), 1]


class BoardClock:
    """It starts as after STARTUP and a long press of the button. `networks` says what each good image holds."""

    def __init__(self, engine: Engine, divider: int, queue: int, networks: Mapping[bytes, Compiled]) -> None:
        self.engine = EngineClock(engine, networks, None, 1, 1)
        self.dropped = 0  # bytes that found the queue full
        self._built, self._divider, self._room = engine, divider, queue
        self._size, self._now = protocol.word_bytes(engine.R), 0
        self._button, self._restarting = deque([0, 0]), True
        self._reset()
        self._restart()

    def _reset(self) -> None:
        self._rx = deque([1, 1])
        self._arrived: int | None = None
        self._receiver = self._receive()
        self._line: deque[int] = deque()  # tx, from this clock on

    def _restart(self) -> None:
        self._queue: deque[tuple[int, int]] = deque()  # each byte with the clock from which it can leave
        self._heard = self._said = protocol.CRC_START
        self._load: Beat | None = None
        self._x: Beat | None = None
        self._asking = self._answered = self._output_sent = False
        self._offered: int | None = None  # to the transmitter, which takes it
        self._status = 0  # of the last clock
        self._reader, self._writer = self._read(), self._write()

    @property
    def pins(self) -> Pins:
        return Pins(self._line[0] if self._line else 1, self.engine.network is None, not self.engine.fault)

    @property
    def queued(self) -> int:
        return len(self._queue)

    def _receive(self) -> Iterator[int | None]:
        while True:
            while self._rx[0]:
                yield None
            yield from [None] * ((self._divider - 1) // 2)
            levels = [self._rx[0]]
            while not levels[0] and len(levels) < 10:
                yield from [None] * self._divider
                levels.append(self._rx[0])
            yield sum(level << k for k, level in enumerate(levels[1:9])) if levels[9:] == [1] else None

    def _read(self) -> Iterator[None]:
        word, loading, last, flip = b"", True, False, 0
        while True:
            while not self._queue or self._queue[0][0] > self._now:
                yield
            byte = self._queue.popleft()[1]
            self._heard = crc_hqx(bytes([byte]), self._heard)
            yield
            if byte == REPORT:
                self._asking = True
                while not self._answered:
                    yield
                self._asking = False
            elif byte in protocol.MARKS:
                last, flip = last or byte == LAST, flip | FLIP * (byte == ESCAPE)
                yield
            elif loading or len(word) + 1 == self._size:
                yield from self._give(word + bytes([byte ^ flip]), last, loading)
                word, loading, last, flip = b"", loading and not last, False, 0
            else:
                word, flip = bytes([byte ^ flip]), 0
                yield

    def _give(self, word: bytes, last: bool, loading: bool) -> Iterator[None]:
        half = 1 << (self._built.R - 1)
        if loading:
            self._load = (word[0], last)
        else:
            self._x = ((int.from_bytes(word, "little") + half) % (2 * half) - half, last)
        while not (self.engine.load_ready if loading else self.engine.in_ready):
            yield
        yield
        self._load = self._x = None

    def _send(self, *makers: Callable[[], int]) -> Iterator[None]:
        """From the clock after the message was chosen to that on which its last byte is taken."""
        for make in makers:
            yield
            while self._line:
                yield
            self._offered = make()
            self._said = crc_hqx(bytes([self._offered]), self._said)
            yield

    def _say(self, data: bytes) -> Iterator[None]:
        return self._send(*(byte.__int__ for byte in data))

    def _write(self) -> Iterator[None]:
        yield from self._say(protocol.greeting(self._built, self._room))
        while True:
            asking, output = self._asking, self.engine.output
            yield
            if asking:
                yield from self._say(bytes([REPORT]))
                yield from self._send(lambda: self._status)
                yield from self._say(self._heard.to_bytes(2, "little"))
                yield from self._say(self._said.to_bytes(2, "big"))
                self._answered = True
                yield
            elif output:
                data = protocol.escaped(output[0].to_bytes(self._size, "little", signed=True))
                yield from self._say(bytes([LAST] * output[1]) + data)
                self._output_sent = True
                yield
            self._answered = self._output_sent = False

    def tick(self, button_n: int, rx: int) -> None:
        """Take the rising edge that ends a clock with these inputs."""
        rst, arrived, full = not self._button.popleft(), self._arrived, len(self._queue) == self._room
        self._button.append(button_n)
        self._arrived = next(self._receiver)
        self._rx.popleft()
        self._rx.append(rx)
        if arrived is not None and full:
            self.dropped += 1
        elif arrived is not None:
            self._queue.append((self._now + 2, arrived))

        next(self._reader)
        next(self._writer)
        if self._line:
            self._line.popleft()
        if self._offered is not None:
            self._line.extend(level for level in frame(self._offered) for _ in range(self._divider))
        self._offered = None
        self._status = self.engine.fault | protocol.LOADED * (self.engine.network is not None)
        item = Item(self._x, ()) if self._x else None
        self.engine.tick(self._restarting, item is not None, item, self._output_sent, self._load)

        self._now += 1
        if self._restarting:
            self._restart()
        self._restarting = rst or arrived == RESET
        if rst:
            self._reset()
