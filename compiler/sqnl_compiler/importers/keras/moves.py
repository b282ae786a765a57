"""The Keras layers and operations that only move values. NumPy runs them on the labels."""

from typing import Any

import numpy as np

from sqnl_compiler.importers.keras.calls import decoded
from sqnl_compiler.importers.keras.layer import Layer
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing import over_time
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.tracer import Tracer

_WHOLE = slice(None)


def _has_any_length(tracer: Tracer, x: Value, axis: int) -> bool:
    return tracer.layout.any_length and lb.is_labels(x) and lb.varies_in_time(x, axis)


def unchanged(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a layer that does something only while it is trained, such as Dropout."""
    layer.ignore("rate", "noise_shape", "stddev", "l1", "l2", "data_format")
    return x


def flatten(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Flatten layer, which puts the channels last before it joins the axes."""
    if any(_has_any_length(tracer, x, axis) for axis in range(x.ndim)):
        raise layer.refusal("on any number of steps: give the number with --shape")
    if layer.get("data_format") == "channels_first":
        x = np.moveaxis(x, 1, -1)
    return x.reshape(1, -1)


def reshape(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Reshape layer, or the operation, whose shape begins with the batch's size."""
    shape = layer.sizes("target_shape") if "target_shape" in layer else layer.sizes("newshape")[1:]
    return x.reshape(1, *shape)


def permute(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Permute layer, or the operation Transpose, whose axes begin with the batch's."""
    axes = [0, *layer.sizes("dims")] if layer.kind == "Permute" else layer.sizes("axes")
    return x.transpose(0, *layer.axes(axes[1:], x.ndim))


def expand_dims(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read the operation ExpandDims."""
    result_rank = x.ndim + len(layer.sizes("axis"))
    return np.expand_dims(x, tuple(layer.axes(layer["axis"], result_rank)))


def squeeze(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read the operation Squeeze. Without an axis, it drops every axis of one value but the batch's."""
    if layer.get("axis") is None:
        return x.squeeze()[None]
    return x.squeeze(tuple(layer.axes(layer["axis"], x.ndim)))


def concatenate(tracer: Tracer, layer: Layer, parts: list[Value]) -> Value:
    """Read a Concatenate layer, or the operation."""
    (axis,) = layer.axes(layer.get("axis", 0), parts[0].ndim)
    return tracer.concatenate(parts, axis)


def stack(tracer: Tracer, layer: Layer, parts: list[Value]) -> Value:
    """Read the operation Stack."""
    (axis,) = layer.axes(layer.get("axis", 0), parts[0].ndim + 1)
    return tracer.concatenate([np.expand_dims(part, axis) for part in parts], axis)


def _fixed_axis(tracer: Tracer, layer: Layer, x: Value) -> int:
    (axis,) = layer.axes(layer.get("axis", 0), x.ndim)
    if _has_any_length(tracer, x, axis):
        raise layer.refusal("along any number of steps: give the number with --shape")
    return axis


def unstack(tracer: Tracer, layer: Layer, x: Value) -> list[Value]:
    """Read the operation Unstack."""
    layer.ignore("num")
    return list(np.moveaxis(x, _fixed_axis(tracer, layer, x), 0))


def split(tracer: Tracer, layer: Layer, x: Value) -> list[Value]:
    """Read the operation Split. Keras 3 lists the places of the cuts, and TensorFlow the sizes of the parts."""
    axis = _fixed_axis(tracer, layer, x)
    if "indices_or_sections" in layer:
        return np.split(x, decoded(layer["indices_or_sections"]), axis)
    sizes = layer["num_or_size_splits"]
    return np.split(x, sizes, axis) if isinstance(sizes, int) else lb.split_by_sizes(x, sizes, axis)


def _suits_any_length(index: Any) -> bool:
    """Return whether an index means the same on a sequence of any length: its last step, or all but its ends."""
    if not isinstance(index, slice):
        return bool(index == -1)
    if index == slice(-1, None):
        return True
    from_the_start = (index.start or 0) >= 0
    if not from_the_start:
        return False
    if index.stop is None:
        return True
    return bool(index.stop < 0 and index.step in (None, 1))


def get_item(tracer: Tracer, layer: Layer, x: Value, key: Any = None) -> Value:
    """Read an index, such as x[:, -1]."""
    key = layer["key"] if key is None else key
    indices = list(key) if isinstance(key, list) else [key]
    if not all(index is None or index is ... or isinstance(index, int | slice) for index in indices):
        raise layer.refusal("with an index that is no number and no slice")
    if ... in indices:
        place = indices.index(...)
        indexed_axes = sum(index not in (None, ...) for index in indices)
        indices[place : place + 1] = [_WHOLE] * (x.ndim - indexed_axes)
    if indices[0] != _WHOLE:
        raise layer.refusal("across the sequences of a batch")
    for axis, index in enumerate(index for index in indices if index is not None):
        if _has_any_length(tracer, x, axis) and not _suits_any_length(index):
            raise layer.refusal("at a fixed place among any number of steps: give the number with --shape")
    return np.asarray(x[tuple(indices)])


def _margins(layer: Layer, key: str, x: Value) -> list[list[int]]:
    """Return the values before and after each axis of `x` that a layer pads or crops."""
    margins = layer.sizes(key) if layer.kind.endswith("2D") else [layer.sizes(key)]
    layer.check_rank(x, len(margins) + 2)  # with the batch and the channels
    if layer.get("data_format") == "channels_first":
        return [[0, 0], [0, 0], *margins]
    return [[0, 0], *margins, [0, 0]]


def cropping(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Cropping1D or Cropping2D layer."""
    margins = _margins(layer, "cropping", x)
    kept = [slice(before, -after if after else None) for before, after in margins]  # a stop of -0 would keep nothing
    return x[tuple(kept)]


def zero_padding(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a ZeroPadding1D or ZeroPadding2D layer."""
    return over_time.pad(tracer, x, _margins(layer, "padding", x))


def pad(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read the operation Pad."""
    layer.require(constant_values=0)
    if layer.get("mode", "constant").lower() != "constant":
        raise layer.refusal_of("mode")
    return over_time.pad(tracer, x, layer.sizes("pad_width"))
