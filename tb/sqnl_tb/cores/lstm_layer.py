"""The LSTM layer."""

import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from sqnl.cycle.handshake import ClockModel, Counter, Pipeline
from sqnl.cycle.lstm_layer import SUM_CLOCKS, LayerClock
from sqnl.export import stored
from sqnl.export.layer import Layer, bias_width, check_shape
from sqnl.networks.limits import MAX_PARALLEL
from sqnl.params import Ints, check_range, signed_range
from sqnl_tb.cores.axis import padding, whole_bytes
from sqnl_tb.cores.lstm_cell import LSTM_CELL
from sqnl_tb.description import AXI_STREAM, BOTH, Bins, Config, Core, Field, Params
from sqnl_tb.stimuli.trial_networks import normal_words

SLACK = 8  # cycles, more than it takes to hand a unit to the cell or to end a step


def _trial_layer(config: Config) -> Layer:
    """The weights that the tests load: fixed, random, and spread so that few pre-activations saturate.

    In a layer of two units or more, the last has the extreme weights and biases that would
    overflow a short accumulator.
    """
    R, CW, WW, SHIFT, INPUTS, UNITS = (config[name] for name in ("R", "CW", "WW", "SHIFT", "INPUTS", "UNITS"))
    rng = np.random.default_rng(0)

    weights = normal_words(rng, 2**SHIFT / (INPUTS + UNITS) ** 0.5, WW, (4, UNITS, INPUTS + UNITS))
    biases = normal_words(rng, 2 ** (SHIFT + R - 3), bias_width(R, WW), (4, UNITS))
    if UNITS > 1:
        least, greatest = signed_range(WW)
        weights[:, -1] = [[least], [greatest], [least], [least]]
        least, greatest = signed_range(bias_width(R, WW))
        biases[:2, -1] = greatest, least
    h = normal_words(rng, 2 ** (R - 3), R, (UNITS,))
    state = normal_words(rng, 2 ** (CW - 2), CW, (UNITS,))
    return Layer(weights, biases, h, state, SHIFT, R, config["N"], CW, WW)


@lru_cache(maxsize=8)
def layer_of(config: Config) -> Layer:
    return stored.load(config.network[0])[0].layers[config.network[1]] if config.network else _trial_layer(config)


def exported(folder: Path, index: int, PIPELINED: int = 0) -> Config:
    """The configuration of one layer of an export, with its weights."""
    network, parallel = stored.load(folder)
    layer = network.layers[check_range("LAYER", index, 0, len(network.layers) - 1)]
    config = LSTM_LAYER.config(**layer.parameters(parallel), PIPELINED=PIPELINED)
    return replace(config, network=(str(folder.resolve()), index))


def step_clocks(p: Params) -> int:
    """No time step of a layer takes longer than this, its input and any clearing included."""
    cell = LSTM_CELL.config(R=p["R"], N=p["N"], CW=p["CW"], PIPELINED=p["PIPELINED"])
    groups = math.ceil(4 * p["UNITS"] / p["PARALLEL"])
    products = groups * (p["INPUTS"] + p["UNITS"] + p["PARALLEL"] + SUM_CLOCKS)
    cell_updates = p["UNITS"] * (cell.period + SLACK) + cell.latency
    return p["INPUTS"] + products + cell_updates + SLACK


def _layer_model(c: Config, *columns: Ints) -> list[Ints]:
    feed = layer_of(c).stream()
    beats = [beat for row in np.stack(columns, axis=1).tolist() for beat in feed(tuple(row))]
    return list(np.array(beats, dtype=np.int64).reshape(-1, 2).T)


def _layer_timing(c: Config) -> ClockModel:
    cell = LSTM_CELL.config(R=c["R"], N=c["N"], CW=c["CW"], PIPELINED=c["PIPELINED"])
    # The cell's operands are not on the layer's ports, so its registers are not followed.
    handshake = Pipeline(cell.latency) if c["PIPELINED"] else Counter(cell.latency, overlap=False)
    return LayerClock(layer_of(c).stream, handshake, c["INPUTS"], c["UNITS"], c["PARALLEL"], step_clocks(c.params))


