"""The table of an image of version 2: an entry for the input, for each layer, and for each cell's initial state.

docs/taps.md states the records' fields.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sqnl.curves import NAMES
from sqnl.networks.compiled import GRU, Dense, Layer, Recurrent
from sqnl.networks.tapped import Elementwise, TappedNetwork
from sqnl.networks.wiring import INPUT, LAST_STEP, Tap, Wiring
from sqnl.params import Ints

KINDS = {"linear": 0, "relu": 1, "lstm": 2, "gru": 3, "state": 4, "input": 5}
KINDS |= {name: 8 + k for k, name in enumerate(NAMES)}

RECORD = struct.Struct("<HHH")
ENTRY_RECORDS, TAP_RECORDS = 5, 2
KIND_BITS = 0x0F
ONCE, LAST_ENTRY, ELEMENTWISE, MULTIPLIES = 0x10, 0x20, 0x40, 0x80  # an entry's flags, above its kind
LAST_TAP, RECTIFIED, STARTS_TERM, ENDS_TERM = 0x1, 0x2, 0x4, 0x8  # a tap's flags


@dataclass(frozen=True, eq=False)
class Entry:
    """What the engine visits on every step."""

    kind: str  # a key of KINDS
    source: int  # the layer that it belongs to, or INPUT
    units: int
    wiring: Wiring  # its taps include a cell's h
    layer: Layer | None  # None if it never computes
    lead: int  # how often it writes its fill before a sequence
    fill: Ints | None  # None if it never writes one

    @property
    def rows(self) -> int:
        """The sums of a pass that computes."""
        return self.layer.biases.size if self.layer else 0

    @property
    def records(self) -> int:
        return ENTRY_RECORDS + TAP_RECORDS * len(self.wiring.taps)

    def words(self, parallel: int) -> int:
        """Its words of weights: one for each term of each group of rows."""
        return -(-self.rows // parallel) * self.layer.weights.shape[-1] if self.layer else 0


def _results_seen(network: TappedNetwork, reader: int, source: int) -> int:
    """The fewest results that the source can have given when the reader first computes."""
    reading, giving = network.wiring_of(reader), network.wiring_of(source)
    if giving.every == LAST_STEP and reading.every != LAST_STEP:
        return 0
    shortest = max(reading.start - reading.delay + 1, 1)
    first_step = reading.steps(shortest)[0]
    seen_by = first_step if source < reader else first_step - 1
    return int(giving.results_by(np.array(seen_by), np.array(shortest)))


def _leads(network: TappedNetwork) -> dict[int, int]:
    """How many results each source needs before its first, for the taps that reach back so far."""
    leads = dict.fromkeys(range(INPUT, len(network.layers)), 0)
    for reader in range(len(network.layers)):
        taps = network.all_taps(reader)
        for source in {tap.source for tap in taps}:
            furthest = max(tap.back for tap in taps if tap.source == source)
            leads[source] = max(leads[source], furthest + 1 - _results_seen(network, reader, source))
    return leads


def entries(network: TappedNetwork) -> list[Entry]:
    """The network's entries, in the order of their visits."""
    leads, output = _leads(network), network.wiring[-1]
    found = []
    for source, lead in leads.items():
        wiring, units = network.wiring_of(source), network.units(source)
        pads = wiring.every != LAST_STEP and wiring.delay < output.delay
        carries_tlast = source == len(network.layers) - 1 and network.may_end_on_fill
        fill = network.fill(source) if lead or pads or carries_tlast else None
        if source == INPUT:
            found.append(Entry("input", source, units, wiring, None, lead, fill))
            continue
        layer = network.layers[source]
        if isinstance(layer, Recurrent):
            state = network.fill(source) if isinstance(layer, GRU) else network.initial_state(source)
            found.append(Entry("state", source, units, Wiring(()), None, 1, state))
        kind = layer.activation if isinstance(layer, Dense) else layer.kind
        found.append(Entry(kind, source, units, replace(wiring, taps=network.all_taps(source)), layer, lead, fill))
    return found


def fill_rows(table: list[Entry]) -> tuple[Ints, list[int]]:
    """The fills end to end, and where each entry's starts. All fills of zeros share the first."""
    zeros = max((entry.units for entry in table if entry.fill is not None and not entry.fill.any()), default=0)
    values, starts = [0] * zeros, []
    for entry in table:
        if entry.fill is not None and entry.fill.any():
            starts.append(len(values))
            values += entry.fill.tolist()
        else:
            starts.append(0)
    return np.array(values, dtype=np.int64), starts


def _rings(network: TappedNetwork) -> dict[int, range]:
    """The addresses of each source's ring."""
    rings, base = {}, 0
    for source, depth in network.depths().items():
        rings[source] = range(base, base + depth * network.units(source))
        base = rings[source].stop
    return rings


