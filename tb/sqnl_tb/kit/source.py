"""The part that sends values into a stream."""

import random
from collections import deque
from collections.abc import Callable, Sequence

from sqnl_tb.kit.domain import ClockDomain
from sqnl_tb.kit.stream import Row, Stream, Word


class Source:
    """Drives a stream's valid and data. It holds each transfer until it is taken, and a reset drops all that wait.

    A test may change these at any time:

    - `idle` is the chance, on each cycle with nothing held, that nothing is offered.
    - `wait_while` is a function: nothing new is offered while it returns true.
    - `junk` holds words that take turns on the data ports while valid is low.
    - `unknown` is the chance that those ports are X instead. Verilator has no X.
    """

    def __init__(self, domain: ClockDomain, stream: Stream) -> None:
        self.domain, self.stream = domain, stream
        self.idle = 0.0
        self.wait_while: Callable[[], bool] | None = None
        self.junk: Sequence[Word] = [tuple("0" * len(handle) for handle in stream.data)]
        self.unknown = 0.0
        self.sent = 0  # how many transfers have been taken
        self._queue: deque[Word] = deque()
        self._holding = False
        self._valid, self._ready = domain.signal(stream.valid), domain.signal(stream.ready)
        self._data = [domain.signal(handle) for handle in stream.data]
        self._all_x = tuple("X" * signal.width for signal in self._data)
        self._put("0", self.junk[0])
        domain.unsent.append(lambda: self.pending)
        domain.on_sample(self._sample)
        domain.on_drive(self._drive)

    @property
    def pending(self) -> int:
        """How many transfers have yet to be taken."""
        return len(self._queue)

    def queue(self, **values: int) -> None:
        """Add a transfer, with a value for each of the stream's names, and return at once."""
        self.queue_rows([self.stream.packing.row(values)])

    def queue_rows(self, rows: Sequence[Row]) -> None:
        """Add a transfer for each row of values. They are in the order of the stream's fields."""
        self._queue.extend(self.stream.packing.encode(rows))

    async def send(self, **values: int) -> None:
        """Add a transfer, and wait until it has been taken."""
        self.queue(**values)
        await self.wait()

    async def wait(self) -> None:
        """Wait until all the transfers have been taken."""
        await self.domain.until(lambda: not self._queue, f"{self._ready.path} to take a transfer")

    def _sample(self) -> None:
        if self.domain.in_reset:
            self._queue.clear()
            self._holding = False
        elif self._holding and self._ready.read() == "1":
            self._queue.popleft()
            self._holding = False
            self.sent += 1

    def _drive(self) -> None:
        if self._holding:
            return
        if self._queue and not self._pauses():
            self._holding = True
            self._put("1", self._queue[0])
        elif random.random() < self.unknown:
            self._put("0", self._all_x)
        else:
            self._put("0", self.junk[self.domain.cycle % len(self.junk)])

    def _pauses(self) -> bool:
        return random.random() < self.idle or bool(self.wait_while and self.wait_while())

    def _put(self, valid: str, word: Word) -> None:
        self._valid.write(valid)
        for signal, digits in zip(self._data, word, strict=True):
            signal.write(digits)
