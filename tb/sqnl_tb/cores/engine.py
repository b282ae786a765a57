"""The engine. Its tests are in `tests/test_engine.py`."""

from dataclasses import asdict
from functools import lru_cache

import numpy as np

from sqnl import engine
from sqnl.cycle.engine import EngineClock
from sqnl.engine import Engine
from sqnl.engine.parameters import TAP_PARAMETERS
from sqnl.networks.compiled import Compiled
from sqnl.networks.tapped import TappedNetwork
from sqnl.params import Ints, signed_range
from sqnl_tb.cores import engine_bins, engine_sizes, tap_sizes
from sqnl_tb.cores.axis import whole_bytes
from sqnl_tb.cores.lstm_layer import layer_operands
from sqnl_tb.description import AXI_STREAM, Bins, Config, Core, Effort, Field
from sqnl_tb.stimuli import resets, trial_graphs, trial_networks

LOAD_INPUTS = {"s_load_tvalid": 1, "s_load_tdata": 8, "s_load_tlast": 1}
LOAD_OUTPUTS = {"s_load_tready": 1, "loaded": 1, "error": 1, "fault": 3}


def engine_of(config: Config) -> Engine:
    return Engine(**config.params)


@lru_cache(maxsize=8)
def network_of(config: Config) -> Compiled:
    """The first network that the benches run: seeded, and as large as the engine holds."""
    built = engine_of(config)
    if built.VALUES:
        return trial_graphs.varied(np.random.default_rng(0), built)
    return trial_networks.fitting(np.random.default_rng(0), built, trial_networks.kinds(built)[0], largest=True)


def built_in(config: Config) -> Compiled | None:
    """An engine starts with that network, unless it is blank or its weights are in SPRAM."""
    return None if config.blank or config["SPRAM"] else network_of(config)


def _memories(config: Config) -> dict[str, str]:
    network = built_in(config)
    return engine.memories(network, engine_of(config)) if network else {}


def clock_model(config: Config, networks: dict[bytes, Compiled] | None = None) -> EngineClock:
    built, network = engine_of(config), network_of(config)
    latency = engine.clocks(network, built, 1)
    trial = 3 * latency + len(engine.image(network, built))  # about what a bench spends on each of its count
    return EngineClock(built, {} if networks is None else networks, built_in(config), trial, latency)


def _model(config: Config, x: Ints, *others: Ints) -> list[Ints]:
    """The outputs of `network_of` for these beats. The last sequence may be unfinished."""
    network = network_of(config)
    if isinstance(network, TappedNetwork):
        return trial_graphs.streamed(network, x, others[-1])
    count = len(x) // network.INPUTS
    steps = x[: count * network.INPUTS].reshape(count, -1)
    ends = np.flatnonzero(others[-1][network.INPUTS - 1 :: network.INPUTS]) + 1
    *whole, unfinished = np.split(steps, ends)
    outputs = [network.run(sequence).ravel() for sequence in whole]
    lasts = [np.arange(len(values)) == len(values) - 1 for values in outputs]
    if len(unfinished) and network.last_from is None:  # such a network does not wait for the sequence's end
        outputs.append(network.run(unfinished).ravel())
        lasts.append(np.zeros(len(outputs[-1]), dtype=bool))
    return [np.concatenate([np.zeros(0, dtype=np.int64), *parts]) for parts in (outputs, lasts)]


def _bins(config: Config, x: Ints, *others: Ints) -> Bins:
    low, high = signed_range(config["R"])
    return {"x most negative": x == low, "x most positive": x == high}


def _events(config: Config) -> list[str]:
    """What the benches must have made happen, besides the stalls and resets of every core."""
    built = engine_of(config)
    reloads = [
        *(f"a layer of {kind}" for kind in (trial_graphs if built.VALUES else trial_networks).kinds(built)),
        *(f"fault {fault.name}" for fault in engine.Fault),
        "an image waits for a sequence",
        "a sequence waits for an image",
        "a load with outputs owed",
        "reset during a load",
    ]
    events = ["the queue is full"]
    if built.LOADER:
        events += reloads
    if built.LOADER and not built.VALUES:
        events += engine_bins.names(built)
    if resets.gets_every_phase(config):
        events += resets.bin_names(built)
    return events


def _plan(config: Config, effort: Effort) -> dict[str, int]:
    """About how many short sequences, each with an image, the tests run."""
    with_loader = {"brief": 12, "quick": 25, "full": 70}
    without = {"brief": 1, "quick": 10, "full": 17}
    return {"sequences": (with_loader if config["LOADER"] else without)[effort]}


DEFAULTS = asdict(Engine())

ENGINE = Core(
    "engine",
    defaults={**DEFAULTS, "CW": None},
    operands=layer_operands,
    results=lambda p: [Field("m_axis_tdata", whole_bytes(p["R"])), Field("m_axis_tlast", 1, "unsigned")],
    model=_model,
    timing=clock_model,
    regression=[*engine_sizes.REGRESSION, *tap_sizes.REGRESSION],
    reach=[*engine_sizes.LARGE, *engine_sizes.CROSSED, *tap_sizes.REACH],
    limits=[*engine_sizes.LIMITS, *tap_sizes.LIMITS],
    handshake=AXI_STREAM,
    check=lambda p: Engine(**p),
    bins=_bins,
    memories=_memories,
    stateful=True,
    side_inputs=lambda p: LOAD_INPUTS,
    side_outputs=lambda p: LOAD_OUTPUTS,
    plan=_plan,
    events=_events,
    unnamed=TAP_PARAMETERS,
)


def config_of(built: Engine) -> Config:
    return ENGINE.config(**built.parameters)


CORES = (ENGINE,)