def _flags(entry: Entry, last: bool) -> int:
    layer = entry.layer
    flags = KINDS[entry.kind]
    if entry.wiring.every == LAST_STEP:
        flags |= ONCE
    if last:
        flags |= LAST_ENTRY
    if isinstance(layer, Elementwise):
        flags |= ELEMENTWISE | (MULTIPLIES if layer.combine == "product" else 0)
    if isinstance(layer, Dense):
        flags |= layer.result_shift << 8
    return flags


def _tap_flags(entry: Entry) -> Iterator[tuple[Tap, int]]:
    taps = entry.wiring.taps
    term = entry.layer.taps_per_term(len(taps)) if isinstance(entry.layer, Elementwise) else 1
    for number, tap in enumerate(taps):
        marks = {
            LAST_TAP: number == len(taps) - 1,
            RECTIFIED: tap.rectified,
            STARTS_TERM: number % term == 0,
            ENDS_TERM: number % term == term - 1,
        }
        yield tap, sum(flag for flag, marked in marks.items() if marked)


def _three_bytes(value: int) -> bytes:
    return value.to_bytes(3, "little")


def records(network: TappedNetwork, parallel: int) -> bytes:
    """The image's first section. Rows, weights, rings and states lie in the entries' order; fills follow the rows."""
    table, rings = entries(network), _rings(network)
    addresses = np.cumsum([0, *(entry.records for entry in table)]).tolist()
    address_of = {entry.source: at for entry, at in zip(table, addresses, strict=False) if entry.kind != "state"}
    first_fill = sum(entry.rows for entry in table)
    fill_starts = fill_rows(table)[1]

    data = bytearray()
    row = word = state = 0
    for entry, following, fill_start in zip(table, addresses[1:], fill_starts, strict=True):
        wiring, ring = entry.wiring, rings[entry.source]
        product_shift = entry.layer.product_shift if isinstance(entry.layer, Elementwise) else 0
        data += RECORD.pack(wiring.start, max(wiring.every - 1, 0), wiring.delay)
        data += RECORD.pack(entry.lead, entry.units - 1, _flags(entry, last=entry is table[-1]))
        data += RECORD.pack(ring.start, len(ring), following)
        data += _three_bytes(row) + _three_bytes(word)
        data += _three_bytes(0 if entry.fill is None else first_fill + fill_start)
        data += struct.pack("<BH", product_shift, state if entry.kind in ("state", "lstm", "gru") else 0)
        for tap, flags in _tap_flags(entry):
            distance = (tap.back + 1) * network.units(tap.source) - tap.first
            data += RECORD.pack(address_of[tap.source], tap.count - 1, flags)
            data += RECORD.pack(distance, rings[tap.source].start, rings[tap.source].stop)
        row += entry.rows
        word += entry.words(parallel)
        if isinstance(entry.layer, Recurrent):
            state += entry.units
    return bytes(data)


def needs(network: TappedNetwork, parallel: int) -> dict[str, int]:
    """The sizes, and the ways of combining taps, of the least engine that holds the network."""
    table = entries(network)
    combines = {layer.combine for layer in network.layers if isinstance(layer, Elementwise)}
    return {
        "INPUTS": max(layer.weights.shape[-1] for layer in network.layers),
        "UNITS": max(sum(layer.UNITS for layer in network.layers if isinstance(layer, Recurrent)), 1),
        "LAYERS": sum(entry.records for entry in table),
        "ROWS": sum(entry.rows for entry in table) + len(fill_rows(table)[0]),
        "WORDS": sum(entry.words(parallel) for entry in table),
        "VALUES": network.history,
        "MAXIMUM": int("max" in combines),
        "PRODUCT": int("product" in combines),
    }


def runs(table: bytes, kinds: set[int]) -> bool:
    """Whether an engine with layers of these `kinds` accepts the table. Its addresses of values are not judged."""
    if len(table) % RECORD.size:
        return False
    fields = list(RECORD.iter_unpack(table))
    at = 0
    while at + ENTRY_RECORDS <= len(fields):
        timing, (_, _, flags), (_, _, following) = fields[at : at + 3]
        kind = flags & KIND_BITS
        if at == 0:
            if kind != KINDS["input"] or any(timing) or flags & (ONCE | LAST_ENTRY):
                return False
        elif kind not in kinds and (kind != KINDS["state"] or flags & LAST_ENTRY):
            return False
        at += ENTRY_RECORDS
        more_taps = kind in kinds
        while more_taps and at + TAP_RECORDS <= len(fields):
            more_taps = not fields[at][2] & LAST_TAP
            at += TAP_RECORDS
        if more_taps or following != at:
            return False
        if flags & LAST_ENTRY:
            return at == len(fields)
    return False
