"""The operators that only move values, or work on shapes. NumPy runs them on the labels."""

from typing import Any

import numpy as np

from sqnl_compiler.importers.tflite.call import Call
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing import over_time
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.tracer import Tracer


def unchanged(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read an operator that only changes how values are stored, such as QUANTIZE."""
    return x


def cast(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read CAST, between float types or on a constant."""
    call.ignore("InDataType", "OutDataType")
    wanted = call.subgraph.tensors[call.operator.outputs[0]].type
    if not lb.is_labels(x):
        return x.astype(wanted)
    given = call.subgraph.tensors[call.operator.inputs[0]]
    if not wanted.startswith("float") or given.quantisation is not None:
        raise call.refusal(f"from {given.type} to {wanted}")
    return x


def shape(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read SHAPE."""
    call.ignore("OutType")
    return np.array(x.shape)


def fill(tracer: Tracer, call: Call, sizes: Value, value: Value) -> Value:
    """Read FILL."""
    lb.check_shape(tuple(call.integers(sizes)))
    return np.full(call.integers(sizes), call.constant(value, "a value"))


def zeros_like(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read ZEROS_LIKE."""
    return np.zeros(x.shape)


def reshape(tracer: Tracer, call: Call, x: Value, sizes: Value | None = None) -> Value:
    """Read RESHAPE, whose new shape is an operand or, in older files, an option."""
    listed = call.get("NewShape", ())
    return x.reshape(listed if sizes is None else call.integers(sizes))


def squeeze(tracer: Tracer, call: Call, x: Value) -> Value:
    """Read SQUEEZE."""
    return x.squeeze(call.get("SqueezeDims") or None)


def expand_dims(tracer: Tracer, call: Call, x: Value, axis: Value) -> Value:
    """Read EXPAND_DIMS."""
    return np.expand_dims(x, call.integers(axis))


def transpose(tracer: Tracer, call: Call, x: Value, axes: Value) -> Value:
    """Read TRANSPOSE."""
    return x.transpose(call.integers(axes))


def concatenate(tracer: Tracer, call: Call, *parts: Value) -> Value:
    """Read CONCATENATION."""
    return tracer.activate(tracer.concatenate(parts, call.get("Axis", 0)), call.fused_activation())


def pack(tracer: Tracer, call: Call, *parts: Value) -> Value:
    """Read PACK."""
    call.require(ValuesCount=len(parts))
    axis = call.get("Axis", 0)
    return tracer.concatenate([np.expand_dims(part, axis) for part in parts], axis)


def unpack(tracer: Tracer, call: Call, x: Value) -> list[Value]:
    """Read UNPACK."""
    parts = np.moveaxis(x, call.get("Axis", 0), 0)
    call.require(Num=len(parts))
    return [np.asarray(part) for part in parts]


def split(tracer: Tracer, call: Call, axis: Value, x: Value) -> list[Value]:
    """Read SPLIT, into equal parts."""
    return np.split(x, call["NumSplits"], call.integers(axis)[0])


def split_by_sizes(tracer: Tracer, call: Call, x: Value, sizes: Value, axis: Value) -> list[Value]:
    """Read SPLIT_V. One size may be -1, for the rest."""
    listed = call.integers(sizes)
    (along,) = call.integers(axis)
    call.require(NumSplits=len(listed))
    return lb.split_by_sizes(x, listed, along)


def take_slice(tracer: Tracer, call: Call, x: Value, starts: Value, sizes: Value) -> Value:
    """Read SLICE. A size of -1 reaches to the end."""
    ranges = zip(call.integers(starts), call.integers(sizes), strict=True)
    return x[tuple(slice(start, None if size < 0 else start + size) for start, size in ranges)]


def strided_slice(tracer: Tracer, call: Call, x: Value, starts: Value, ends: Value, strides: Value) -> Value:
    """Read STRIDED_SLICE, which is Python's index with a bit in a mask for each of its special forms."""
    call.require(Offset=False)
    masks = {name: call.get(f"{name}Mask", 0) for name in ("Begin", "End", "Ellipsis", "NewAxis", "ShrinkAxis")}
    ranges = zip(call.integers(starts), call.integers(ends), call.integers(strides), strict=True)
    key: list[Any] = []
    for place, (start, end, stride) in enumerate(ranges):
        marked = {name for name, mask in masks.items() if (mask >> place) & 1}
        if "Ellipsis" in marked:
            key.append(...)
        elif "NewAxis" in marked:
            key.append(None)
        elif "ShrinkAxis" in marked:
            key.append(0 if "Begin" in marked else start)
        else:
            key.append(slice(None if "Begin" in marked else start, None if "End" in marked else end, stride))
    return np.asarray(x[tuple(key)])


def update_slice(tracer: Tracer, call: Call, x: Value, update: Value, starts: Value) -> Value:
    """Read DYNAMIC_UPDATE_SLICE, along the first axis."""
    first, *others = call.integers(starts)
    if any(others) or update.shape[1:] != x.shape[1:]:
        raise call.refusal("but on whole steps")
    return tracer.concatenate([x[:first], update, x[first + len(update) :]], 0)


def gather(tracer: Tracer, call: Call, x: Value, indices: Value) -> Value:
    """Read GATHER, with constant indices."""
    call.require(BatchDims=0)
    axis = range(x.ndim)[call.get("Axis", 0)]  # a negative axis counts from the end
    lb.check_shape((x.size // x.shape[axis], indices.size))
    return np.asarray(np.take(x, call.constant(indices, "indices"), axis))


def pad(tracer: Tracer, call: Call, x: Value, widths: Value, value: Value | None = None) -> Value:
    """Read PAD, or PADV2 with zeros."""
    if value is not None and call.constant(value, "a value").any():
        raise call.refusal("with a value other than zero")
    return over_time.pad(tracer, x, call.integers(widths))


def space_to_batch(tracer: Tracer, call: Call, x: Value, blocks: Value, widths: Value) -> Value:
    """Read SPACE_TO_BATCH_ND, with which the converter writes a dilated convolution as several plain ones."""
    sizes = call.integers(blocks)
    no_padding = [[0, 0]]  # for the batch axis, and for each axis after those with blocks
    later_axes = x.ndim - len(sizes) - 1
    x = over_time.pad(tracer, x, no_padding + call.integers(widths) + no_padding * later_axes)
    for axis, size in reversed(list(enumerate(sizes, 1))):
        if size < 1 or x.shape[axis] % size:
            raise call.refusal(f"with blocks of {sizes}")
        phases = [np.take(x, range(phase, x.shape[axis], size), axis) for phase in range(size)]
        x = np.concatenate(phases)  # along the batch axis
    return x


def batch_to_space(tracer: Tracer, call: Call, x: Value, blocks: Value, crops: Value) -> Value:
    """Read BATCH_TO_SPACE_ND, which undoes SPACE_TO_BATCH_ND."""
    by_axis = zip(call.integers(blocks), call.integers(crops), strict=True)
    for axis, (size, (before, after)) in enumerate(by_axis, start=1):
        # The batch is split into its phases, which are then interleaved along the axis.
        phases = np.stack(np.split(x, size), axis + 1)
        x = phases.reshape(*phases.shape[:axis], -1, *phases.shape[axis + 2 :])
        x = np.take(x, range(before, x.shape[axis] - after), axis)
    return x
