"""Synthesis can break DSPs and memories with no warning. So the host's code runs a model on the board's netlist."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from sqnl.engine import Engine
from sqnl.errors import ToolError
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints, signed_range
from sqnl_flow.board.host import Board
from sqnl_flow.eda import yosys
from sqnl_flow.networks.agreement import compare
from sqnl_tb.cores import icebreaker
from sqnl_tb.description import Config
from sqnl_tb.simulators import serial_board
from sqnl_tb.stimuli import trial_graphs, trial_networks

_PATIENCE = 600  # seconds for it to answer


def _idle_rows(network: Compiled, x: Ints) -> int:
    """How many rows of its one layer could lose all their products with no change to an output."""
    [layer], outputs, idle = network.layers, network.run(x), 0
    for row in np.ndindex(layer.biases.shape):
        weights = layer.weights.copy()
        weights[row] = 0
        idle += np.array_equal(replace(network, layers=(replace(layer, weights=weights),)).run(x), outputs)
    return idle


def probe(engine: Engine) -> tuple[Compiled, Ints]:
    """A seeded model just large enough to use every multiplier, and a sequence on which each of them shows."""
    rng, kind = np.random.default_rng(0), trial_networks.kinds(engine)[0]
    units = min(-(-engine.PARALLEL // {"lstm": 4, "gru": 3}.get(kind, 1)), engine.UNITS)
    small = replace(engine, INPUTS=min(engine.INPUTS, 2), UNITS=units, LAYERS=1)
    tried = []
    for _ in range(100):
        network = replace(trial_networks.fitting(rng, small, kind, largest=True), last_from=None)
        x = rng.integers(*signed_range(engine.R), (4, network.INPUTS)) // 2
        tried.append((_idle_rows(network, x), network, x))
        if not tried[-1][0]:
            break
    return min(tried, key=lambda trial: trial[0])[1:]


def _tap_probes(engine: Engine) -> list[tuple[Compiled, Ints]]:
    """For an engine of version 2: a dense layer on every multiplier, and a graph with its rarest kind of layer."""
    inputs = min(engine.INPUTS, engine.WORDS, engine.VALUES - 1, 2)
    units = min(engine.PARALLEL, engine.ROWS, engine.VALUES - inputs)
    dense = Engine(**asdict(engine.widths), PARALLEL=engine.PARALLEL, LSTM=0, INPUTS=inputs, UNITS=units)
    rng = np.random.default_rng(0)
    graph = trial_graphs.fitting(rng, engine, trial_graphs.kinds(engine)[0])
    return [probe(dense), (graph, trial_graphs.random_words(rng, engine.R, (graph.shortest + 3, graph.INPUTS)))]


def check(config: Config, verilog: Path) -> None:
    """Raises ToolError if the netlist's outputs differ from the model's."""
    engine = icebreaker.engine_of(config.params)
    with serial_board.started(config, "icarus", [verilog, yosys.share("ice40/cells_sim.v")]) as simulated:
        board = Board(simulated, _PATIENCE)
        for network, x in _tap_probes(engine) if engine.VALUES else [probe(engine)]:
            board.load(network)
            if first := compare([network.run(x)], board.run([x])).first:
                raise ToolError(f"the synthesised netlist differs from the model, first at {first}: {verilog}")
