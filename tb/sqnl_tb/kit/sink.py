"""The part that takes values from a stream."""

import random
from collections import deque
from operator import call
from typing import Any

from sqnl_tb.kit.domain import ClockDomain
from sqnl_tb.kit.signals import Mismatch, is_known
from sqnl_tb.kit.stream import Stream, Word


class Sink:
    """Drives a stream's ready, and keeps what it takes until `receive` asks for it or a reset drops it.

    A test may change these at any time:

    - `stall` is the chance, on each cycle, that ready is low.
    - With `waits_for_valid`, ready rises only after valid has been seen.
    """

    def __init__(self, domain: ClockDomain, stream: Stream) -> None:
        self.domain, self.stream = domain, stream
        self.stall = 0.0
        self.waits_for_valid = False
        self.last_cycle = 0  # on which it last took a transfer
        self._received: deque[Word] = deque()
        self._pause = 0
        self._is_ready = False
        self._kept_waiting = False  # on the last cycle, valid was high and ready was low
        self._valid, self._ready = domain.signal(stream.valid), domain.signal(stream.ready)
        self._data = [domain.signal(handle) for handle in stream.data]
        self._readers = [signal.read for signal in self._data]
        self._ready.write("0")
        domain.on_sample(self._sample)
        domain.on_drive(self._drive)

    def pause(self, cycles: int) -> None:
        """Keep the next transfer waiting for `cycles` cycles, counted from when it is offered."""
        self._pause = cycles

    async def receive(self) -> Any:
        """The oldest transfer that has not been returned yet, once there is one.

        It is a number if the stream has one data field, and otherwise a dict of them by name.
        """
        await self.domain.until(lambda: self._received, f"a transfer on {self._valid.path}")
        word = self._received.popleft()
        for signal, digits in zip(self._data, word, strict=True):
            if not is_known(digits):
                raise Mismatch(f"{signal.path} was {digits.upper()} in a transfer, received {self.domain.when()}")
        [row] = self.stream.packing.decode([word])
        return self.stream.packing.named(row)

    def _sample(self) -> None:
        offered = self.domain.running and self._valid.read() == "1"
        self._kept_waiting = offered and not self._is_ready
        if self.domain.in_reset:
            self._received.clear()
        elif offered and self._is_ready:
            self._received.append(tuple(map(call, self._readers)))
            self.last_cycle = self.domain.cycle
        elif offered and self._pause:
            self._pause -= 1

    def _drive(self) -> None:
        held_back = self._pause or (self.waits_for_valid and not self._kept_waiting)
        is_ready = not held_back and random.random() >= self.stall
        if is_ready != self._is_ready:
            self._is_ready = is_ready
            self._ready.write("1" if is_ready else "0")
