"""Cells that a file gives one step and then forgets, as when each row of a table is fed as a window of one step.

Such a cell has no memory. Compiled as it stands it would have one, and carry its state from row to row.
"""

from dataclasses import replace

import numpy as np

from sqnl_compiler.graph import Builder, Node, floats
from sqnl_compiler.importers.onnx.atoms import Cell, SimpleRNN

_CLOSED_GATE = -20.0  # a pre-activation whose sigmoid is 2e-9, and 0 in the hardware
_FORGET_GATE = 1  # its position among an LSTM's gates


def _lstm(layer: floats.LSTM) -> floats.LSTM:
    """With a closed forget gate and no recurrent weights, every step is a first step."""
    forget = slice(_FORGET_GATE * layer.units, (_FORGET_GATE + 1) * layer.units)
    weights, biases = layer.input_weights.copy(), layer.biases.copy()
    weights[forget] = 0.0
    biases[forget] = _CLOSED_GATE
    no_feedback = np.zeros_like(layer.recurrent_weights)
    return replace(layer, input_weights=weights, recurrent_weights=no_feedback, biases=biases)


def _gru(builder: Builder, x: Node, layer: floats.GRU, reset_before: bool) -> Node:
    """From h = 0, a GRU gives sigmoid(-z) tanh(xn + sigmoid(r) hn), where hn is only a bias."""
    name = layer.name
    r_weights, z_weights, n_weights = np.split(layer.input_weights, 3)
    r_biases, z_biases, n_biases = np.split(layer.input_biases + layer.recurrent_biases, 3)
    _, _, hn = np.split(layer.recurrent_biases, 3)
    pre_activation = builder.dense(x, n_weights, n_biases, name=name)
    if hn.any() and not reset_before:  # `n_biases` holds all of hn, so (1 - r) hn is taken away
        not_r = builder.dense(x, -r_weights, -r_biases, "sigmoid", name=name)
        pre_activation = builder.add(pre_activation, builder.affine(not_r, -hn, name=name), name=name)
    n = builder.activation(pre_activation, "tanh", name=name)
    return builder.multiply(builder.dense(x, -z_weights, -z_biases, "sigmoid", name=name), n, name=name)


def without_state(builder: Builder, x: Node, cell: Cell) -> Node | None:
    """Add layers that give, at every step of `x`, what the cell gives at its first, and return their result.

    Returns None, and adds nothing, for a cell with a stored initial state or with unusual activations.
    """
    layer = cell.layer
    if any(getattr(layer, field) is not None for field in cell.states):
        return None
    if isinstance(layer, SimpleRNN):
        (function,) = cell.functions
        if function.kind not in floats.ACTIVATIONS:
            return None
        return builder.dense(x, layer.input_weights, layer.biases, function.kind, name=layer.name)
    if cell.functions:
        return None
    if isinstance(layer, floats.LSTM):
        return builder.layer(x, _lstm(layer))
    return _gru(builder, x, layer, cell.reset_before)
