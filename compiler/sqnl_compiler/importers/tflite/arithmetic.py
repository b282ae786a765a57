"""The operators that compute: layers with weights, pooling, activations, and sums and products."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sqnl_compiler.graph import floats
from sqnl_compiler.importers import activations
from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.tflite.call import Call
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing import over_time
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.over_time import Window
from sqnl_compiler.importers.tracing.recurrence import Cell, recur
from sqnl_compiler.importers.tracing.tracer import Tracer

FUNCTIONS = {
    "ABS": Activation("leaky_relu", (-1.0,)),
    "ELU": Activation("elu"),
    "GELU": Activation("gelu"),
    "HARD_SWISH": activations.HARD_SWISH,
    "LOGISTIC": activations.SIGMOID,
    "RELU": activations.RELU,
    "RELU6": activations.RELU6,
    "RELU_0_TO_1": Activation("clip", (0.0, 1.0)),
    "RELU_N1_TO_1": activations.HARD_TANH,
    "TANH": activations.TANH,
    "SILU": Activation("silu"),  # which is two operators in the file: see `patterns`
}
BINARY: dict[str, Callable[[Tracer, Value, Value], Value]] = {
    "ADD": Tracer.add,
    "SUB": Tracer.subtract,
    "MUL": Tracer.multiply,
    "DIV": Tracer.divide,
    "MAXIMUM": Tracer.maximum,
    "MINIMUM": Tracer.minimum,
}
REDUCTIONS = {"MEAN": "average", "REDUCE_MAX": "max", "SUM": "sum"}
ON_CONSTANTS: dict[str, Callable[..., Any]] = {  # which compute shapes, and count the steps of loops
    "LESS": np.less,
    "LOGICAL_AND": np.logical_and,
    "FLOOR_DIV": np.floor_divide,
    "FLOOR_MOD": np.mod,
}

_PADDINGS = ("same", "valid")  # by the schema's numbers
_RELU6_TOLERANCE = 1e-3
# The places of a fused LSTM's operands, after its input.
_INPUT_WEIGHTS, _RECURRENT_WEIGHTS, _PEEPHOLES = slice(0, 4), slice(4, 8), slice(8, 11)
_BIASES, _PROJECTION, _LAYER_NORMS = slice(11, 15), slice(15, 17), slice(19, None)
_STATE_TENSORS = slice(18, 20)  # among all its inputs


def _activated(tracer: Tracer, call: Call, y: Value) -> Value:
    """Apply a layer's fused activation. A quantised file may leave a ReLU or a ReLU6 to its output's range."""
    activation = call.fused_activation()
    limits = call.subgraph.tensors[call.operator.outputs[0]].limits
    if limits is not None and activation in (activations.LINEAR, activations.RELU):
        least, greatest = limits
        if least == 0:
            activation = activations.RELU6 if abs(greatest - 6) < _RELU6_TOLERANCE else activations.RELU
    return tracer.activate(y, activation)


def _biases(call: Call, biases: Value | None) -> Value | None:
    return None if biases is None else call.constant(biases, "biases")


def fully_connected(tracer: Tracer, call: Call, x: Value, weights: Value, biases: Value | None = None) -> Value:
    """Read FULLY_CONNECTED, which first cuts its input into rows as wide as its weights."""
    call.require(WeightsFormat=0)
    rows = x if call.get("KeepNumDims") else x.reshape(-1, weights.shape[-1])
    return _activated(tracer, call, tracer.dense(rows, call.constant(weights, "weights"), _biases(call, biases)))


def matrix_product(tracer: Tracer, call: Call, x: Value, weights: Value) -> Value:
    """Read BATCH_MATMUL, with one constant matrix on the right."""
    if lb.is_labels(weights):
        raise call.refusal("on two varying tensors, as in attention")
    matrix = weights.reshape(weights.shape[-2:])
    rows = x.swapaxes(-1, -2) if call.get("AdjX") else x
    return tracer.dense(rows, matrix if call.get("AdjY") else matrix.T)


def _windows(call: Call, height: int, width: int) -> list[Window]:
    padding = _PADDINGS[call["Padding"]]
    down = Window(height, call["StrideH"], call.get("DilationHFactor", 1), padding)
    across = Window(width, call["StrideW"], call.get("DilationWFactor", 1), padding)
    return [down, across]


def convolution(tracer: Tracer, call: Call, x: Value, weights: Value, biases: Value | None = None) -> Value:
    """Read CONV_2D or DEPTHWISE_CONV_2D, if it slides along only one axis."""
    call.ignore("DepthMultiplier")  # the weights show it
    # Both kernels become (outputs, inputs in a group, height, width). A depthwise one is stored with its outputs last.
    if call.kind == "CONV_2D":
        kernel = call.constant(weights, "weights").transpose(0, 3, 1, 2)
    else:
        kernel = call.constant(weights, "weights").transpose(3, 0, 1, 2)
    windows = _windows(call, *kernel.shape[2:])
    return _activated(tracer, call, over_time.convolve_2d(tracer, x, kernel, _biases(call, biases), windows))


def pooling(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read MAX_POOL_2D or AVERAGE_POOL_2D."""
    kind = "max" if call.kind == "MAX_POOL_2D" else "average"
    for axis, window in enumerate(_windows(call, call["FilterHeight"], call["FilterWidth"]), 1):
        x = over_time.pool(tracer, x, axis, kind, window)
    return tracer.activate(x, call.fused_activation())