def _shape_sequences(c: Config, rng: np.random.Generator, x: Ints, *others: Ints) -> None:
    """Make sequences a few steps long, and hold x at its most negative for some whole steps."""
    tlast = others[-1]
    tlast &= rng.random(len(x)) < 0.4
    extreme_steps = rng.random(len(x)) < 0.1
    x[np.repeat(extreme_steps, c["INPUTS"])[: len(x)]] = signed_range(c["R"])[0]


def _check_layer(p: Params) -> None:
    check_shape(R=p["R"], WW=p["WW"], SHIFT=p["SHIFT"], INPUTS=p["INPUTS"], UNITS=p["UNITS"])
    check_range("PARALLEL", p["PARALLEL"], 1, MAX_PARALLEL)


def _layer_bins(c: Config, x: Ints, *others: Ints) -> Bins:
    low, high = signed_range(c["R"])
    last = others[-1] == 1
    return {"x most negative": x == low, "x most positive": x == high, "tlast low": ~last, "tlast high": last}


def layer_operands(p: Params) -> list[Field]:
    x = Field("x", p["R"], "signed", "s_axis_tdata")
    return [x, *padding("s_axis_tdata", p["R"], 1), Field("s_axis_tlast", 1, "unsigned")]


def _size(**given: int) -> Params:
    return {"N": 2} | given


LSTM_LAYER = Core(
    "lstm_layer",
    defaults={"R": 8, "N": 8, "CW": None, "WW": 8, "SHIFT": 6, "INPUTS": 3, "UNITS": 4, "PARALLEL": 4, "PIPELINED": 0},
    operands=layer_operands,
    results=lambda p: [Field("m_axis_tdata", whole_bytes(p["R"])), Field("m_axis_tlast", 1, "unsigned")],
    model=_layer_model,
    timing=_layer_timing,
    regression=[
        {},
        {"R": 6, "N": 2, "WW": 3, "SHIFT": 1, "INPUTS": 1, "UNITS": 1, "PARALLEL": 1},
        {"R": 12, "N": 4, "WW": 10, "SHIFT": 9, "INPUTS": 18, "UNITS": 5, "PARALLEL": 7},
        {"N": 2, "INPUTS": 2, "UNITS": 3, "PARALLEL": 16},
    ],
    reach=[
        _size(R=4, N=2, CW=4, WW=2, SHIFT=0, INPUTS=1, UNITS=2, PARALLEL=3),
        _size(R=24, N=32, CW=32, WW=16, SHIFT=15, INPUTS=2, UNITS=2, PARALLEL=5),
        _size(R=24, N=1 << 23, WW=3, SHIFT=2, INPUTS=1, UNITS=1, PARALLEL=1, PIPELINED=1),
        _size(R=5, WW=4, SHIFT=9, INPUTS=2, UNITS=16, PARALLEL=64, PIPELINED=0),
        _size(R=9, N=4, WW=13, SHIFT=12, INPUTS=5, UNITS=17, PARALLEL=33, PIPELINED=0),
        _size(R=16, WW=12, SHIFT=11, INPUTS=3, UNITS=33, PARALLEL=2, PIPELINED=1),
        _size(WW=9, SHIFT=10, INPUTS=1024, UNITS=1, PARALLEL=4, PIPELINED=1),
        _size(R=7, WW=7, SHIFT=7, INPUTS=1, UNITS=66, PARALLEL=17, PIPELINED=1),
    ],
    limits=[
        _size(R=24, CW=32, WW=16, SHIFT=40, INPUTS=2, UNITS=2, PARALLEL=1),
        _size(R=24, CW=32, WW=16, SHIFT=18, INPUTS=1024, UNITS=257, PARALLEL=64, PIPELINED=0),
        _size(WW=8, SHIFT=10, INPUTS=1024, UNITS=1024, PARALLEL=1, PIPELINED=1),
    ],
    variants=BOTH,
    handshake=AXI_STREAM,
    check=_check_layer,
    bins=_layer_bins,
    aim=_shape_sequences,
    memories=lambda c: layer_of(c).memories(c["PARALLEL"]),
    stateful=True,
)


CORES = (LSTM_LAYER,)
