"""Keras's merging layers, and its operations of arithmetic."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.keras import functions
from sqnl_compiler.importers.keras.layer import Layer
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing import over_time
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.tracer import Tracer

MERGES: dict[str, Callable[[Tracer, Value, Value], Value]] = {
    "Add": Tracer.add,
    "Average": Tracer.add,
    "Subtract": Tracer.subtract,
    "Multiply": Tracer.multiply,
    "Divide": Tracer.divide,
    "TrueDivide": Tracer.divide,
    "Maximum": Tracer.maximum,
    "Minimum": Tracer.minimum,
}
REDUCTIONS = {"Mean": "average", "Max": "max", "Amax": "max", "Sum": "sum"}
# The operations that are an activation, with the name that it has as a setting.
FUNCTIONS = {
    **{kind: kind.lower() for kind in ("Relu", "Relu6", "Sigmoid", "Tanh", "Silu", "Softplus", "Selu", "Gelu")},
    "HardSigmoid": "hard_sigmoid",
    "HardSilu": "hard_silu",
    "HardTanh": "hard_tanh",
}


def merge(tracer: Tracer, layer: Layer, first: Any, second: Any = None) -> Value:
    """Read a layer that merges a list of tensors, or an operation on two operands, of which one may be a constant."""
    second = layer.get("y") if second is None else second
    given = first if second is None else [first, second]  # a merging layer's one argument is the list
    operands = [np.asarray(operand) for operand in given]
    ranks = {operand.ndim for operand in operands if lb.is_labels(operand)}
    if len(ranks) > 1 or max(operand.ndim for operand in operands) > max(ranks):
        raise layer.refusal("on tensors with different numbers of axes")
    merged = reduce(lambda left, right: MERGES[layer.kind](tracer, left, right), operands)
    return tracer.affine(merged, 1 / len(operands)) if layer.kind == "Average" else merged


def negative(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read -x."""
    return tracer.affine(x, -1.0)


def square(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read the operation Square."""
    return tracer.multiply(x, x)


def absolute(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read abs(x), which is a leaky ReLU with a slope of -1."""
    return tracer.activate(x, Activation("leaky_relu", (-1.0,)))


def clip(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read the operation Clip."""
    return tracer.activate(x, Activation("clip", (float(layer["x_min"]), float(layer["x_max"]))))


def function(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read an operation that is an activation without parameters."""
    layer.require(approximate=False)
    return functions.apply(tracer, layer, x, FUNCTIONS[layer.kind])


def reduction(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a mean, maximum or sum over some axes."""
    layer.require(initial=None)
    axes = layer.axes(layer.get("axis"), x.ndim)
    return over_time.reduce(tracer, x, axes, REDUCTIONS[layer.kind], layer.get("keepdims", False))
