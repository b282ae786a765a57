"""The LSTM, GRU and RNN operators."""

from dataclasses import replace
from typing import Any

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.onnx.algebra import Affine
from sqnl_compiler.importers.onnx.atoms import Cell, CellState, Function, SimpleRNN
from sqnl_compiler.importers.onnx.nodes import SEQUENCE_LENS, attributes, describe, input_name, unsupported
from sqnl_compiler.importers.onnx.operators.activations import HARD_SIGMOID_OFFSET, HARD_SIGMOID_SLOPE, LEAKY_SLOPE
from sqnl_compiler.importers.onnx.steps import WrongSteps
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace

# The positions of the inputs.
_W, _R, _B, _PEEPHOLES = 1, 2, 3, 7
_INITIAL = {"initial_h": 5, "initial_state": 6}

# Where our gates stand among ONNX's. It has i, o, f, c for our i, f, g, o, and z, r, h for our r, z, n.
_GATE_ORDER = {"LSTM": [0, 2, 3, 1], "GRU": [1, 0, 2], "RNN": [0]}
_DEFAULT_ACTIVATIONS = {"LSTM": ["sigmoid", "tanh", "tanh"], "GRU": ["sigmoid", "tanh"], "RNN": ["tanh"]}
_ATTRIBUTES = ("activations", "activation_alpha", "activation_beta", "clip", "direction", "hidden_size", "layout")


def _check_settings(node: onnx.NodeProto) -> None:
    given, name = attributes(node), describe(node)
    direction = given.get("direction", "forward")
    if direction != "forward":
        raise InputError(f"{name}: direction={direction} is not supported, as it reads the steps that are yet to come")
    if "clip" in given:
        raise InputError(f"{name}: clip={given['clip']:g} is not supported")
    if given.get("input_forget"):
        raise InputError(f"{name}: coupled input and forget gates (input_forget) are not supported")


def _functions(node: onnx.NodeProto) -> tuple[Function, ...]:
    """The node's activations, or none if they are those of an ordinary LSTM or GRU."""
    given, default = attributes(node), _DEFAULT_ACTIVATIONS[node.op_type]
    names = given.get("activations", default)[: len(default)]  # an RNN lists one for each direction
    alphas, betas = iter(given.get("activation_alpha", ())), iter(given.get("activation_beta", ()))
    functions = []
    for name in names:  # each takes its parameters, if it has any, from the front of the two lists
        kind = name.lower()
        if kind in ("sigmoid", "tanh", "relu", "softplus"):
            functions.append(Function(kind))
        elif kind == "elu":
            alpha = next(alphas, 1.0)
            if alpha != 1:
                raise unsupported(node, f"with the activation {name}")
            functions.append(Function(kind))
        elif kind == "leakyrelu":
            functions.append(Function("leaky_relu", (next(alphas, LEAKY_SLOPE),)))
        elif kind == "hardsigmoid":
            parameters = next(alphas, HARD_SIGMOID_SLOPE), next(betas, HARD_SIGMOID_OFFSET)
            functions.append(Function("hard_sigmoid", parameters))
        else:
            raise unsupported(node, f"with the activation {name}")
    is_ordinary = node.op_type != "RNN" and functions == list(map(Function, default))
    return () if is_ordinary else tuple(functions)


def _layer(trace: Trace, node: onnx.NodeProto) -> floats.LSTM | floats.GRU | SimpleRNN:
    order, name = _GATE_ORDER[node.op_type], describe(node)

    def in_our_order(values: Reals) -> Reals:
        return values.reshape(len(order), -1)[order].reshape(values.shape)

    direct = in_our_order(trace.constant(node, _W)[0])
    recurrent = in_our_order(trace.constant(node, _R)[0])
    both_biases = trace.constant(node, _B, np.zeros(2 * len(direct))).reshape(2, -1)
    input_biases, recurrent_biases = map(in_our_order, both_biases)
    if node.op_type == "GRU":
        return floats.GRU(direct, recurrent, input_biases, recurrent_biases, name=name)
    if node.op_type == "RNN":
        return SimpleRNN(direct, recurrent, input_biases + recurrent_biases, name=name)
    if trace.constant(node, _PEEPHOLES, 0.0).any():
        raise unsupported(node, "with peepholes")
    return floats.LSTM(direct, recurrent, input_biases + recurrent_biases, name=name)


def stored_state(rows: Reals, name: str) -> Reals | None:
    """Return the one initial state that rows of (sequences, units) repeat, or None if it is zero."""
    if (rows != rows[0]).any():
        raise InputError(f"{name} starts each sequence of the batch from a different state")
    first: Reals = rows[0]
    return first if first.any() else None


def set_initial_state(trace: Trace, cell: Cell, starts: dict[str, Reals | Ints]) -> None:
    """Give a cell its initial state. Each start is (sequences, units): constants, or the labels of a state input."""
    stored: dict[str, Any] = {}
    handed: dict[str, Any] = {}
    for field, rows in starts.items():
        if rows.dtype.kind == "f":
            stored[field] = stored_state(rows.astype(np.float64), cell.name)
        elif trace.signals.state_name(rows.astype(np.int64)):
            handed[field] = rows
        else:
            raise InputError(f"the initial state of {cell.name} is computed from the input, which is not supported")
    cell.layer = replace(cell.layer, **stored)
    cell.handed = handed


def _read_cell(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    _check_settings(node)
    given, name = attributes(node), describe(node)
    batch_first = given.get("layout", 0)
    x = trace.data(node).swapaxes(0, 1) if batch_first else trace.data(node)
    steps, batch, _ = x.shape
    layer = _layer(trace, node)
    units = layer.recurrent_weights.shape[1]
    if (trace.constant(node, SEQUENCE_LENS, steps) != steps).any():
        raise unsupported(node, f"with a sequence_lens that cuts sequences of {steps} steps short")

    operand, places = trace.signals.rows(x.reshape(steps * batch, -1), name)
    step_numbers = places.reshape(steps, batch) // trace.signals.sequences
    sequences_keep_step = (step_numbers == step_numbers[:, :1]).all()
    if batch != trace.signals.sequences or not sequences_keep_step:
        raise WrongSteps(f"{name} does not take the same steps, in the same order, as the rest of the model")
    cell = Cell(name, units, operand.steps, operand, layer, places.reshape(steps, batch), functions=_functions(node))
    cell.reset_before = node.op_type == "GRU" and not given.get("linear_before_reset")
    if node.op_type == "LSTM":
        cell.cell_state = CellState(name, units, operand.steps)
    starts = {}
    for field, position in _INITIAL.items():
        if input_name(node, position):
            start = trace.data(node, position) if trace.varies(node, position) else trace.constant(node, position)
            starts[field] = start.reshape(batch, units)
    set_initial_state(trace, cell, starts)

    # The outputs are h at every step and then each final state, all with an axis for the direction.
    every_h = trace.signals.new(Affine.of(cell), places).reshape(steps, batch, units)
    finals = [trace.signals.new(Affine.of(atom), cell.places[-1]) for atom in cell.states.values()]
    if batch_first:
        return [every_h.swapaxes(0, 1)[:, :, None], *(final[:, None] for final in finals)]
    return [every_h[:, None], *(final[None] for final in finals)]


OPERATORS = {
    "GRU": Operator(_read_cell, (*_ATTRIBUTES, "linear_before_reset"), has_weights=True),
    "LSTM": Operator(_read_cell, (*_ATTRIBUTES, "input_forget"), has_weights=True),
    "RNN": Operator(_read_cell, _ATTRIBUTES, has_weights=True),
}
