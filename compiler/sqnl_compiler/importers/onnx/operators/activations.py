"""Activations that have settings, and the softmax. `curves` finds the others."""

import math

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine
from sqnl_compiler.importers.onnx.atoms import Curve, Function
from sqnl_compiler.importers.onnx.curves import is_uniform
from sqnl_compiler.importers.onnx.nodes import attributes, describe, input_name, unsupported
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace

# ONNX's defaults.
LEAKY_SLOPE = 0.01
HARD_SIGMOID_SLOPE = 0.2
HARD_SIGMOID_OFFSET = 0.5

_HARD_SWISH_GATE = Function("hard_sigmoid", (1 / 6, 0.5))
_NO_LIMIT = 1e30  # exporters write a limit that is left out as the largest float32
_FIRST_OPSET_WITH_ONE_SOFTMAX_AXIS = 13


def _leaky_relu(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    function = Function("leaky_relu", (attributes(node).get("alpha", LEAKY_SLOPE),))
    return [trace.activated(trace.data(node), describe(node), function)]


def _prelu(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    def activate(affine: Affine, slopes: Reals) -> Affine:
        return trace.curve(affine, describe(node), Function("leaky_relu", tuple(slopes.tolist())))

    return [trace.with_constants(trace.data(node), describe(node), [trace.constant(node, 1)], activate)]


def _hard_sigmoid(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    given = attributes(node)
    parameters = given.get("alpha", HARD_SIGMOID_SLOPE), given.get("beta", HARD_SIGMOID_OFFSET)
    return [trace.activated(trace.data(node), describe(node), Function("hard_sigmoid", parameters))]


def _hard_swish(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    labels, name = trace.data(node), describe(node)
    return [trace.multiplied(labels, trace.activated(labels, name, _HARD_SWISH_GATE), name)]


def _limit(trace: Trace, node: onnx.NodeProto, position: int, default: float) -> float:
    """The one number that an input holds, which may be infinite."""
    name = input_name(node, position)
    if name and (trace.varies(node, position) or not is_uniform(trace.trial.values[name])):
        raise unsupported(node, "with a limit that is not one constant")
    limit = float(trace.trial.values[name].flat[0]) if name else default
    return limit if abs(limit) < _NO_LIMIT else math.copysign(math.inf, limit)


def _limits_of(function: Function) -> tuple[float, ...] | None:
    if function.kind == "relu":
        return 0.0, math.inf
    return function.parameters if function.kind == "clip" else None


def _clipped(trace: Trace, labels: Ints, name: str, low: float, high: float) -> Ints:
    """A clip of a clip is read as one, as ReLU6 is often written as a Relu and then a Min."""

    def clip(affine: Affine) -> Affine:
        inner = affine.plain_atom
        if isinstance(inner, Curve) and (limits := _limits_of(inner.function)):
            inner_low, inner_high = limits
            both = max(low, inner_low), min(high, inner_high)
            if both == limits:
                return affine
            return trace.curve(inner.operand, name, Function("clip", both))
        return trace.curve(affine, name, Function("clip", (low, high)))

    return labels if (low, high) == (-math.inf, math.inf) else trace.each(labels, name, clip)


def _clip(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    """Before opset 11 the limits were attributes."""
    given = attributes(node)
    low = _limit(trace, node, 1, given.get("min", -math.inf))
    high = _limit(trace, node, 2, given.get("max", math.inf))
    return [_clipped(trace, trace.data(node), describe(node), low, high)]


def _max_or_min(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    if len(node.input) != 2:
        raise unsupported(node, f"with {len(node.input)} inputs")
    data_at, limit_at = (0, 1) if trace.varies(node, 0) else (1, 0)
    limit = _limit(trace, node, limit_at, 0.0)
    low, high = (limit, math.inf) if node.op_type == "Max" else (-math.inf, limit)
    labels = np.broadcast_to(trace.data(node, data_at), trace.result_shape(node))
    return [_clipped(trace, labels, describe(node), low, high)]


def softmax(trace: Trace, labels: Ints, axis: int, name: str, kind: str = "softmax") -> Ints:
    """Return the labels of a softmax, or of a "log-softmax", along one axis."""
    return trace.along(labels, axis, name, lambda affine: trace.curve(affine, name, Function(kind)))


def _softmax(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    labels = trace.data(node)
    kind = "softmax" if node.op_type == "Softmax" else "log-softmax"
    if trace.trial.runner.opset >= _FIRST_OPSET_WITH_ONE_SOFTMAX_AXIS:
        return [softmax(trace, labels, attributes(node).get("axis", -1), describe(node), kind)]
    first_axis = attributes(node).get("axis", 1) % labels.ndim  # it took all the axes from there on
    vectors = labels.reshape(*labels.shape[:first_axis], -1)
    return [softmax(trace, vectors, -1, describe(node), kind).reshape(labels.shape)]


def _log(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    def log_of_softmax(affine: Affine) -> Affine:
        inner = affine.plain_atom
        if not isinstance(inner, Curve) or inner.function.kind != "softmax":
            raise unsupported(node)
        return trace.curve(inner.operand, inner.name, Function("log-softmax"))

    return [trace.each(trace.data(node), describe(node), log_of_softmax)]


OPERATORS = {
    "Clip": Operator(_clip, ("min", "max")),
    "HardSigmoid": Operator(_hard_sigmoid, ("alpha", "beta")),
    "HardSwish": Operator(_hard_swish),
    "LeakyRelu": Operator(_leaky_relu, ("alpha",)),
    "Log": Operator(_log),
    "LogSoftmax": Operator(_softmax, ("axis",)),
    "Max": Operator(_max_or_min),
    "Min": Operator(_max_or_min),
    "PRelu": Operator(_prelu),
    "Softmax": Operator(_softmax, ("axis",)),
}
