"""The image: a network as the bytes that the engine loads. docs/engine.md states the format."""

import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from sqnl.curves import NAMES
from sqnl.engine.parameters import Engine, check_fit, groups, h_columns, needs
from sqnl.networks.compiled import GRU, Compiled, Dense, Layer
from sqnl.params import Ints

MAGIC, VERSION = b"SQNL", 1
KINDS = {"linear": 0, "relu": 1, "lstm": 2, "gru": 3} | {name: 8 + k for k, name in enumerate(NAMES)}
LAYER = struct.Struct("<HHBB")
FIELD = struct.Struct("<I")
KIND_BITS, LAST_PER_STEP, LAST_LAYER = 0x0F, 0x10, 0x20  # in a layer's kind byte


class Fault(IntEnum):
    """The `fault` port. Of several, the engine shows the first in this order."""

    NONE = 0
    FOREIGN = 1
    TOO_LARGE = 2
    LENGTH = 3
    CHECKSUM = 4
    TABLE = 5


FAULTS = {
    Fault.FOREIGN: "it is not an image, or was made for another version, other widths or another PARALLEL",
    Fault.TOO_LARGE: "it needs more memory than the engine has, or a cell or curve that the engine lacks",
    Fault.LENGTH: "it was cut short, or went on past its end",
    Fault.CHECKSUM: "its checksum is wrong",
    Fault.TABLE: "its layer table disagrees with its header or with itself, or has a layer that the engine cannot run",
}


def _signature(engine: Engine) -> bytes:
    log_n = engine.N.bit_length() - 1
    return MAGIC + bytes([VERSION, engine.R, engine.WW, engine.CW, engine.TANH, log_n, engine.PARALLEL, 0])


def _unit_mask(parameters: dict[str, int]) -> int:
    return parameters["CURVES"] | parameters["LSTM"] << 8 | parameters["GRU"] << 9


def _row_fields(engine: Engine) -> list[int]:
    """The widths of a bias and a shift."""
    return [engine.widths.bias, engine.widths.max_shift.bit_length()]


