"""The engine's image: the stored sample of each version, and what is said of images that do not suit."""

import json
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import REPO

from sqnl import engine
from sqnl.engine import Engine, Fault
from sqnl.errors import InputError
from sqnl.networks.compiled import GRU, LSTM, Compiled, Dense, Scaling, Widths
from sqnl_tb.simulators.engine_playback import play_compiled
from sqnl_tb.stimuli import bad_tables, trial_networks

SAMPLE = REPO / "tests/data/engine_image_v1"
IMAGE, VECTORS = (SAMPLE / "image.bin").read_bytes(), json.loads((SAMPLE / "vectors.json").read_text())
ENGINE = Engine(**VECTORS["engine"])
KINDS = ["linear", "relu", "lstm", "gru", *[None] * 4, "tanh", "sigmoid", "gelu", "silu", "elu", "softplus"]


def words(section, widths):
    size = -(-sum(widths) // 8)
    for start in range(0, len(section), size):
        word, fields = int.from_bytes(section[start : start + size], "little"), []
        for width in widths:
            word, field = divmod(word, 1 << width)
            fields.append(field - (field >> (width - 1) << width))
        yield fields


def read_as_documented(data):
    """A reader from docs/engine_format.md alone."""
    magic, version, R, WW, CW, TANH, log_n, parallel = struct.unpack_from("<4s7B", data)
    assert (magic, version, data[-4:]) == (b"SQNL", 1, struct.pack("<I", zlib.crc32(data[:-4])))
    sections, rest = [], data[24:-4]
    while rest:
        end = 5 + int.from_bytes(rest[:4], "little")
        sections.append(rest[4:end])
        rest = rest[end:]
    shift_bits = (WW + 7).bit_length()
    rows, columns = words(sections[1], [R + WW + 4, shift_bits]), words(sections[2], [WW] * parallel)
    layers, last_from = [], None
    for inputs, units, code, result_shift in struct.iter_unpack("<HHBB", sections[0]):
        inputs, units, kind = inputs + 1, units + 1, KINDS[code & 15]
        sums, lanes = {"lstm": (4, 4), "gru": (4, 3)}.get(kind, (1, 1))
        biases, shifts = np.array([next(rows) for _ in range(sums * units)]).reshape(units, sums, 2).T
        shifts %= 1 << shift_bits
        width = inputs + units * (sums > 1)
        groups = [np.array([next(columns) for _ in range(width)]).T for _ in range(0, lanes * units, parallel)]
        weights = np.roll(np.concatenate(groups)[: lanes * units], inputs, axis=1)
        weights = weights.reshape(units, lanes, width).swapaxes(0, 1)
        if kind == "gru":
            on_x = np.arange(width) < inputs
            weights = np.stack([*weights[:2], weights[2] * on_x, weights[2] * ~on_x])
            layers.append(GRU(weights, biases[[0, 1, 3, 2]], shifts[[0, 1, 3, 2]]))
        elif kind == "lstm":
            layers.append(LSTM(weights, biases, shifts))
        else:
            layers.append(Dense(weights[0], biases[0], shifts[0], kind, result_shift))
        last_from = len(layers) if code & 16 else last_from
    scalings = Scaling.plain(layers[0].INPUTS, R), Scaling.plain(units, R)
    return Compiled(tuple(layers), Widths(R, WW, CW, TANH, 1 << log_n), *scalings, last_from)


NETWORK = read_as_documented(IMAGE)


def test_the_stored_image_of_version_1_gives_its_stored_outputs():
    sequences = [np.array(x) for x in VECTORS["sequences"]]
    assert engine.image(NETWORK, ENGINE) == IMAGE
    assert [NETWORK.run(x).tolist() for x in sequences] == VECTORS["outputs"]
    assert [y.tolist() for y in play_compiled(NETWORK, ENGINE, sequences, "icarus").outputs] == VECTORS["outputs"]


def test_an_image_suits_any_engine_that_is_large_enough():
    larger = replace(ENGINE, CURVES=255, INPUTS=99, UNITS=99, LAYERS=9, ROWS=999, WORDS=999, SPRAM=1)
    assert engine.image(NETWORK, larger) == IMAGE
    assert engine.judge(IMAGE, larger) == engine.judge(IMAGE, ENGINE) == Fault.NONE


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        *((name, Fault.FOREIGN) for name in ("R", "WW", "CW", "TANH", "N")),
        *((name, Fault.TOO_LARGE) for name in ("LSTM", "GRU", "CURVES", "INPUTS", "UNITS", "LAYERS", "ROWS", "WORDS")),
    ],
)
def test_an_engine_with_one_less_of_anything_refuses_it_and_the_reason_is_named(name, fault):
    less = replace(ENGINE, **{name: 4 if name == "N" else getattr(ENGINE, name) - 1})
    assert engine.judge(IMAGE, less) == fault
    with pytest.raises(InputError, match=f"does not fit the engine: [^;]*the engine has {name}={getattr(less, name)}"):
        engine.image(NETWORK, less)


def test_every_cut_and_every_flipped_bit_is_refused():
    assert {engine.judge(IMAGE[:cut], ENGINE) for cut in range(1, len(IMAGE))} == {Fault.LENGTH}
    whole = int.from_bytes(IMAGE, "little")
    flipped = [(whole ^ 1 << bit).to_bytes(len(IMAGE), "little") for bit in range(8 * len(IMAGE))]
    assert {engine.judge(data, ENGINE) for data in flipped} == set(engine.FAULTS) - {Fault.TABLE}


def test_a_table_that_the_engine_cannot_run_is_refused_though_its_checksum_is_right():
    assert {engine.judge(data, ENGINE) for data in bad_tables.quick(ENGINE)} == {Fault.TABLE}
    good = bad_tables.with_table(ENGINE, bad_tables.packed([bad_tables.Record()]))
    assert engine.judge(good, ENGINE) == Fault.NONE


def test_the_memory_files_are_the_stored_ones():
    folders = {"LAYERS_FILE": "stamped/layers", "ROWS_FILE": "v1/rows", "WEIGHTS_FILE": "v1/weights"}
    stored = {name: (REPO / f"tests/data/engine_memories_{file}.hex").read_text() for name, file in folders.items()}
    assert engine.memories(NETWORK, ENGINE) == stored


@given(st.integers(0, 2**32), st.integers(1, 64), st.integers(6, 16), st.integers(2, 16))
def test_any_image_reads_back_as_its_network(seed, parallel, R, WW):
    rng = np.random.default_rng(seed)
    built = Engine(R, WW, R + 3, PARALLEL=parallel, GRU=1, CURVES=0b111111, UNITS=9, WORDS=999)
    network = trial_networks.fitting(rng, built, "gru")
    again = read_as_documented(engine.image(network, built))
    assert (again.widths, again.last_from) == (network.widths, network.last_from)
    for theirs, ours in zip(again.layers, network.layers, strict=True):
        assert type(theirs) is type(ours)
        assert all(np.array_equal(value, getattr(theirs, name)) for name, value in vars(ours).items())
