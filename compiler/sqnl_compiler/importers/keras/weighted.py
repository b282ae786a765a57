"""Keras's dense, convolution, pooling and normalisation layers."""

import numpy as np

from sqnl.closed_form import Reals
from sqnl_compiler.importers import weights
from sqnl_compiler.importers.keras import functions, qkeras
from sqnl_compiler.importers.keras.layer import Layer
from sqnl_compiler.importers.tracing import over_time
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.over_time import Window
from sqnl_compiler.importers.tracing.tracer import Tracer

_LEAST_DEVIATION = 1e-7  # that Normalization divides by


def _kernel_and_biases(layer: Layer) -> tuple[Reals, Reals | None]:
    (kernel,), biases = layer.weights_and_biases(1)
    is_qkeras = layer.kind.startswith("Q")  # such as QDense
    if not is_qkeras:
        return kernel, biases
    layer.ignore("kernel_range", "bias_range", "bias_quantizer")
    kernel = qkeras.quantised(layer, "kernel_quantizer", kernel)
    if biases is not None:
        biases = qkeras.quantised(layer, "bias_quantizer", biases)
    return kernel, biases


def dense(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Dense layer."""
    kernel, biases = _kernel_and_biases(layer)
    layer.require(units=kernel.shape[-1])
    layer.ignore("input_dim")
    return functions.apply(tracer, layer, tracer.dense(x, kernel.T, biases), layer["activation"])


def _channels_last(layer: Layer, x: Value) -> Value:
    """Return the input of a 1D or 2D layer with its channels on the last axis."""
    layer.check_rank(x, 4 if layer.kind.endswith("2D") else 3)
    if layer.get("data_format") not in (None, "channels_last", "channels_first"):
        raise layer.refusal_of("data_format")
    return np.moveaxis(x, 1, -1) if layer.get("data_format") == "channels_first" else x


def _in_own_format(layer: Layer, y: Value) -> Value:
    return np.moveaxis(y, -1, 1) if layer.get("data_format") == "channels_first" else y


def _windows(layer: Layer, size_key: str) -> list[Window]:
    sizes = layer.sizes(size_key)
    strides = sizes if layer.get("strides") is None else layer.sizes("strides")
    dilations = layer.sizes("dilation_rate") if "dilation_rate" in layer else [1] * len(sizes)
    return [Window(*settings, layer["padding"]) for settings in zip(sizes, strides, dilations, strict=True)]


def _convolve(tracer: Tracer, x: Value, kernel: Reals, biases: Reals | None, windows: list[Window]) -> Value:
    """`kernel` is Keras's: its sizes, then the channels in a group, then the outputs."""
    kernel = np.moveaxis(kernel, (-1, -2), (0, 1))
    if len(windows) == 2:
        return over_time.convolve_2d(tracer, x, kernel, biases, windows)
    return over_time.convolve(tracer, x, kernel, biases, windows[0])


def _by_channel(kernel: Reals) -> Reals:
    """Return a depthwise kernel as that of a convolution with a group for each channel."""
    return kernel.reshape(*kernel.shape[:-2], 1, -1)


def convolution(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a plain, depthwise or separable convolution, in one dimension or along one axis of two."""
    x, windows = _channels_last(layer, x), _windows(layer, "kernel_size")
    if layer.saved.flips_kernels:
        raise layer.refusal("from Theano, which reverses its kernels")
    if layer.kind.startswith("Separable"):
        layer.require(groups=1)
        (depthwise, pointwise), biases = layer.weights_and_biases(2)
        y = _convolve(tracer, x, _by_channel(depthwise), None, windows)
        y = tracer.dense(y, pointwise.reshape(pointwise.shape[-2:]).T, biases)
    elif layer.kind.startswith("Depthwise"):
        layer.require(groups=1)
        kernel, biases = _kernel_and_biases(layer)
        y = _convolve(tracer, x, _by_channel(kernel), biases, windows)
    else:
        kernel, biases = _kernel_and_biases(layer)
        if kernel.shape[-2] * layer.get("groups", 1) != x.shape[-1]:
            raise layer.refusal(f"on {x.shape[-1]} channels, with a kernel of shape {list(kernel.shape)}")
        y = _convolve(tracer, x, kernel, biases, windows)
    layer.ignore("filters", "depth_multiplier")  # the kernels show both
    return functions.apply(tracer, layer, _in_own_format(layer, y), layer["activation"])


def _pooling_kind(layer: Layer) -> str:
    return "max" if "Max" in layer.kind else "average"


def pooling(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a max or average pooling layer."""
    y = _channels_last(layer, x)
    for axis, window in enumerate(_windows(layer, "pool_size"), 1):
        y = over_time.pool(tracer, y, axis, _pooling_kind(layer), window)
    return _in_own_format(layer, y)


def global_pooling(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a global max or average pooling layer."""
    keep_axes = layer.get("keepdims", False)
    axes = range(1, x.ndim - 1)  # all between the batch and the channels
    y = over_time.reduce(tracer, _channels_last(layer, x), axes, _pooling_kind(layer), keep_axes)
    return _in_own_format(layer, y)


def _along(values: Reals, axes: list[int], x: Value) -> Reals:
    """Return values that belong to some axes of `x`, in a shape that broadcasts."""
    if values.size == 1:
        return values.reshape(())
    return values.reshape([size if axis in axes else 1 for axis, size in enumerate(x.shape)])


def batch_norm(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a BatchNormalization layer."""
    layer.require(renorm=False, virtual_batch_size=None, adjustment=None)
    layer.ignore("momentum", "synchronized", "fused", "renorm_clipping", "renorm_momentum")
    has_scale, has_offset = bool(layer["scale"]), bool(layer["center"])
    learnt_count = int(has_scale) + int(has_offset)
    *learnt, mean, variance = layer.weights(learnt_count + 2)
    scale = learnt[0] if has_scale else np.ones_like(mean)
    offset = learnt[-1] if has_offset else np.zeros_like(mean)
    factor, shift = weights.batch_norm(scale, offset, mean, variance, layer["epsilon"])
    axes = layer.axes(layer["axis"], x.ndim)
    return tracer.affine(x, _along(factor, axes, x), _along(shift, axes, x))


def normalisation(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Normalization layer, whose mean and variance are settings or, once it is adapted, weights."""
    axes = layer.axes(layer.get("axis") or [], x.ndim)
    if layer.get("mean") is None:
        layer.require(variance=None)
        mean, variance, _ = layer.weights(3)  # the third counts the samples that it was adapted on
    else:
        mean, variance = layer.numbers("mean"), layer.numbers("variance")
    mean = _along(mean, axes, x)
    deviation = _along(np.maximum(np.sqrt(np.abs(variance)), _LEAST_DEVIATION), axes, x)
    if layer.get("invert"):
        return tracer.affine(x, deviation, mean)
    return tracer.affine(x, 1 / deviation, -mean / deviation)


def rescaling(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Rescaling layer."""
    return tracer.affine(x, layer.numbers("scale"), layer.numbers("offset"))
