"""The benchmark: 8 inputs, 32 units and 8 steps on handwritten digits, on `sqnl_lstm_layer` and on the engine."""

from collections.abc import Sequence

import numpy as np

import sqnl
from sqnl import engine
from sqnl.export import stored
from sqnl.networks import player
from sqnl_flow.eda import synthesis
from sqnl_flow.networks import agreement, hardware
from sqnl_flow.networks.export import save
from sqnl_flow.studies.accuracy import datasets, scoring
from sqnl_flow.studies.accuracy.classifiers import Arm
from sqnl_flow.studies.accuracy.datasets import DataSet
from sqnl_flow.studies.accuracy.training import trained
from sqnl_flow.studies.demo.watch import Model
from sqnl_tb.cores import lstm_layer
from sqnl_tb.files import build_dir
from sqnl_tb.outcome import Outcome

PARALLEL = 4  # with 40 columns, a unit's four sums then take about as long as the counter cell
LANES = 16  # the engine's multipliers: all that the UP5K's DSPs give


def _on_engine(data: DataSet) -> tuple[list[Sequence[object]], list[Outcome]]:
    """The network trained in float, with its head. `sqnl speed` has the area and Fmax of an engine of this shape."""
    print("Training it in float, compiling it with its head, and playing them through the engine", flush=True)
    model = trained(data, Arm("float"), seed=0)
    whole = Model(model.body, model.head).eval()
    compiled = sqnl.compile(whole, data.train.x, R=8, WW=8, tolerance=1, parallel=LANES, quiet=True)
    network, inputs = compiled.network, list(compiled.network.encode(data.test.x)[0])
    ran = hardware.on_engine(network, compiled.engine, inputs, "verilator")
    fault = agreement.compare(player.play(network, inputs), ran.outputs).first or ran.fault
    if fault:
        return [], [Outcome("the engine against the NumPy model", False, fault)]
    right = np.mean(network.decode(np.concatenate(ran.outputs)).argmax(-1) == data.test.labels)
    count = engine.clocks(network, compiled.engine, len(inputs[0]))
    design = f"R=8 WW=8 TANH={network.widths.TANH} PARALLEL={LANES}"
    row = ["the whole network, on the engine", f"{right:.1%} accurate, {count:,} cycles per sequence, at {design}"]
    return [row], [Outcome("the engine against the NumPy model", True)]


def run() -> tuple[list[Sequence[object]], list[Outcome]]:
    """The rows of a table, and the checks."""
    print("Training a hardware-exact LSTM on handwritten digits, read row by row", flush=True)
    data = datasets.load("digits")
    model = trained(data, Arm("exact"), seed=0)

    folder = build_dir("demo") / "digits"
    save(scoring.network_of(model), folder, parallel=PARALLEL)
    network, _ = stored.load(folder)
    inputs = scoring.integer_inputs(network, data.test)
    print(f"Exported to {folder}\nPlaying {len(inputs)} test sequences through the RTL on Verilator", flush=True)
    outputs, clocks = agreement.rtl_outputs(network, inputs, parallel=PARALLEL, sim="verilator")
    compared = {
        "the NumPy model": agreement.compare(agreement.model_outputs(network, inputs), outputs),
        "PyTorch": agreement.compare(scoring.torch_outputs(model, data.test), outputs),
    }
    outcomes = [Outcome(f"the RTL against {name}", not c.differing, c.first) for name, c in compared.items()]
    engine_rows, engine_outcomes = _on_engine(data)
    outcomes += engine_outcomes
    if not all(outcome.passed for outcome in outcomes):
        return [], outcomes

    print("Placing and routing the layer on an iCE40 UP5K", flush=True)
    design = synthesis.Design(lstm_layer.exported(folder, 0))
    blocks = synthesis.count(design, "ice40_blocks")
    mhz = synthesis.fmax(design, "ice40_blocks", synthesis.UP5K)
    per_sequence = clocks / len(inputs)
    rows: list[Sequence[object]] = [
        ["design", design.label],
        ["test accuracy of the RTL's outputs", f"{scoring.head_accuracy(model, outputs, data.test):.1f}%"],
        *([f"outputs that differ from {name}", f"{c.differing} of {c.compared:,}"] for name, c in compared.items()),
        ["logic cells, of 5,280", synthesis.logic_cells(design, "ice40_blocks", synthesis.UP5K)],
        ["block RAMs, of 30", blocks["RAM"]],
        ["DSPs, of 8", blocks["DSP"]],
        ["Fmax", f"{mhz} MHz"],
        ["cycles per sequence", round(per_sequence)],
        ["time per sequence", f"{per_sequence / mhz:.0f} µs"],
    ]
    return rows + engine_rows, outcomes
