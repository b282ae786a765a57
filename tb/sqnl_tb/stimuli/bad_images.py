"""Images that the engine must refuse, each made by spoiling a good one. docs/engine_format.md has the format."""

import zlib
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from sqnl.engine import Engine, Fault
from sqnl.engine.layout import FIELD, VALUES_BIT, features, stores
from sqnl.networks.limits import COMPILED_VALUES
from sqnl_tb.stimuli import bad_tables, bad_tap_tables

Spoilt: TypeAlias = Iterator[tuple[bytes, Fault | None]]  # each image, with its fault if that is plain

# Where the header's fields start, in bytes. The signature comes before them, and the first section after them.
UNITS_NEEDED, INPUTS, UNITS, FIRST_SECTION = 12, 16, 20, 24
TRAILING_BYTES = 2  # after an early fault the rest of an image changes nothing, so only so many follow it


def _field(image: bytes, at: int) -> int:
    return int(FIELD.unpack_from(image, at)[0])


def _with_field(image: bytes, at: int, value: int) -> bytes:
    end = at + FIELD.size
    return image[:at] + FIELD.pack(value) + image[end : end + TRAILING_BYTES]


def _flipped(image: bytes, byte: int, bit: int) -> bytes:
    changed = bytearray(image)
    changed[byte] ^= 1 << bit
    return bytes(changed)


def _wrong_ends(good: bytes, rng: np.random.Generator) -> Spoilt:
    for length in (1, len(good) - 1, int(rng.integers(2, len(good)))):
        yield good[:length], Fault.LENGTH
    for extra in (1, 8):
        yield good + bytes(extra), Fault.LENGTH
    yield _flipped(good, -1, 7), Fault.CHECKSUM


def _foreign(good: bytes, rng: np.random.Generator) -> Spoilt:
    """In each byte of the signature, a wrong top bit, and its highest one cleared or else a random bit set."""
    for byte in range(UNITS_NEEDED):
        field_end = (byte // FIELD.size + 1) * FIELD.size
        lower_bit = good[byte].bit_length() - 1 if good[byte] else int(rng.integers(7))
        for bit in (7, lower_bit):
            yield _flipped(good, byte, bit)[: field_end + TRAILING_BYTES], Fault.FOREIGN


def _limits(good: bytes, engine: Engine) -> dict[int, int]:
    """Where each size is, and the least value that is too large for it. Each field holds its size less one."""
    limits = {INPUTS: engine.INPUTS, UNITS: engine.UNITS}
    section = FIRST_SECTION
    for word_bytes, words in stores(engine).values():
        limits[section] = word_bytes * words
        section += FIELD.size + _field(good, section) + 1
    return limits


def at_the_limits(good: bytes, engine: Engine) -> Spoilt:
    """Each unit that the engine lacks, each size at its limit and just below, and each section's longest length."""
    offered = features(engine.parameters)
    yield _with_field(good, UNITS_NEEDED, offered), Fault.LENGTH
    for bit in range(VALUES_BIT):
        if not offered >> bit & 1:
            yield _with_field(good, UNITS_NEEDED, 1 << bit), Fault.TOO_LARGE
    if engine.VALUES < COMPILED_VALUES:
        yield _with_field(good, UNITS_NEEDED, engine.VALUES + 1 << VALUES_BIT), Fault.TOO_LARGE
    for at, limit in _limits(good, engine).items():
        yield _with_field(good, at, limit), Fault.TOO_LARGE
        yield _with_field(good, at, limit - 1), Fault.LENGTH
        # A loader that dropped the top bit of a length would find this image whole, and its checksum right.
        top_bit = (1 << (limit - 1).bit_length()) >> 1
        longer = _field(good, at) + top_bit
        if at >= FIRST_SECTION and top_bit > len(good) and longer < limit:
            body = good[:at] + FIELD.pack(longer) + good[at + FIELD.size : -FIELD.size]
            yield body + FIELD.pack(zlib.crc32(body)), Fault.LENGTH


def _far_too_large(good: bytes, engine: Engine, rng: np.random.Generator) -> Spoilt:
    """In each field, one bit above those that the engine reads: the lowest, the highest, and another."""
    limits = _limits(good, engine)
    if not engine.VALUES:
        limits[UNITS_NEEDED] = 1 << VALUES_BIT
    for at, limit in limits.items():
        lowest, highest = (limit - 1).bit_length(), 8 * FIELD.size - 1
        for bit in (lowest, int(rng.integers(lowest, highest)), highest):
            yield _with_field(good, at, 1 << bit), Fault.TOO_LARGE


def spoilt(good: bytes, engine: Engine, rng: np.random.Generator, flips: int) -> Spoilt:
    """Bad images with each kind of fault, and then `flips` more with one random bit changed."""
    yield from _wrong_ends(good, rng)
    yield from _foreign(good, rng)
    yield from at_the_limits(good, engine)
    yield from _far_too_large(good, engine, rng)
    for data in bad_tap_tables.broken(engine, rng) if engine.VALUES else bad_tables.quick(engine):
        yield data, Fault.TABLE
    for _ in range(flips):
        yield _flipped(good, int(rng.integers(len(good))), int(rng.integers(8))), None
