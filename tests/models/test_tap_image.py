"""Images of version 2: the stored sample, a machine written from docs/taps.md alone, and what does not suit."""

import json
import struct
import zlib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import REPO

from sqnl import engine
from sqnl.engine import Engine, Fault
from sqnl.errors import InputError
from sqnl.link import protocol
from sqnl.networks import compiled_folder, player
from sqnl.networks.compiled import ACTIVATIONS, GRU, LSTM, Dense, Widths
from sqnl.networks.tapped import COMBINES
from sqnl_compiler.target import read_engine
from sqnl_tb.simulators.engine_playback import play_compiled
from sqnl_tb.stimuli import bad_tap_tables, trial_networks
from sqnl_tb.stimuli.trial_graphs import Bounds, random_graph, random_words

SAMPLE = REPO / "tests/data/compiled_v2"
NETWORK, ENGINE = compiled_folder.load(SAMPLE), read_engine(SAMPLE)
IMAGE = bytes.fromhex((SAMPLE / "image.hex").read_text())
VECTORS = json.loads(SAMPLE.with_suffix(".json").read_text())
KINDS = ["linear", "relu", "lstm", "gru", "state", "input", None, None, *ACTIVATIONS[2:]]


def signed_fields(section, widths):
    size = -(-sum(widths) // 8)
    for start in range(0, len(section), size):
        word, fields = int.from_bytes(section[start : start + size], "little"), []
        for width in widths:
            word, field = divmod(word, 1 << width)
            fields.append(field - (field >> (width - 1) << width))
        yield fields


class Machine:
    """Runs an image as the page describes it. Its memories are dicts, so reading what was never written fails."""

    def __init__(self, data):
        magic, version, R, WW, CW, TANH, log_n, self.parallel = struct.unpack_from("<4s7B", data)
        assert (magic, version, data[-4:]) == (b"SQNL", 2, struct.pack("<I", zlib.crc32(data[:-4])))
        self.widths = Widths(R, WW, CW, TANH, 1 << log_n)
        self.most_values, self.last_term, self.last_state = struct.unpack_from("<HII", data, 14)
        sections, rest = [], data[24:-4]
        while rest:
            end = 5 + int.from_bytes(rest[:4], "little")
            sections.append(rest[4:end])
            rest = rest[end:]
        self.rows = list(signed_fields(sections[1], [R + WW + 4, (WW + 7).bit_length()]))
        self.weights = list(signed_fields(sections[2], [WW] * self.parallel))
        self.entries, address = {}, 0
        while 6 * address < len(sections[0]):
            self.entries[address] = self._entry(sections[0], address)
            address = self.entries[address].following

    @staticmethod
    def _entry(table, address):
        names = ["start", "gap", "delay", "lead", "last_unit", "flags", "ring", "size", "following"]
        entry = SimpleNamespace(**dict(zip(names, struct.unpack_from("<9H", table, 6 * address), strict=True)))
        at = 6 * address + 18
        entry.row, entry.word, entry.fill = (int.from_bytes(table[k : k + 3], "little") for k in (at, at + 3, at + 6))
        entry.product_shift, entry.state = struct.unpack_from("<BH", table, at + 9)
        entry.taps = list(struct.iter_unpack("<6H", table[at + 12 : 6 * entry.following]))
        entry.kind, entry.units = KINDS[entry.flags & 15], entry.last_unit + 1
        return entry

    def _write(self, entry, result):
        if entry.kind == "state":
            assert entry.state + entry.units - 1 <= self.last_state
            self.states.update(enumerate(result, entry.state))
            return
        assert entry.ring + entry.head + entry.units <= self.most_values
        self.values.update(enumerate(result, entry.ring + entry.head))
        entry.head = (entry.head + entry.units) % entry.size

    def _fill(self, entry):
        return [bias for bias, _ in self.rows[entry.fill : entry.fill + entry.units]]

    def _terms(self, entry):
        """An array of values for each term."""
        for source, last, flags, distance, ring, end in entry.taps:
            first = ring + (self.entries[source].head - distance) % (end - ring)
            values = np.array([self.values[first + k] for k in range(last + 1)])
            values = np.maximum(values, 0) if flags & 2 else values
            if flags & 4:
                term = values
            elif entry.flags & 128:
                half = 1 << (self.widths.R - 1)
                term = np.clip(np.floor(term * values / 2**entry.product_shift + 0.5), -half, half - 1).astype(int)
            else:
                term = np.maximum(term, values)
            if flags & 8:
                yield term

    def _compute(self, entry):
        is_cell = entry.kind in ("lstm", "gru")
        terms = np.array(list(self._terms(entry))) if entry.flags & 64 else np.concatenate(list(self._terms(entry)))
        assert len(terms) - 1 <= self.last_term
        sums = []
        for row in range(entry.units * (4 if is_cell else 1)):
            group, lane = divmod(row, self.parallel)
            weights = [self.weights[entry.word + group * len(terms) + k][lane] for k in range(len(terms))]
            bias, shift = self.rows[entry.row + row]
            total = np.dot(weights, terms[:, row] if entry.flags & 64 else terms) + bias
            sums.append(total >> shift % (1 << (self.widths.WW + 7).bit_length()))
        if not is_cell:
            return Dense(None, None, None, entry.kind, entry.flags >> 8).activate(np.array(sums), self.widths).tolist()
        gates = np.reshape(sums, (-1, 4)).T
        state = np.array([self.states[entry.state + unit] for unit in range(entry.units)])
        if entry.kind == "lstm":
            h, state = LSTM(None, None, None).cell(gates, None, state, self.widths)
        else:
            h = state = GRU(None, None, None).cell(gates[[0, 1, 3, 2]], state, None, self.widths)[0]
        self.states.update(enumerate(state, entry.state))
        return h.tolist()

    def run(self, x):
        """The rows that the engine sends."""
        self.values, self.states, sent = {}, {}, []
        *_, output = entries = list(self.entries.values())
        for entry in entries:
            entry.head = 0
            for _ in range(entry.lead):
                self._write(entry, self._fill(entry))
        for step in range(len(x) + output.delay):
            for entry in entries:
                last_step = len(x) - 1 + entry.delay
                on_time = step == last_step if entry.flags & 16 else (step - entry.start) % (entry.gap + 1) == 0
                due = on_time and step >= entry.start and entry.kind != "state"
                if due and step <= last_step:
                    result = x[step].tolist() if entry.kind == "input" else self._compute(entry)
                elif due or (entry is output and step == last_step):
                    result = self._fill(entry)
                else:
                    continue
                self._write(entry, result)
                if entry is output:
                    sent.append(result)
        return sent


def test_the_stored_folder_and_image_give_their_stored_outputs():
    sequences = [np.array(x) for x in VECTORS["sequences"]]
    assert engine.image(NETWORK, ENGINE) == IMAGE
    assert [y.tolist() for y in player.play(NETWORK, sequences)] == VECTORS["outputs"]
    played = play_compiled(NETWORK, ENGINE, sequences, "icarus")
    assert [y.tolist() for y in played.outputs] == VECTORS["outputs"]
    assert played.clocks == engine.clocks(NETWORK, ENGINE, list(map(len, sequences))) == VECTORS["cycles"]


@pytest.mark.parametrize("seed", range(30))
def test_a_machine_written_from_the_page_runs_any_image(seed):
    rng = np.random.default_rng(seed)
    widths = Widths(R=int(rng.integers(6, 10)), WW=int(rng.integers(2, 17)), CW=12, TANH=0)
    network = random_graph(rng, widths, ("lstm", "gru", "relu", "linear", "silu", *COMBINES), Bounds())
    machine = Machine(engine.image(network, engine.sized(network, int(rng.integers(1, 9)))))
    for length in range(1, network.shortest + 4):
        x = random_words(rng, widths.R, (length, network.INPUTS))
        outputs = network.run(x).tolist() if length >= network.shortest else []
        closing = [network.fill(len(network.layers) - 1).tolist()] * (network.streamed_steps(length) - len(outputs))
        assert machine.run(x) == outputs + closing


def test_an_image_suits_any_engine_of_its_version_that_is_large_enough():
    larger = replace(ENGINE, CURVES=255, INPUTS=99, UNITS=99, LAYERS=999, ROWS=999, WORDS=999, VALUES=999)
    assert engine.image(NETWORK, larger) == IMAGE
    assert engine.judge(IMAGE, larger) == engine.judge(IMAGE, ENGINE) == Fault.NONE


@pytest.mark.parametrize(
    "name", ["LSTM", "GRU", "CURVES", "MAXIMUM", "PRODUCT", "INPUTS", "UNITS", "LAYERS", "ROWS", "WORDS", "VALUES"]
)
def test_an_engine_with_one_less_of_anything_refuses_it_and_the_reason_is_named(name):
    less = replace(ENGINE, **{name: getattr(ENGINE, name) - 1})
    assert engine.judge(IMAGE, less) == Fault.TOO_LARGE
    with pytest.raises(InputError, match=f"does not fit the engine: [^;]*the engine has {name}={getattr(less, name)}"):
        engine.image(NETWORK, less)


def test_an_engine_of_version_1_refuses_it():
    chain_engine = replace(ENGINE, VALUES=0, MAXIMUM=0, PRODUCT=0)
    assert engine.judge(IMAGE, chain_engine) == Fault.FOREIGN
    with pytest.raises(InputError, match=r"read taps .* VALUES=0"):
        engine.image(NETWORK, chain_engine)


def test_an_engine_of_version_2_runs_a_chain():
    rng = np.random.default_rng(0)
    chain = trial_networks.shaped_like(rng, ENGINE.widths, 2, [("relu", 3), ("gru", 2)], last_from=2)
    x = random_words(rng, ENGINE.R, (4, 2))
    assert Machine(engine.image(chain, ENGINE)).run(x) == chain.run(x).tolist()


def test_a_table_that_could_hang_the_engine_is_refused_though_its_checksum_is_right():
    assert engine.judge(bad_tap_tables.least_image(ENGINE), ENGINE) == Fault.NONE
    images = bad_tap_tables.broken(ENGINE, np.random.default_rng(0))
    assert {engine.judge(data, ENGINE) for data in images} == {Fault.TABLE}


def test_the_memory_files_and_the_greeting_are_the_stored_ones():
    assert engine.memories(NETWORK, ENGINE)["LAYERS_FILE"].split()[:3] == VECTORS["stamped lines"]
    assert protocol.greeting(ENGINE, 512).hex() == VECTORS["greeting"]
    assert protocol.read_greeting(bytes.fromhex(VECTORS["greeting"])) == (ENGINE, 512)


@pytest.mark.parametrize("parameters", [{"VALUES": 1}, {"VALUES": 2, "LAYERS": 11}, {"MAXIMUM": 1}, {"LAYERS": 257}])
def test_parameters_that_suit_neither_version_are_refused(parameters):
    with pytest.raises(InputError, match="not legal"):
        Engine(**{"LAYERS": 12} | parameters)
