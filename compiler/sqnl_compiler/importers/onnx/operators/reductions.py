"""Means, sums and maxima over some axes: global pooling over time, and sums within a step."""

import math

import numpy as np
import onnx

from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine
from sqnl_compiler.importers.onnx.atoms import GlobalPool
from sqnl_compiler.importers.onnx.nodes import attributes, describe, unsupported
from sqnl_compiler.importers.onnx.steps import mixes_steps
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace

_KINDS = {
    "GlobalAveragePool": "mean",
    "GlobalMaxPool": "max",
    "ReduceMax": "max",
    "ReduceMean": "mean",
    "ReduceMin": "min",
    "ReduceSum": "sum",
}


def _reduced_axes(trace: Trace, node: onnx.NodeProto, ndim: int) -> set[int]:
    if node.op_type.startswith("Global"):
        return set(range(2, ndim))  # all after the batch and the channels
    axes = trace.constant(node, 1, attributes(node).get("axes", [])).ravel()
    if not axes.size:  # in ONNX, no axes means all of them
        return set(range(ndim))
    return {int(axis) % ndim for axis in axes}


def _targets(shape: tuple[int, ...], axes: set[int]) -> Ints:
    """For each value of the flattened input, the index of the result that it goes into."""
    kept = [1 if axis in axes else size for axis, size in enumerate(shape)]
    return np.broadcast_to(np.arange(math.prod(kept)).reshape(kept), shape).ravel()


def _over_time(trace: Trace, affine: Affine, kind: str, name: str) -> Affine:
    def pool(operand: Affine, pool_kind: str) -> Affine:
        return Affine.of(trace.signals.atoms.share(GlobalPool(name, operand.width, 1, operand, pool_kind)))

    if kind == "max":
        return pool(affine, "max")
    if kind == "min":
        return pool(affine.scaled(-1.0), "max").scaled(-1.0)
    factor = affine.steps if kind == "sum" else 1.0  # a sum is the average times the number of steps
    return pool(affine, "average").scaled(factor)


def _reduce(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    labels, name, kind = trace.data(node), describe(node), _KINDS[node.op_type]
    shape, sequences = trace.result_shape(node), trace.signals.sequences
    if labels.size == math.prod(shape):
        return [labels.reshape(shape)]
    order = trace.signals.by_place(labels, name)
    affine, places = trace.signals.rows(labels.ravel()[order], name)
    targets = _targets(labels.shape, _reduced_axes(trace, node, labels.ndim))[order]

    if affine.steps > 1 and len(places) == affine.steps * sequences:
        by_step = targets.reshape(affine.steps, sequences, -1)
        if (by_step == by_step[0]).all():  # all the steps go into the same results
            affine = _over_time(trace, affine, kind, name)
            targets, places = by_step[0], places[:sequences]

    # What is left to reduce must lie within a row, and in the same columns of each.
    _, first_columns, groups = np.unique(targets[0], return_index=True, return_inverse=True)
    results = targets[:, first_columns]
    if results.size != math.prod(shape) or (results[:, groups] != targets).any():
        raise mixes_steps(name)
    if len(first_columns) == affine.width:
        affine = affine.picked(first_columns)
    elif kind in ("sum", "mean"):
        members = (groups == np.arange(len(first_columns))[:, None]).astype(np.float64)
        # `members` has a row for each result, with a 1 in each column that goes into it.
        weights = members if kind == "sum" else members / members.sum(axis=1, keepdims=True)
        affine = affine.mapped(weights, name)
    else:
        raise unsupported(node, "over the values of one step")
    result = np.empty(results.size, np.int64)
    result[results] = trace.signals.new(affine, places)
    return [result.reshape(shape)]


_ATTRIBUTES = ("axes", "keepdims", "noop_with_empty_axes")
OPERATORS = {name: Operator(_reduce, _ATTRIBUTES if name.startswith("Reduce") else ()) for name in _KINDS}
