"""The part that records a stream's transfers, and holds both its ends to the handshake."""

from operator import call
from typing import Any

from sqnl_tb.kit.domain import Domain
from sqnl_tb.kit.signals import Mismatch, Signal, as_text, is_known
from sqnl_tb.kit.stream import Stream, Word

HOLD_RULE = "a source must hold valid and its data until the edge at which ready is high"


class Monitor:
    """Watches a stream, and drives nothing. Outside reset it fails the test if:

    - valid falls, or the data change, before the transfer has been taken;
    - valid is X or Z once there has been a reset, or ready or the data are while valid is high.

    For parts that sample after it, `valid`, `word` and `transferred` describe the cycle that is ending.
    """

    def __init__(self, domain: Domain, stream: Stream) -> None:
        self.domain, self.stream = domain, stream
        self.words: list[Word] = []  # every transfer so far
        self.valid = False
        self.word: Word = ()  # on the data ports, whether valid or not
        self.transferred = False
        self._held: Word | None = None  # offered on the last cycle, and not taken
        self._valid, self._ready = domain.signal(stream.valid), domain.signal(stream.ready)
        self._data = [domain.signal(handle) for handle in stream.data]
        self._readers = [signal.read for signal in self._data]
        domain.on_sample(self._sample)

    @property
    def transfers(self) -> list[Any]:
        """Every transfer so far: a number if the stream has one data field, and otherwise a dict of them by name."""
        packing = self.stream.packing
        return [packing.named(row) for row in packing.decode(self.words)]

    def read_ports(self) -> None:
        """Bring `valid` and `word` up to date. Each rising edge does this."""
        self.valid = self._valid.read() == "1"
        self.word = tuple(map(call, self._readers))

    def _sample(self) -> None:
        self.read_ports()
        self.transferred = False
        if not self.domain.running:
            self._held = None
        elif self.valid:
            self._check_offer()
        elif self._held:
            raise Mismatch(f"{self._valid.path} fell {self.domain.when()} before it was taken: {HOLD_RULE}")
        elif self.domain.was_reset and self._valid.read() != "0":
            raise self._unknown(self._valid, "")

    def _check_offer(self) -> None:
        if self.word != self._held:
            self._check_new_data()
        ready = self._ready.read()
        if ready == "1":
            self._held = None
            self.transferred = True
            self.words.append(self.word)
        elif ready == "0":
            self._held = self.word
        else:
            raise self._unknown(self._ready, ", while valid is high")

    def _check_new_data(self) -> None:
        for index, signal in enumerate(self._data):
            digits = self.word[index]
            if self._held and self._held[index] != digits:
                signed = self.stream.packing.signed[index]
                old, new = as_text(self._held[index], signed), as_text(digits, signed)
                raise Mismatch(
                    f"{signal.path} changed from {old} to {new} {self.domain.when()} before it was taken: {HOLD_RULE}"
                )
            if not is_known(digits):
                raise self._unknown(signal, ", while valid is high")

    def _unknown(self, signal: Signal, circumstance: str) -> Mismatch:
        return Mismatch(f"{signal.path} is {signal.read().upper()} {self.domain.when()}{circumstance}")
