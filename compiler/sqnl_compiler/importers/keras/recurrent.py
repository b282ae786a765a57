"""Keras's recurrent layers and their cells."""

from typing import Any

import numpy as np

from sqnl_compiler.importers import weights
from sqnl_compiler.importers.keras import functions
from sqnl_compiler.importers.keras.calls import leaves
from sqnl_compiler.importers.keras.layer import Layer
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.recurrence import Cell, SimpleRNN, recur
from sqnl_compiler.importers.tracing.tracer import Tracer

KINDS = ("LSTM", "GRU", "SimpleRNN", "RNN")
_CELL_KINDS = ("LSTMCell", "GRUCell", "SimpleRNNCell")


def _cell(layer: Layer) -> Cell:
    """Return a cell, from its own settings or from those of the layer that is built around it."""
    (kernel, recurrent), biases = layer.weights_and_biases(2)
    if biases is None:
        biases = np.zeros(kernel.shape[1])
    layer.require(units=len(recurrent))
    layer.ignore("dropout", "recurrent_dropout", "unit_forget_bias", "implementation")
    candidate = functions.named(layer, layer["activation"])
    if layer.kind.startswith("SimpleRNN"):
        return Cell(SimpleRNN(kernel.T, recurrent.T, biases, layer.name), candidate)
    gates = functions.named(layer, layer["recurrent_activation"])
    if layer.kind.startswith("LSTM"):
        return Cell(weights.keras_lstm(kernel, recurrent, biases, layer.name), candidate, gates)
    reset_after = layer.get("reset_after", False)  # the files that are older than this setting reset before
    bias_rank = 2 if reset_after else 1  # with reset_after, the inputs and h each have a row of biases
    if layer["use_bias"] and biases.ndim != bias_rank:
        raise layer.refusal(f"with reset_after={reset_after} and biases of shape {list(biases.shape)}")
    return Cell(weights.keras_gru(kernel, recurrent, biases, layer.name), candidate, gates, not reset_after)


def _cells(cell: Layer) -> list[Cell]:
    """Return the cells that an RNN layer is given: one, or a stack."""
    cell.check_common_settings()
    if cell.kind in _CELL_KINDS:
        found = [_cell(cell)]
    elif cell.kind == "StackedRNNCells":
        listed = cell["cells"]
        found = []
        for described, stored in zip(listed, cell.stored.listed("cells", listed), strict=True):
            found += _cells(cell.inner(described, stored, f"{cell.name}/{described['config']['name']}"))
    else:
        raise cell.refusal()
    cell.check_all_read()
    return found


def _as_value(value: Any) -> Value:
    return value if isinstance(value, np.ndarray) else np.array(value, np.float64)


def _initial_states(layer: Layer, further_inputs: list[Value]) -> list[Value]:
    """Return the initial states, which Keras 2 lists after the layer's input and Keras 3 passes by name."""
    given = layer.get("initial_state")
    if given is None:
        return further_inputs
    parts = list(leaves(given))
    if all(isinstance(part, np.ndarray) for part in parts):
        return parts
    constants = _as_value(given)  # Keras 2 writes constants as plain lists
    has_several_states = constants.ndim == 3  # (states, batch, units)
    return list(constants) if has_several_states else [constants]


def recurrent(tracer: Tracer, layer: Layer, inputs: Any) -> list[Value]:
    """Read an LSTM, GRU, SimpleRNN or RNN layer. Return its output, and then its final states if it gives them."""
    x, *further_inputs = leaves(inputs)
    layer.check_rank(x, 3)
    layer.require(go_backwards=False, time_major=False, num_constants=0)
    layer.ignore("unroll", "zero_output_for_mask", "use_cudnn", "input_dim", "input_length")
    layer.stored = layer.stored.wrapped("cell")
    cells = _cells(layer.inner(layer["cell"], layer.stored)) if layer.kind == "RNN" else [_cell(layer)]

    handed = _initial_states(layer, further_inputs)
    if handed and len(handed) != sum(cell.states for cell in cells):
        raise layer.refusal(f"with {len(handed)} initial states")
    stateful = bool(layer.get("stateful"))
    if stateful and any(not lb.is_labels(values) for values in handed):
        raise layer.refusal("with both stateful=True and a constant initial state")
    rows = x[0]  # the steps of the batch's one sequence
    finals = []
    for cell in cells:
        rows, own_finals = recur(tracer, rows, cell, handed[: cell.states], stateful)
        handed = handed[cell.states :]
        finals += own_finals
    output = rows[None] if layer["return_sequences"] else rows[-1:]
    return [output, *finals] if layer.get("return_state") else [output]
