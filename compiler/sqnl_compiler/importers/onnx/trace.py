"""Gives every varying tensor of a trial its labels, node by node. What cannot be read gets the reason instead."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl.params import Ints
from sqnl_compiler.importers.onnx import cell_matching
from sqnl_compiler.importers.onnx import curves as onnx_curves
from sqnl_compiler.importers.onnx.algebra import Affine, Curve, Product
from sqnl_compiler.importers.onnx.graph import attributes, describe
from sqnl_compiler.importers.onnx.labels import Signals
from sqnl_compiler.importers.onnx.trial import Trial, operands

# For each node that only moves values: which of its inputs hold them. None is all.
_MOVING: dict[str, tuple[int, ...] | None] = {
    **dict.fromkeys(("Transpose", "Slice", "Split", "Gather", "GatherND", "GatherElements", "Expand", "Tile"), (0,)),
    **dict.fromkeys(("ReverseSequence", "SplitToSequence", "SequenceAt"), (0,)),
    **dict.fromkeys(("ScatterND", "ScatterElements"), (0, 2)),
    "Concat": None,
}
_RESHAPING = ("Identity", "Reshape", "Squeeze", "Unsqueeze", "Flatten", "Dropout", "Cast", "CastLike")
_OF_ONE_VALUE = ("ReduceMean", "ReduceSum", "ReduceMax", "ReduceMin", "GlobalAveragePool", "GlobalMaxPool")
WEIGHTED = ("MatMul", "Gemm", "Conv", "LSTM", "GRU", "Loop")


@dataclass(eq=False)
class Trace:
    trial: Trial
    signals: Signals
    labels: dict[str, Any]  # by tensor; a list of arrays for an ONNX sequence
    readers: "dict[str, Reader]"
    understood: int = 0  # nodes with weights

    def follow(self) -> "Trace":
        self.trial.curves = self.trial.curves or onnx_curves.find(self.trial)
        for node in self.trial.nodes:
            outputs = [name for name in node.output if name and name not in self.labels]
            try:
                found = dict(zip(node.output, self._read(node), strict=False))
                self.understood += node.op_type in WEIGHTED
                reason = f"a further output of {describe(node)} is not supported"
            except InputError as error:
                found, reason = {}, str(error)
            for name in outputs:
                self.labels[name] = found[name] if name in found else self.unreadable(name, reason)
        return self

    def unreadable(self, name: str, reason: str) -> Any:
        if isinstance(value := self.trial.values[name], list):
            return [self.signals.unreadable(reason, np.shape(item)) for item in value]
        return self.signals.unreadable(reason, np.shape(value))

    def _read(self, node: onnx.NodeProto) -> list[Any]:
        if self.trial.is_random(node):
            raise InputError(f"{describe(node)} draws random numbers on each call, which compiled weights cannot")
        if curve := self.trial.curves.get(node.output[0]):
            return _curved(self, describe(node), *curve)
        known = node.domain in ("", "ai.onnx")
        if known and node.op_type in _MOVING:
            return _move(self, node)
        if known and node.op_type in _RESHAPING:
            return _reshape(self, node)
        if node.op_type != "Loop":
            for name in operands(node):
                if isinstance(labels := self.labels.get(name), np.ndarray):  # an earlier fault comes first
                    self.signals.of(labels)
        if not known or node.op_type not in self.readers:
            raise unsupported(node)
        return self.readers[node.op_type](self, node)

    def constant(self, node: onnx.NodeProto, index: int, default: Any = None) -> Reals:
        name = node.input[index] if index < len(node.input) else ""
        if name in self.trial.varying:
            raise InputError(f"{describe(node)} takes {name!r}, which varies, where only a constant is supported")
        return finite(f"{name!r}, read by {describe(node)},", self.trial.values[name]) if name else np.array(default)

    def data(self, node: onnx.NodeProto, index: int = 0) -> Ints:
        if node.input[index] not in self.trial.varying:
            raise unsupported(node, "with a constant in place of its data")
        labels: Ints = self.labels[node.input[index]]
        return labels

    def each(self, labels: Ints, name: str, function: Callable[[Affine, Ints, Ints], Affine]) -> Ints:
        """Apply a function that works value by value. It is given the rows' indices into the tensor, and places."""
        order = self.signals.grouping(labels, name)
        affine, where = self.signals.rows(labels.ravel()[order], name)
        result = np.empty(labels.size, np.int64)
        result[order] = self.signals.new(cell_matching.cell(function(affine, order, where), name, where), where)
        return result.reshape(labels.shape)

    def along(self, labels: Ints, axis: int, name: str, function: Callable[[Affine], Affine]) -> Ints:
        """Apply a function to the vectors that lie along one axis."""
        vectors = np.moveaxis(labels, axis, -1)
        affine, where = self.signals.rows(vectors.reshape(-1, vectors.shape[-1]), name)
        return np.moveaxis(self.signals.new(function(affine), where).reshape(*vectors.shape[:-1], -1), -1, axis)


