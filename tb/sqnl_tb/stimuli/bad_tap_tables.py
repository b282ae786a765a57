"""Images of version 2 that are whole and have the right checksum, but whose table the engine must refuse."""

import zlib
from collections.abc import Iterator

import numpy as np

from sqnl.engine import Engine, image
from sqnl.engine.layout import FIELD
from sqnl.engine.tap_table import ENTRY_RECORDS, KINDS, LAST_ENTRY, LAST_TAP, ONCE, RECORD
from sqnl_tb.stimuli import trial_graphs

_HEADER_BYTES = 24
_RESERVED_KIND = 6
_TOP_BIT = 1 << 15  # of a halfword
_HALFWORDS = RECORD.size // 2  # in a record

# The halfwords that matter, in the table of the least network: the input, and one layer with one tap.
_INPUT_FLAGS = _HALFWORDS + 2
_INPUT_LINK = 2 * _HALFWORDS + 2
_LAYER_FLAGS = ENTRY_RECORDS * _HALFWORDS + _INPUT_FLAGS
_LAYER_LINK = ENTRY_RECORDS * _HALFWORDS + _INPUT_LINK
_TAP_FLAGS = 2 * ENTRY_RECORDS * _HALFWORDS + 2


def least_image(engine: Engine) -> bytes:
    """A good image, of the least network."""
    return image(trial_graphs.least(np.random.default_rng(0), engine.widths), engine)


def table_of(data: bytes) -> bytes:
    """An image's first section."""
    [last_byte] = FIELD.unpack_from(data, _HEADER_BYTES)
    start = _HEADER_BYTES + FIELD.size
    return data[start : start + last_byte + 1]


def with_table(data: bytes, table: bytes) -> bytes:
    """The image with another table, and the checksum to match."""
    rest = data[_HEADER_BYTES + FIELD.size + len(table_of(data)) : -FIELD.size]
    body = data[:_HEADER_BYTES] + FIELD.pack(len(table) - 1) + table + rest
    return body + FIELD.pack(zlib.crc32(body))


def _changed(table: bytes, changes: dict[int, int]) -> bytes:
    """The table with new values in some halfwords, which `changes` gives by their indices."""
    halfwords = np.frombuffer(table, dtype="<u2").copy()
    halfwords[list(changes)] = list(changes.values())
    return halfwords.tobytes()


def broken(engine: Engine, rng: np.random.Generator) -> Iterator[bytes]:
    """One image for each rule of the table that this engine has the room to break."""
    good = least_image(engine)
    table = table_of(good)
    records = len(table) // RECORD.size
    absent = [KINDS[name] for name in KINDS if name not in (*trial_graphs.kinds(engine), "state", "input")]
    changes = [
        *({timing: 1 << int(rng.integers(16))} for timing in range(_HALFWORDS)),  # the input must run on every step
        {0: _TOP_BIT},  # the input's `start` has only its top bit set
        {_INPUT_FLAGS: KINDS["state"]},
        {_INPUT_FLAGS: KINDS["input"] | ONCE},
        {_INPUT_LINK: ENTRY_RECORDS ^ (1 << int(rng.integers(16)))},  # a link with one wrong bit
        {_LAYER_LINK: records ^ (1 << int(rng.integers(16)))},
        {_LAYER_FLAGS: KINDS["linear"]},  # no entry is marked as the last
        {_LAYER_FLAGS: int(rng.choice([*absent, _RESERVED_KIND])) | LAST_ENTRY},
        {_TAP_FLAGS: 0xFFFF & ~LAST_TAP},  # no tap is marked as the last
    ]
    tables = [_changed(table, change) for change in changes]

    one_entry = ENTRY_RECORDS * RECORD.size
    tables.append(_changed(table, {_INPUT_FLAGS: KINDS["input"] | LAST_ENTRY})[:one_entry])  # no layer at all
    for kind in ("state", "input"):
        no_taps = {_LAYER_FLAGS: KINDS[kind] | LAST_ENTRY, _LAYER_LINK: 2 * ENTRY_RECORDS}
        tables.append(_changed(table, no_taps)[: 2 * one_entry])
    tables.append(table[:-1])  # a byte short
    if records < engine.LAYERS:
        tables.append(table + b"\0")  # a byte too many
    for bad in tables:
        yield with_table(good, bad)