def stores(engine: Engine) -> dict[str, tuple[int, int]]:
    """Each store's file parameter: the bytes of a word, and the words that it holds."""
    return {
        "LAYERS_FILE": (LAYER.size, engine.LAYERS),
        "ROWS_FILE": (-(-sum(_row_fields(engine)) // 8), engine.ROWS),
        "WEIGHTS_FILE": (-(-engine.PARALLEL * engine.WW // 8), engine.WORDS),
    }


def _pack(words: Ints, widths: Sequence[int]) -> bytes:
    """Each row as a word of whole bytes: its first field in the low bits, and the low byte first."""
    bits = [
        (field[:, None] >> np.arange(width) & 1).astype(np.uint8) for field, width in zip(words.T, widths, strict=True)
    ]
    return np.packbits(np.concatenate(bits, axis=1), axis=1, bitorder="little").tobytes()


def _layers(network: Compiled) -> bytes:
    count = len(network.layers)
    records = []
    for number, layer in enumerate(network.layers, start=1):
        kind, shift = (layer.activation, layer.result_shift) if isinstance(layer, Dense) else (layer.kind, 0)
        flags = (number == network.last_from) | (number == count) << 1 | (network.last_from is None) << 2
        records.append(LAYER.pack(layer.INPUTS - 1, layer.UNITS - 1, KINDS[kind] | flags << 4, shift))
    return b"".join(records)


def _rows(layer: Layer) -> Ints:
    """(bias, shift) in the order in which the sums leave: unit by unit, and a GRU's hn before its xn."""
    pairs = np.stack([layer.biases, layer.shifts], axis=-1)
    if isinstance(layer, Dense):
        return pairs
    return (pairs[[0, 1, 3, 2]] if isinstance(layer, GRU) else pairs).swapaxes(0, 1).reshape(-1, 2)


def _weights(layer: Layer, parallel: int) -> Ints:
    """A word for each column of each group, h before x."""
    rows = layer.weights
    if isinstance(layer, GRU):
        rows = np.stack([rows[0], rows[1], rows[2] + rows[3]])  # xn and hn have no column in common
    if not isinstance(layer, Dense):
        rows = np.roll(rows.swapaxes(0, 1).reshape(-1, rows.shape[-1]), h_columns(layer), axis=1)
    padded = np.pad(rows, ((0, groups(layer, parallel) * parallel - len(rows)), (0, 0)))
    return padded.reshape(-1, parallel, rows.shape[1]).swapaxes(1, 2).reshape(-1, parallel)


def _sections(network: Compiled, engine: Engine) -> list[bytes]:
    check_fit(network, engine)
    return [
        _layers(network),
        b"".join(_pack(_rows(layer), _row_fields(engine)) for layer in network.layers),
        b"".join(_pack(_weights(layer, engine.PARALLEL), [engine.WW] * engine.PARALLEL) for layer in network.layers),
    ]


def image(network: Compiled, engine: Engine) -> bytes:
    """What to send to `s_load`. It suits any engine of the same widths and PARALLEL that is large enough."""
    wants = needs(network, engine.PARALLEL)
    body = _signature(engine) + b"".join(map(FIELD.pack, (_unit_mask(wants), wants["INPUTS"] - 1, wants["UNITS"] - 1)))
    body += b"".join(FIELD.pack(len(section) - 1) + section for section in _sections(network, engine))
    return body + FIELD.pack(zlib.crc32(body))


def _stamp(network: Compiled, engine: Engine) -> bytes:
    """What the memory files were made for: the image's signature after its magic, and the words of weights."""
    words = needs(network, engine.PARALLEL)["WORDS"]
    return _signature(engine).removeprefix(MAGIC) + FIELD.pack(words)


def memories(network: Compiled, engine: Engine) -> dict[str, str]:
    """The text for each `_FILE` parameter, which builds the network in. Raises InputError if it does not fit.

    The files hold the image's sections, one word a line, filled up with zeros. Each line of the layers has the stamp
    above its word, for the RTL to check against its parameters.
    """
    files = {}
    for (parameter, (size, depth)), section in zip(stores(engine).items(), _sections(network, engine), strict=True):
        stamp = _stamp(network, engine) if parameter == "LAYERS_FILE" else b""
        words = np.frombuffer(section.ljust(size * depth, b"\0"), dtype=np.uint8).reshape(depth, size)
        stamps = np.tile(np.frombuffer(stamp, dtype=np.uint8), (depth, 1))
        lines = np.hstack([words, stamps])
        files[parameter] = lines[:, ::-1].tobytes().hex("\n", lines.shape[1]) + "\n"
    return files


def _table_runs(table: bytes, inputs: int, units: int, engine: Engine) -> bool:
    """Whether the engine can run this layer table, under a header that gives these inputs and units in all."""
    if len(table) % LAYER.size:
        return False
    cells = [name for name in ("lstm", "gru") if engine.parameters[name.upper()]]
    offered = {KINDS[name] for name in ("linear", "relu", *cells, *engine.curves)}
    records = list(LAYER.iter_unpack(table))
    last_step_only = False
    for number, (last_input, last_unit, code, result_shift) in enumerate(records, start=1):
        kind = code & KIND_BITS
        if kind not in offered or result_shift > engine.CW - engine.R or last_input + 1 != inputs:
            return False
        if bool(code & LAST_LAYER) != (number == len(records)):
            return False
        if last_step_only and kind in (KINDS["lstm"], KINDS["gru"]):
            return False
        last_step_only |= bool(code & LAST_PER_STEP)
        inputs = last_unit + 1
        units -= last_unit + 1
    return units == 0


def judge(data: bytes, engine: Engine) -> Fault:
    """What the engine will say of these bytes. A field that is not all there is not judged."""

    def field(at: int) -> int:
        return int(FIELD.unpack_from(data, at)[0]) if at + FIELD.size <= len(data) else 0

    signature = _signature(engine)
    whole = min(len(data) // FIELD.size * FIELD.size, len(signature))
    if data[:whole] != signature[:whole]:
        return Fault.FOREIGN
    if field(12) & ~_unit_mask(engine.parameters) or field(16) >= engine.INPUTS or field(20) >= engine.UNITS:
        return Fault.TOO_LARGE
    at = 24
    for size, depth in stores(engine).values():
        if field(at) >= size * depth:
            return Fault.TOO_LARGE
        at += FIELD.size + field(at) + 1
    if len(data) != at + FIELD.size:
        return Fault.LENGTH
    if field(at) != zlib.crc32(data[:at]):
        return Fault.CHECKSUM
    table = data[28 : 28 + field(24) + 1]
    return Fault.NONE if _table_runs(table, field(16) + 1, field(20) + 1, engine) else Fault.TABLE