Reader = Callable[[Trace, onnx.NodeProto], list[Any]]


def unsupported(node: onnx.NodeProto, how: str = "") -> InputError:
    if not how and node.op_type == "If":
        how = "with a choice that hangs on the data"
    elif not how and node.op_type in ("Elu", "Celu", "Gelu", "Swish"):
        given = {key: v.decode(errors="replace") if isinstance(v, bytes) else v for key, v in attributes(node).items()}
        how = "with " + ", ".join(f"{key}={value}" for key, value in given.items())
    return InputError(f"{describe(node)} is not supported {how}".rstrip())


def _move(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    values = {}
    for index, name in enumerate(node.input):
        if index in (_MOVING[node.op_type] or range(len(node.input))):
            reason = f"{describe(node)} puts constants among the values"
            values[name] = trace.labels[name] if name in trace.labels else trace.unreadable(name, reason)
        elif name in trace.labels:
            trace.signals.of(trace.labels[name])
            raise unsupported(node, "with indices that hang on the data, as in an embedding")
        elif name:
            values[name] = trace.trial.values[name]
    if attributes(node).get("reduction", b"none") != b"none":
        raise unsupported(node, "with a reduction")
    arrays = [labels for name, labels in values.items() if name in trace.labels and not isinstance(labels, list)]
    if arrays and not any(any(labels.strides) for labels in arrays):  # only reasons, which need not be moved
        trace.signals.of(arrays[0])
    return list(trace.trial.runner.run(node, values).values())


def _reshape(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    labels, result = trace.data(node), trace.trial.values[node.output[0]]
    if isinstance(result, list):
        return [labels]
    if result.dtype.kind != "f" and node.op_type.startswith("Cast"):
        trace.signals.of(labels)
        raise unsupported(node, f"to {result.dtype}")
    if node.op_type != "CastLike" and trace.trial.varying.intersection(node.input[1:]):
        raise unsupported(node, "with a shape that hangs on the data")
    return [labels.reshape(result.shape)]


def _reduce(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    if trace.data(node).size != trace.trial.values[node.output[0]].size:
        raise unsupported(node, "(as in pooling over the steps, or a layer norm)")
    return _reshape(trace, node)


def _pad(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    if np.any(trace.constant(node, 1, attributes(node).get("pads", 0))):
        raise unsupported(node)
    return [trace.data(node)]


def _scaled(trace: Trace, labels: Ints, name: str, scales: Any, offsets: Any) -> Ints:
    labels, *constants = np.broadcast_arrays(labels, scales, offsets)
    if not all(np.isfinite(constant).all() for constant in constants):
        raise InputError(f"{name} divides by zero")
    if np.all(scales == 1) and not np.any(offsets):
        return labels

    def scale(affine: Affine, order: Ints, where: Ints) -> Affine:
        rows = [constant.ravel()[order].astype(np.float64) for constant in constants]
        if any((row != row[0]).any() for row in rows):
            raise InputError(f"{name} has a constant that differs from step to step")
        return affine.scaled(rows[0][0], rows[1][0])

    return trace.each(labels, name, scale)


def _paired(trace: Trace, a: Ints, b: Ints, name: str, function: Callable[[Affine, Affine], Affine]) -> Ints:
    both = np.broadcast_arrays(a, b)
    lead = 0 if trace.signals.is_placed(a) or not (trace.signals.is_placed(b) or trace.signals.state_name(a)) else 1

    def combine(first: Affine, order: Ints, where: Ints) -> Affine:
        second, there = trace.signals.rows(both[1 - lead].ravel()[order], name)
        if trace.signals.is_placed(both[1 - lead]) and not np.array_equal(where, there):
            raise InputError(f"{name} mixes the values of different steps")
        return function(second, first) if lead else function(first, second)

    return trace.each(both[lead], name, combine)


def _arithmetic(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    name, kind = describe(node), node.op_type
    if trace.trial.values[node.output[0]].dtype.kind != "f" or len(node.input) != 2:
        raise unsupported(node, "but on two real operands")
    sides, sign = [trace.labels.get(operand) for operand in node.input], -1.0 if kind == "Sub" else 1.0
    if kind == "Div" and sides[1] is not None:
        raise unsupported(node, "with a divisor that varies")
    if sides[0] is not None and sides[1] is not None:
        if kind == "Mul":
            return [_paired(trace, sides[0], sides[1], name, lambda a, b: Affine.of(Product(name, a.width, a, b)))]
        return [_paired(trace, sides[0], sides[1], name, lambda a, b: a.plus(b.scaled(sign), name))]
    second = sides[0] is None
    labels, constant = trace.data(node, second), trace.constant(node, not second)
    with np.errstate(divide="ignore"):
        if kind in ("Mul", "Div"):
            return [_scaled(trace, labels, name, constant if kind == "Mul" else 1 / constant, 0.0)]
    return [_scaled(trace, labels, name, *((sign, constant) if second else (1.0, sign * constant)))]


def _batch_norm(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    given, labels = attributes(node), trace.data(node)
    if given.get("training_mode"):
        raise unsupported(node, "in training mode: export the model in eval mode")
    gain, offset, mean, variance = (trace.constant(node, i).reshape(-1, *[1] * (labels.ndim - 2)) for i in range(1, 5))
    with np.errstate(all="ignore"):
        factor = gain / np.sqrt(variance + given.get("epsilon", 1e-5))
    return [_scaled(trace, labels, describe(node), factor, offset - factor * mean)]


def _dense(trace: Trace, node: onnx.NodeProto, labels: Ints, axis: int, matrix: Reals) -> Ints:
    return trace.along(labels, axis, describe(node), lambda affine: affine.mapped(matrix, describe(node)))


def _matmul(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    given, second = attributes(node), node.input[0] not in trace.labels
    labels, weights = trace.data(node, second), trace.constant(node, not second) * given.get("alpha", 1.0)
    flips = [given.get("transA"), given.get("transB")]
    labels, weights = labels.T if flips[second] else labels, weights.T if flips[not second] else weights
    if weights.ndim > 2:
        matrices = weights.reshape(-1, *weights.shape[-2:])
        if (matrices != matrices[0]).any():
            raise unsupported(node, "with several matrices")
        weights = matrices[0]
    axis = -2 if second and labels.ndim > 1 else -1
    result = _dense(trace, node, labels, axis, np.atleast_2d(weights if second else weights.T))
    if result.size != (output := trace.trial.values[node.output[0]]).size:
        raise unsupported(node, "with several matrices")
    result, beta, name = result.reshape(output.shape), given.get("beta", 1.0), describe(node)
    if node.input[2:] and node.input[2] in trace.labels:
        return [_paired(trace, result, trace.data(node, 2), name, lambda a, b: a.plus(b.scaled(beta), name))]
    return [_scaled(trace, result, name, 1.0, beta * trace.constant(node, 2, 0.0))]


def is_pointwise(trial: Trial, node: onnx.NodeProto) -> bool:
    """A convolution that is a dense layer."""
    given = attributes(node)
    plain = given.get("group", 1) == 1 and not any(given.get("pads", ())) and set(given.get("strides", ())) <= {1}
    return plain and set(trial.values[node.input[1]].shape[2:]) == {1}


def _convolution(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    if not is_pointwise(trace.trial, node):
        raise InputError(f"{describe(node)} is a convolution, which is not supported")
    weights = trace.constant(node, 1)
    result = _dense(trace, node, trace.data(node), 1, weights.reshape(weights.shape[:2]))
    biases = trace.constant(node, 2, 0.0).reshape(-1, *[1] * (result.ndim - 2))
    return [_scaled(trace, result, describe(node), 1.0, biases)]


def _curved(trace: Trace, name: str, kind: str, operand: str) -> list[Any]:
    return [trace.each(trace.labels[operand], name, lambda x, *_: Affine.of(Curve(name, x.width, kind, x)))]


def _where(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    test, *sides = node.input
    if test in trace.labels:
        raise unsupported(node)
    reason = f"{describe(node)} puts constants among the values"
    chosen, other = (trace.labels[name] if name in trace.labels else trace.unreadable(name, reason) for name in sides)
    return [np.where(trace.trial.values[test], chosen, other)]


def _softmax(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    labels, name, kind = trace.data(node), describe(node), "softmax" if node.op_type == "Softmax" else "log-softmax"
    old = any(o.domain in ("", "ai.onnx") and o.version < 13 for o in trace.trial.runner.model.opset_import)
    axis = attributes(node).get("axis", 1 if old else -1) % labels.ndim
    vectors = labels.reshape(*labels.shape[:axis], -1) if old else labels  # it once took all the axes from there on
    return [trace.along(vectors, axis, name, lambda x: Affine.of(Curve(name, x.width, kind, x))).reshape(labels.shape)]


def _log(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    def log_softmax(x: Affine, *_: Ints) -> Affine:
        atom = next(iter(x.terms), None)
        if not isinstance(atom, Curve) or atom.kind != "softmax" or not x.is_all_of(atom):
            raise unsupported(node)
        return Affine.of(replace(atom, kind="log-softmax"))

    return [trace.each(trace.data(node), describe(node), log_softmax)]


READERS: dict[str, Reader] = {
    **dict.fromkeys(("Add", "Sum", "Sub", "Mul", "Div"), _arithmetic),
    **dict.fromkeys(("MatMul", "Gemm"), _matmul),
    **dict.fromkeys(("Softmax", "LogSoftmax"), _softmax),
    **dict.fromkeys(_OF_ONE_VALUE, _reduce),
    "Neg": lambda trace, node: [_scaled(trace, trace.data(node), describe(node), -1.0, 0.0)],
    "BatchNormalization": _batch_norm,
    "Conv": _convolution,
    "Log": _log,
    "Pad": _pad,
    "Where": _where,
}
KNOWN = {*READERS, *_MOVING, *_RESHAPING}
