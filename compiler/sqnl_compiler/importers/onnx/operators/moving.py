"""Operators that move values and change none. Most are run on the labels themselves."""

from collections.abc import Container
from functools import partial

import numpy as np
import onnx

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.labels import is_one_label
from sqnl_compiler.importers.onnx.nodes import attributes, describe, input_name, unsupported
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace

_PAD_AMOUNTS, _PAD_VALUE, _PAD_AXES = 1, 2, 3  # the positions of those inputs of a Pad


def _move(trace: Trace, node: onnx.NodeProto, data_positions: Container[int] | None) -> list[Labels]:
    """`data_positions` are those of the inputs that hold the values, or None if all do. The rest are indices."""
    if attributes(node).get("reduction", "none") != "none":
        raise unsupported(node, "with a reduction")
    data, indices = {}, {}
    for position, name in enumerate(node.input):
        if data_positions is None or position in data_positions:
            data[name] = trace.to_move(node, name)
        elif name in trace.labels:
            trace.signals.check_readable(trace.labels[name])  # an earlier fault is the one to report
            raise unsupported(node, "with indices that depend on the data, as in an embedding")
        elif name:
            indices[name] = trace.trial.values[name]

    varying = [labels for name, labels in data.items() if name in trace.labels and not isinstance(labels, list)]
    if varying and all(map(is_one_label, varying)):
        trace.signals.check_readable(varying[0])  # if no operand can be read, fail now and spare the move
    return list(trace.trial.runner.run(node, data | indices).values())


def _reshape(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    labels = trace.data(node)
    if isinstance(labels, list):
        return [labels]
    if trace.trial.varying.intersection(node.input[1:]):
        raise unsupported(node, "with a shape that depends on the data")
    return [labels.reshape(trace.result_shape(node))]


def _cast(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    labels = trace.data(node)
    kind = trace.trial.values[node.output[0]].dtype
    if kind.kind != "f":
        trace.signals.check_readable(labels)  # an earlier fault is the one to report
        raise unsupported(node, f"to {kind}")
    return [labels]


def _where(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    condition, chosen, other = node.input
    if condition in trace.labels:
        raise unsupported(node, "with a condition that depends on the data, as in a mask")
    return [np.where(trace.trial.values[condition], trace.to_move(node, chosen), trace.to_move(node, other))]


def _pad(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    """Before opset 11 the amounts and the value were attributes. A negative amount crops."""
    labels, given = trace.data(node), attributes(node)
    before, after = trace.constant(node, _PAD_AMOUNTS, given.get("pads")).astype(int).reshape(2, -1)
    axes = trace.constant(node, _PAD_AXES, range(labels.ndim)).astype(int)
    mode = given.get("mode", "constant")
    if mode != "constant" and max(*before, *after) > 0:  # a Pad that only crops is the same in every mode
        # The message reads "... is not supported with mode=reflect: only padding with a constant is".
        raise unsupported(node, f"with mode={mode}: only padding with a constant is")
    if trace.varies(node, _PAD_VALUE):
        raise unsupported(node, "with a value that depends on the data")

    value_attribute = given.get("value", 0.0)
    value = np.ravel(trace.trial.values.get(input_name(node, _PAD_VALUE), value_attribute))[0]
    reason = f"{describe(node)} is supported only as the padding in time of a convolution or a pool"
    padding = trace.signals.unreadable(InputError(reason), (), float(value))
    for axis, start, end in zip(axes, before, after, strict=True):
        labels = np.moveaxis(labels, axis, 0)
        cropped_before, cropped_after = max(-start, 0), max(-end, 0)
        labels = labels[cropped_before : len(labels) - cropped_after]
        leading = np.full((max(start, 0), *labels.shape[1:]), padding)
        trailing = np.full((max(end, 0), *labels.shape[1:]), padding)
        labels = np.moveaxis(np.concatenate([leading, labels, trailing]), 0, axis)
    return [labels]


def _moves(*known: str, data: Container[int] | None = (0,)) -> Operator:
    return Operator(partial(_move, data_positions=data), known, takes_unreadable=True)


def _reshapes(*known: str) -> Operator:
    return Operator(_reshape, known, takes_unreadable=True)


OPERATORS = {
    "Cast": Operator(_cast, ("to", "saturate", "round_mode"), takes_unreadable=True),
    "CastLike": Operator(_cast, ("saturate", "round_mode"), takes_unreadable=True),
    "Concat": _moves("axis", data=None),
    "Dropout": _reshapes("ratio", "seed"),
    "Expand": _moves(),
    "Flatten": _reshapes("axis"),
    "Gather": _moves("axis"),
    "GatherElements": _moves("axis"),
    "GatherND": _moves("batch_dims"),
    "Identity": _reshapes(),
    "Pad": Operator(_pad, ("mode", "pads", "value"), takes_unreadable=True),
    "Reshape": _reshapes("allowzero"),
    "ReverseSequence": _moves("batch_axis", "time_axis"),
    "ScatterElements": _moves("axis", "reduction", data=(0, 2)),
    "ScatterND": _moves("reduction", data=(0, 2)),
    "SequenceAt": _moves(),
    "Slice": _moves("axes", "starts", "ends"),
    "Split": _moves("axis", "split", "num_outputs"),
    "SplitToSequence": _moves("axis", "keepdims"),
    "Squeeze": _reshapes("axes"),
    "Tile": _moves(),
    "Transpose": _moves("perm"),
    "Unsqueeze": _reshapes("axes"),
    "Where": Operator(_where),
}
