"""Images that are whole and have the right checksum, but whose layer table the engine must refuse."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sqnl.engine import Engine, image
from sqnl.engine.layout import FIELD, KIND_BITS, LAST_LAYER, LAST_PER_STEP, LAYER, MAGIC
from sqnl.engine.tap_table import KINDS
from sqnl_tb.stimuli import trial_networks

_SIGNATURE_BYTES = len(MAGIC) + 8  # the version, the widths and the engine's other parameters follow the magic
_TOP_OF_BYTE = 1 << 7
_TOP_OF_HALFWORD = 1 << 15


class Record(NamedTuple):
    """A line of the layer table."""

    inputs: int = 1
    units: int = 1
    code: int = LAST_LAYER  # the kind and its flags
    result_shift: int = 0


def packed(records: Sequence[Record]) -> bytes:
    """The bytes of a table with these records."""
    return b"".join(LAYER.pack(one.inputs - 1, one.units - 1, one.code, one.result_shift) for one in records)


def with_table(engine: Engine, table: bytes, inputs: int = 1, units: int = 1) -> bytes:
    """A short image for `engine` with this table, under a header that gives these inputs and units in all."""
    smallest = trial_networks.shaped_like(np.random.default_rng(0), engine.widths, 1, [("linear", 1)])
    body = image(smallest, engine)[:_SIGNATURE_BYTES]
    body += FIELD.pack(0) + FIELD.pack(inputs - 1) + FIELD.pack(units - 1)
    for section in (table, b"\0", b"\0"):
        body += FIELD.pack(len(section) - 1) + section
    return body + FIELD.pack(zlib.crc32(body))


def quick(engine: Engine) -> Iterator[bytes]:
    """One image for each rule of the table that this engine has the room to break."""
    offered = {KINDS[name] for name in trial_networks.kinds(engine)}
    for kind in sorted(set(range(KIND_BITS + 1)) - offered):
        yield with_table(engine, packed([Record(code=LAST_LAYER | kind)]))
    yield with_table(engine, packed([Record(result_shift=_TOP_OF_BYTE)]))
    yield with_table(engine, packed([Record(result_shift=engine.CW - engine.R + 1)]))
    yield with_table(engine, packed([Record(inputs=2)]))  # this and the next three disagree with the header
    yield with_table(engine, packed([Record(inputs=1 + _TOP_OF_HALFWORD)]))
    yield with_table(engine, packed([Record(units=2)]))
    yield with_table(engine, packed([Record(units=1 + _TOP_OF_HALFWORD)]))
    yield with_table(engine, packed([Record(code=0)]))  # no layer is marked as the last
    yield with_table(engine, packed([Record()])[:-1])  # a byte short
    if engine.LAYERS > 1 and engine.UNITS > 1:
        yield with_table(engine, packed([Record()]) + b"\0")  # a byte too many
        # A layer that takes more values than the one before it gives.
        yield with_table(engine, packed([Record(code=0), Record(inputs=2)]), units=2)
        for cell in (KINDS["lstm"], KINDS["gru"]):  # a cell may not run on the last step alone
            yield with_table(engine, packed([Record(code=LAST_PER_STEP), Record(code=LAST_LAYER | cell)]), units=2)
    if engine.LAYERS > 2:  # so many units that a count of them wraps round to the header's
        many = 1 << (engine.UNITS - 1).bit_length()  # UNITS, rounded up to a power of two
        yield with_table(engine, packed([Record(1, many, code=0), Record(many, many, code=0), Record(many, 1)]))
