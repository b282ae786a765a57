"""Recurrent cells of every kind. Those that are not the engine's own LSTM and GRU become small graphs."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import floats
from sqnl_compiler.graph.builder import Builder
from sqnl_compiler.graph.model import Node

# A name that `Builder.activation` takes, or a function that adds the activation to a node.
Function: TypeAlias = str | Callable[[Node], Node]

_GRU_R, _GRU_Z, _GRU_N = range(3)  # the order of a GRU's gates in its weights


def _activate(builder: Builder, x: Node, function: Function, name: str) -> Node:
    return builder.activation(x, function, name=name) if isinstance(function, str) else function(x)


def _rows(gate: int, units: int) -> slice:
    return slice(gate * units, (gate + 1) * units)


def _both_weights(cell: floats.LSTM | floats.GRU, rows: slice) -> Reals:
    return np.hstack([cell.input_weights[rows], cell.recurrent_weights[rows]])


def lstm(
    builder: Builder,
    x: Node,
    cell: floats.LSTM,
    *,
    gates: Function = "sigmoid",
    candidate: Function = "tanh",
    output: Function | None = None,
) -> Node:
    """Add an LSTM with the weights and initial state of `cell`, and return its h.

    `gates` is the activation of i, f and o, `candidate` that of g, and `output` that of the state, if it differs.
    """
    output = candidate if output is None else output
    if (gates, candidate, output) == ("sigmoid", "tanh", "tanh"):
        return builder.layer(x, cell)

    name = cell.name
    h = builder.state(x, cell.units, cell.initial_h, name=name)
    state = builder.state(x, cell.units, cell.initial_state, name=name)
    both = builder.concatenate(x, h, name=name)

    def gate(index: int, function: Function) -> Node:
        rows = _rows(index, cell.units)
        pre_activation = builder.dense(both, _both_weights(cell, rows), cell.biases[rows], name=name)
        return _activate(builder, pre_activation, function, name)

    i, f, g, o = gate(0, gates), gate(1, gates), gate(2, candidate), gate(3, gates)
    new_state = builder.add(builder.multiply(f, state, name=name), builder.multiply(i, g, name=name), name=name)
    new_h = builder.multiply(o, _activate(builder, new_state, output, name), name=name)
    builder.close(state, new_state)
    builder.close(h, new_h)
    return new_h


def gru(
    builder: Builder,
    x: Node,
    cell: floats.GRU,
    *,
    reset_before: bool = False,
    gates: Function = "sigmoid",
    candidate: Function = "tanh",
) -> Node:
    """Add a GRU with the weights and initial state of `cell`, whose gates are r, z, n, and return its h.

    With `reset_before`, r multiplies h before the recurrent weights do, as in old Keras files and ONNX's default.
    """
    if (reset_before, gates, candidate) == (False, "sigmoid", "tanh"):
        return builder.layer(x, cell)

    name, biases = cell.name, cell.input_biases + cell.recurrent_biases
    h = builder.state(x, cell.units, cell.initial_h, name=name)

    def pre_activation(index: int, recurrent: Node) -> Node:
        rows = _rows(index, cell.units)
        both = builder.concatenate(x, recurrent, name=name)
        return builder.dense(both, _both_weights(cell, rows), biases[rows], name=name)

    r = _activate(builder, pre_activation(_GRU_R, h), gates, name)
    z = _activate(builder, pre_activation(_GRU_Z, h), gates, name)
    if reset_before:
        before_n = pre_activation(_GRU_N, builder.multiply(r, h, name=name))
    else:
        rows = _rows(_GRU_N, cell.units)
        xn = builder.dense(x, cell.input_weights[rows], cell.input_biases[rows], name=name)
        hn = builder.dense(h, cell.recurrent_weights[rows], cell.recurrent_biases[rows], name=name)
        before_n = builder.add(xn, builder.multiply(r, hn, name=name), name=name)
    n = _activate(builder, before_n, candidate, name)
    kept = builder.multiply(z, builder.subtract(h, n, name=name), name=name)
    new_h = builder.add(n, kept, name=name)
    builder.close(h, new_h)
    return new_h


def simple_rnn(
    builder: Builder,
    x: Node,
    input_weights: ArrayLike,
    recurrent_weights: ArrayLike,
    biases: ArrayLike | None = None,
    *,
    activation: Function = "tanh",
    initial_h: ArrayLike | None = None,
    name: str = "rnn",
) -> Node:
    """Add h = activation(input_weights x + recurrent_weights h + biases), and return h. Weights have a row a unit."""
    direct, recurrent = np.asarray(input_weights), np.asarray(recurrent_weights)
    if direct.ndim != 2 or recurrent.shape != (len(direct), len(direct)):
        raise InputError(f"{name}: weights of shapes {direct.shape} and {recurrent.shape} do not fit a simple RNN")
    h = builder.state(x, len(recurrent), initial_h, name=name)
    both = builder.concatenate(x, h, name=name)
    pre_activation = builder.dense(both, np.hstack([direct, recurrent]), biases, name=name)
    new_h = _activate(builder, pre_activation, activation, name)
    builder.close(h, new_h)
    return new_h
