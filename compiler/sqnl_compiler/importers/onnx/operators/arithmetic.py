"""Sums, products, batch norms and matrix products."""

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.nodes import attributes, describe, unsupported
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace

_DEFAULT_EPSILON = 1e-5  # of BatchNormalization


def per_channel(values: Reals, ndim: int) -> Reals:
    """Return a value for each channel, shaped to broadcast over a tensor of (batch, channels, ...) with `ndim` axes."""
    later_axes = [1] * (ndim - 2)
    return values.reshape(-1, *later_axes)


def _check_real(trace: Trace, node: onnx.NodeProto) -> None:
    if trace.trial.values[node.output[0]].dtype.kind != "f":
        raise unsupported(node, "on integers")


def _signed_sum(trace: Trace, node: onnx.NodeProto, signs: list[float]) -> Ints:
    _check_real(trace, node)
    name = describe(node)
    first, *others = [position for position in range(len(signs)) if trace.varies(node, position)]
    total = trace.data(node, first)
    for position in others:  # the first sign is positive unless its input is the only one that varies
        total = trace.added(total, trace.data(node, position), name, signs[position])
    constants = [sign * trace.constant(node, at) for at, sign in enumerate(signs) if not trace.varies(node, at)]
    return trace.scaled(total, name, signs[first], sum(constants))


def _add(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    return [_signed_sum(trace, node, [1.0] * len(node.input))]


def _subtract(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    return [_signed_sum(trace, node, [1.0, -1.0])]


def _mean(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    (total,) = _add(trace, node)
    return [trace.scaled(total, describe(node), 1 / len(node.input))]


def _negate(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    return [trace.scaled(trace.data(node), describe(node), -1.0)]


def _multiply(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    _check_real(trace, node)
    if trace.varies(node, 0) and trace.varies(node, 1):
        return [trace.multiplied(trace.data(node, 0), trace.data(node, 1), describe(node))]
    data, factor = (0, 1) if trace.varies(node, 0) else (1, 0)
    return [trace.scaled(trace.data(node, data), describe(node), trace.constant(node, factor))]


def _divide(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    _check_real(trace, node)
    if trace.varies(node, 1):
        raise unsupported(node, "with a divisor that varies, as in a layer norm")
    with np.errstate(divide="ignore"):  # `scaled` refuses an infinite factor
        return [trace.scaled(trace.data(node), describe(node), 1 / trace.constant(node, 1))]


def _batch_norm(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    given, labels = attributes(node), trace.data(node)
    if given.get("training_mode"):
        raise unsupported(node, "in training mode: export the model in eval mode")
    if not given.get("spatial", 1):
        raise unsupported(node, "with spatial=0")
    gain, offset, mean, variance = (per_channel(trace.constant(node, at), labels.ndim) for at in (1, 2, 3, 4))
    with np.errstate(all="ignore"):  # `scaled` refuses what is not finite
        factor = gain / np.sqrt(variance + given.get("epsilon", _DEFAULT_EPSILON))
        return [trace.scaled(labels, describe(node), factor, offset - factor * mean)]


def _one_matrix(node: onnx.NodeProto, weights: Reals) -> Reals:
    """An exporter may repeat the weights for each sequence of the batch."""
    if weights.ndim <= 2:
        return weights
    matrices = weights.reshape(-1, *weights.shape[-2:])
    if (matrices != matrices[0]).any():
        raise unsupported(node, "with several matrices")
    first: Reals = matrices[0]
    return first


def _matrix_product(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    """MatMul, and Gemm: alpha A B + beta C, where A and B may each be transposed. One of those two is the weights."""
    given, name = attributes(node), describe(node)
    if trace.varies(node, 0) and trace.varies(node, 1):
        raise InputError(f"{name} multiplies two matrices that both vary, as attention does, which is not supported")
    data_first = trace.varies(node, 0)
    data_at, weights_at = (0, 1) if data_first else (1, 0)
    transposed = given.get("transA"), given.get("transB")
    labels = trace.data(node, data_at)
    weights = trace.constant(node, weights_at) * given.get("alpha", 1.0)
    if transposed[data_at]:
        labels = labels.T
    if transposed[weights_at]:
        weights = weights.T
    weights = _one_matrix(node, weights)

    if data_first:
        result = trace.dense(labels, -1, name, np.atleast_2d(weights.T))
    else:
        summed_axis = -2 if labels.ndim > 1 else -1  # weights on the left multiply the data's columns
        result = trace.dense(labels, summed_axis, name, np.atleast_2d(weights))
    if result.size != np.prod(trace.result_shape(node)):
        raise unsupported(node, "with several matrices")
    result = result.reshape(trace.result_shape(node))

    beta = given.get("beta", 1.0)
    if trace.varies(node, 2):
        return [trace.added(result, trace.data(node, 2), name, beta)]
    return [trace.scaled(result, name, 1.0, beta * trace.constant(node, 2, 0.0))]


OPERATORS = {
    "Add": Operator(_add),
    "BatchNormalization": Operator(_batch_norm, ("epsilon", "momentum", "spatial", "training_mode")),
    "Div": Operator(_divide),
    "Gemm": Operator(_matrix_product, ("alpha", "beta", "transA", "transB"), has_weights=True),
    "MatMul": Operator(_matrix_product, has_weights=True),
    "Mean": Operator(_mean),
    "Mul": Operator(_multiply),
    "Neg": Operator(_negate),
    "Sub": Operator(_subtract),
    "Sum": Operator(_add),
}
