"""The image: a network as the bytes that the engine loads. docs/engine_format.md and docs/taps.md state it."""

import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from sqnl.engine import tap_table
from sqnl.engine.parameters import Engine, as_loaded, check_fit, h_columns, needs
from sqnl.engine.tap_table import KINDS
from sqnl.networks.compiled import GRU, Compiled, Dense, Layer
from sqnl.networks.tapped import TappedNetwork
from sqnl.params import Ints

MAGIC, VERSION = b"SQNL", 1  # an engine with VALUES loads version 2
LAYER = struct.Struct("<HHBB")
FIELD = struct.Struct("<I")
KIND_BITS, LAST_PER_STEP, LAST_LAYER = 0x0F, 0x10, 0x20  # in a layer's kind byte
FEATURE_BITS = {"CURVES": 0, "LSTM": 8, "GRU": 9, "MAXIMUM": 10, "PRODUCT": 11}  # in the header's fourth field
VALUES_BIT = 16  # in the same field, where VALUES starts
STAMP_BYTES = 12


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
    return MAGIC + bytes([engine.version, engine.R, engine.WW, engine.CW, engine.TANH, log_n, engine.PARALLEL, 0])


def features(parameters: dict[str, int]) -> int:
    """A bit for each curve, cell and way of combining taps that an engine has, or that a network needs."""
    return sum(parameters.get(name, 0) << bit for name, bit in FEATURE_BITS.items())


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


def _in_lane_order(layer: Layer, array: Ints) -> Ints:
    """An array with a line for each row, in the order in which the sums leave: unit by unit, a GRU's hn before xn."""
    if isinstance(layer, Dense):
        return array
    gates = array[[0, 1, 3, 2]] if isinstance(layer, GRU) else array
    return gates.swapaxes(0, 1).reshape(-1, array.shape[-1])


def _rows(layer: Layer) -> Ints:
    """A line of (bias, shift) for each row."""
    return _in_lane_order(layer, np.stack([layer.biases, layer.shifts], axis=-1))


def _chain_weights(layer: Layer) -> Ints:
    """A line for each lane, in version 1: h comes before x, and a GRU's hn and xn share a lane."""
    if isinstance(layer, GRU):
        r, z, xn, hn = layer.weights
        lanes = np.stack([r, z, xn + hn], axis=1).reshape(3 * layer.UNITS, -1)  # they have no column in common
    else:
        lanes = _in_lane_order(layer, layer.weights)
    return np.roll(lanes, h_columns(layer), axis=1)


def _words(lanes: Ints, parallel: int) -> Ints:
    """From a line for each lane to a word for each column of each group. Zeros fill the last group."""
    padded = np.pad(lanes, ((0, -len(lanes) % parallel), (0, 0)))
    return padded.reshape(-1, parallel, lanes.shape[1]).swapaxes(1, 2).reshape(-1, parallel)


def _sections(network: Compiled, engine: Engine) -> list[bytes]:
    """The table, the rows and the weights."""
    check_fit(network, engine)
    network = as_loaded(network, engine)
    rows = [_rows(layer) for layer in network.layers]
    if isinstance(network, TappedNetwork):
        table = tap_table.records(network, engine.PARALLEL)
        fills, _ = tap_table.fill_rows(tap_table.entries(network))
        rows.append(np.stack([fills, np.zeros_like(fills)], axis=-1))
        lanes = [_in_lane_order(layer, layer.weights) for layer in network.layers]
    else:
        table = _layers(network)
        lanes = [_chain_weights(layer) for layer in network.layers]
    weights = [_pack(_words(lines, engine.PARALLEL), [engine.WW] * engine.PARALLEL) for lines in lanes]
    return [table, _pack(np.concatenate(rows), _row_fields(engine)), b"".join(weights)]


def _needed_fields(wants: dict[str, int]) -> bytes:
    """The three fields of the header after the signature."""
    needed = features(wants) | wants.get("VALUES", 0) << VALUES_BIT
    return FIELD.pack(needed) + FIELD.pack(wants["INPUTS"] - 1) + FIELD.pack(wants["UNITS"] - 1)


def image(network: Compiled, engine: Engine) -> bytes:
    """What to send to `s_load`. Raises InputError if the network does not fit the engine.

    It suits any engine of the same version, widths and PARALLEL that is large enough.
    """
    sections = _sections(network, engine)
    body = _signature(engine) + _needed_fields(needs(as_loaded(network, engine), engine.PARALLEL))
    body += b"".join(FIELD.pack(len(section) - 1) + section for section in sections)
    return body + FIELD.pack(zlib.crc32(body))


def _stamps(network: Compiled, engine: Engine) -> bytes:
    """What the memory files were made for, as STAMP_BYTES for each line of the table."""
    wants = needs(as_loaded(network, engine), engine.PARALLEL)
    first = _signature(engine).removeprefix(MAGIC) + FIELD.pack(wants["WORDS"])
    if not engine.VALUES:
        return first * engine.LAYERS
    stamps = first + _needed_fields(wants) + FIELD.pack(wants["LAYERS"]) + FIELD.pack(wants["ROWS"])
    return stamps.ljust(STAMP_BYTES * engine.LAYERS, b"\0")


def memories(network: Compiled, engine: Engine) -> dict[str, str]:
    """The text for each `_FILE` parameter, which builds the network in. Raises InputError if it does not fit.

    The files hold the image's sections, one word a line, filled up with zeros. Each line of the layers has a stamp
    above its word, for the RTL to check against its parameters.
    """
    files = {}
    for (parameter, (size, depth)), section in zip(stores(engine).items(), _sections(network, engine), strict=True):
        lines = np.frombuffer(section.ljust(size * depth, b"\0"), dtype=np.uint8).reshape(depth, size)
        if parameter == "LAYERS_FILE":
            stamps = np.frombuffer(_stamps(network, engine), dtype=np.uint8).reshape(depth, STAMP_BYTES)
            lines = np.hstack([lines, stamps])
        files[parameter] = lines[:, ::-1].tobytes().hex("\n", lines.shape[1]) + "\n"
    return files


def _kinds(engine: Engine) -> set[int]:
    """Those of the layers that the engine can compute."""
    cells = [name for name in ("lstm", "gru") if engine.parameters[name.upper()]]
    return {KINDS[name] for name in ("linear", "relu", *cells, *engine.curves)}


def _table_runs(table: bytes, inputs: int, units: int, engine: Engine) -> bool:
    """Whether the engine can run this layer table, under a header that gives these inputs and units in all."""
    if len(table) % LAYER.size:
        return False
    offered = _kinds(engine)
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
    values, needed = divmod(field(12), 1 << VALUES_BIT)
    if needed & ~features(engine.parameters) or values > engine.VALUES:
        return Fault.TOO_LARGE
    if field(16) >= engine.INPUTS or field(20) >= engine.UNITS:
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
    if engine.VALUES:
        return Fault.NONE if tap_table.runs(table, _kinds(engine)) else Fault.TABLE
    return Fault.NONE if _table_runs(table, field(16) + 1, field(20) + 1, engine) else Fault.TABLE