def reduction(tracer: Tracer, call: Call, x: Value, axes: Value) -> Value:
    """Read MEAN, REDUCE_MAX or SUM."""
    return over_time.reduce(tracer, x, call.integers(axes), REDUCTIONS[call.kind], call.get("KeepDims", False))


def product_of_sizes(tracer: Tracer, call: Call, x: Value, axes: Value) -> Value:
    """Read REDUCE_PROD, on a constant."""
    sizes = call.constant(x, "an operand")
    return np.asarray(sizes.prod(tuple(call.integers(axes)), keepdims=call.get("KeepDims", False)))


def binary(tracer: Tracer, call: Call, left: Value, right: Value) -> Value:
    """Read an operator on two tensors, value by value."""
    lb.check_shape(np.broadcast_shapes(left.shape, right.shape))
    y = BINARY[call.kind](tracer, left, right)
    if call.kind == "DIV" and left.dtype.kind == "i":
        raise call.refusal("on whole numbers")
    if call.kind == "ADD":
        return _activated(tracer, call, y)
    return tracer.activate(y, call.fused_activation())


def on_constants(tracer: Tracer, call: Call, *operands: Value) -> Value:
    """Read an operator that is supported only on constants."""
    return np.asarray(ON_CONSTANTS[call.kind](*(call.constant(operand, "an operand") for operand in operands)))


def function(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read an activation without parameters."""
    call.require(Approximate=False)
    return tracer.activate(x, FUNCTIONS[call.kind])


def leaky_relu(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read LEAKY_RELU."""
    return tracer.activate(x, Activation("leaky_relu", (call["Alpha"],)))


def softplus(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read the operators of a softplus, which `patterns` has joined."""
    return tracer.activate(x, Activation("softplus")).reshape(call["Shape"])


def clip(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read a minimum and a maximum that `patterns` has joined."""
    return tracer.activate(x, Activation("clip", (call["Least"], call["Greatest"])))


def prelu(tracer: Tracer, call: Call, x: Value, slopes: Value) -> Value:
    """Read PRELU."""
    return tracer.prelu(x, call.constant(slopes, "slopes"))


def negative(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read NEG."""
    return tracer.affine(x, -1, 0)


def square(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read SQUARE."""
    return tracer.multiply(x, x)


def softmax(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read SOFTMAX or LOG_SOFTMAX."""
    if call.kind == "LOG_SOFTMAX":
        return tracer.softmax(x, kind="log-softmax")
    return tracer.softmax(x if call["Beta"] == 1 else tracer.affine(x, call["Beta"]))


def _is_given(operands: tuple[Value | None, ...]) -> bool:
    return any(operand is not None and operand.size for operand in operands)


def fused_lstm(tracer: Tracer, call: Call, x: Value, *operands: Value | None) -> Value:
    """Read UNIDIRECTIONAL_SEQUENCE_LSTM. Its state goes on from call to call, unless a call is a whole window."""
    call.require(DiagonalRecurrentTensors=False)
    call.ignore("CellClip", "ProjClip")  # the converter adds the first, and the second needs a projection
    for what, places in {"peepholes": _PEEPHOLES, "a projection": _PROJECTION, "a layer norm": _LAYER_NORMS}.items():
        if _is_given(operands[places]):
            raise call.refusal(f"with {what}")
    input_gate_weights = operands[:1]
    if not _is_given(input_gate_weights):
        raise call.refusal("with its input gate coupled to its forget gate")
    if not all(call.subgraph.tensors[index].is_variable for index in call.operator.inputs[_STATE_TENSORS]):
        raise call.refusal("with a state that other operators compute")

    def stacked(places: slice) -> Value:
        return np.concatenate([call.constant(np.asarray(operand), "weights") for operand in operands[places]])

    layer = floats.LSTM(stacked(_INPUT_WEIGHTS), stacked(_RECURRENT_WEIGHTS), stacked(_BIASES), name=tracer.name)
    batch_axis = 1 if call.get("TimeMajor") else 0
    if x.ndim != 3 or x.shape[batch_axis] != 1:
        raise call.refusal(f"on a tensor of shape {list(x.shape)}, which is not one sequence")
    cell = Cell(layer, candidate=call.fused_activation())
    h, _ = recur(tracer, x.squeeze(batch_axis), cell, stateful=tracer.layout.streaming)
    return np.expand_dims(h, batch_axis)
