"""The bytes on the wire, in both directions. docs/board.md states them."""

import re
from binascii import crc_hqx
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from sqnl.engine import Engine
from sqnl.errors import ToolError
from sqnl.params import Ints

VERSION = 1
VERSIONS = (1, 2)  # a board speaks that of its engine's images. They differ only in the greeting
BAUD, BAUDS = 1_000_000, (1200, 4_000_000)  # the default, and the range
RESET, LAST, REPORT, ESCAPE = MARKS = range(0xA0, 0xA4)
FLIP = 0x04  # the bit that is inverted in a byte after ESCAPE
CRC_START = 0xFFFF
HELLO = bytes([RESET]) + b"SQNL"  # how a greeting of any version starts
GREETING_BYTES, REPORT_BYTES = 32, 6
LOADED = 0x08  # in a report's status; below it is the engine's `fault`

# The bits of each parameter in a greeting of each version, from the lowest.
_WIDTHS = {"R": 8, "WW": 8, "CW": 8, "TANH": 8, "N": 16, "PARALLEL": 8}
_FIELDS = {
    1: _WIDTHS | {"LSTM": 8, "GRU": 8, "CURVES": 8, "INPUTS": 24, "UNITS": 24, "LAYERS": 24, "ROWS": 24, "WORDS": 24},
    2: _WIDTHS
    | {"LSTM": 1, "GRU": 1, "MAXIMUM": 1, "PRODUCT": 5, "CURVES": 8}
    | {"INPUTS": 24, "UNITS": 24, "LAYERS": 16, "ROWS": 24, "WORDS": 24, "VALUES": 16},
}
_FIELDS_AT = len(HELLO) + 2  # after the version and the queue's size


class LinkError(ToolError):
    """The board is not there, is silent, or its bytes or ours were changed on the way."""


def word_bytes(R: int) -> int:
    return -(-R // 8)


def escaped(data: bytes) -> bytes:
    return re.sub(rb"[\xa0-\xa3]", lambda mark: bytes([ESCAPE, mark[0][0] ^ FLIP]), data)


def packet(data: bytes, size: int = 1) -> bytes:
    """An image or a sequence, of words of `size` bytes: LAST stands before the last."""
    return escaped(data[:-size]) + bytes([LAST]) + escaped(data[-size:])


def sequence_packet(words: Ints, R: int) -> bytes:
    return packet(np.asarray(words).astype(f"<i{word_bytes(R)}").tobytes(), word_bytes(R))


def greeting(engine: Engine, queue: int) -> bytes:
    """What a board says after a reset, if it has this engine and a queue of this many bytes."""
    fields = 0
    for name, bits in reversed(_FIELDS[engine.version].items()):
        fields = fields << bits | int(getattr(engine, name))
    start = HELLO + bytes([engine.version, queue.bit_length() - 1])
    return start + fields.to_bytes(GREETING_BYTES - _FIELDS_AT, "little")


def read_greeting(data: bytes) -> tuple[Engine, int]:
    """The engine, as far as an image depends on it, and the bytes that the board's queue holds."""
    fields = int.from_bytes(data[_FIELDS_AT:GREETING_BYTES], "little")
    parameters = {}
    for name, bits in _FIELDS[data[len(HELLO)]].items():
        fields, parameters[name] = divmod(fields, 1 << bits)
    return Engine(**parameters), 1 << data[len(HELLO) + 1]


class Output(NamedTuple):
    value: int
    last: bool


class Report(NamedTuple):
    status: int
    heard: int  # the CRC of what the board has taken from its queue since RESET


class Replies:
    """Reads what a board sends after its greeting. Outputs are sure only once a later report has come."""

    def __init__(self, greeted: bytes) -> None:
        self._crc = crc_hqx(greeted, CRC_START)
        self._reader = self._read(word_bytes(greeted[len(HELLO) + 2]))
        next(self._reader)

    def feed(self, data: bytes) -> Iterator[Output | Report]:
        for byte in data:
            self._crc = crc_hqx(bytes([byte]), self._crc)
            if reply := self._reader.send(byte):
                yield reply

    def _read(self, size: int) -> Generator[Output | Report | None, int, None]:
        reply: Output | Report | None = None
        word, last = bytearray(), False
        while True:
            byte, reply = (yield reply), None
            if byte == RESET:
                raise LinkError("the board was reset during the run, or the link from it is garbled")
            if byte == REPORT:
                body = bytearray()
                while len(body) < REPORT_BYTES - 1:
                    body.append((yield None))
                if self._crc:
                    raise LinkError("the link from the board is garbled: a checksum is wrong")
                reply = Report(body[0], int.from_bytes(body[1:3], "little"))
            elif byte == LAST:
                last = True
            else:
                word.append((yield None) ^ FLIP if byte == ESCAPE else byte)
                if len(word) == size:
                    reply = Output(int.from_bytes(word, "little", signed=True), last)
                    word, last = bytearray(), False
