"""RTNeural's JSON: a list of layers with weights as Keras holds them. AIDA-X adds a skip and two gains."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, Graph, Node, floats
from sqnl_compiler.importers import weights
from sqnl_compiler.importers.amplifiers.entries import array, count
from sqnl_compiler.importers.settings import Settings

_ACTIVATIONS = ("tanh", "relu", "sigmoid", "elu")
_DESCRIPTIONS = ("metadata", "samplerate", "input_batch", "output_batch")  # these, and any text, change nothing


def _arrays(layer: Settings, *shapes: tuple[int | None, ...]) -> list[Any]:
    listed = layer["weights"]
    if len(listed) != len(shapes):
        raise InputError(f"{layer.owner} has {len(listed)} arrays of weights, where it needs {len(shapes)}")
    what = f"the weights of {layer.owner}"
    return [array(values, what, shape) for values, shape in zip(listed, shapes, strict=True)]


def _last_count(layer: Settings, key: str) -> int:
    """Return a size that is stored as Keras's tuple, of which RTNeural takes the last entry."""
    value = layer[key]
    return count(value[-1] if isinstance(value, list) else value, f"{key} of {layer.owner}")


def _dense(builder: Builder, x: Node, layer: Settings, name: str) -> Node:
    outputs = _last_count(layer, "shape")
    if len(layer["weights"]) == 1:
        (kernel,) = _arrays(layer, (x.width, outputs))
        return builder.dense(x, kernel.T, name=name)
    kernel, biases = _arrays(layer, (x.width, outputs), (outputs,))
    return builder.dense(x, kernel.T, biases, name=name)


def _conv(builder: Builder, x: Node, layer: Settings, name: str) -> Node:
    outputs = _last_count(layer, "shape")
    groups = count(layer.get("groups", 1), f"groups of {layer.owner}")
    size = _last_count(layer, "kernel_size")
    kernel, biases = _arrays(layer, (size, x.width // groups, outputs), (outputs,))
    dilation = _last_count(layer, "dilation")
    return builder.conv(x, kernel.T, biases, dilation=dilation, padding="causal", groups=groups, name=name)


def _lstm(builder: Builder, x: Node, layer: Settings, name: str) -> Node:
    units = _last_count(layer, "shape")
    columns = floats.LSTM.GATES * units
    kernel, recurrent, biases = _arrays(layer, (x.width, columns), (units, columns), (columns,))
    return builder.layer(x, weights.keras_lstm(kernel, recurrent, biases, name))


def _gru(builder: Builder, x: Node, layer: Settings, name: str) -> Node:
    units = _last_count(layer, "shape")
    columns = floats.GRU.GATES * units
    kernel, recurrent, biases = _arrays(layer, (x.width, columns), (units, columns), (2, columns))
    return builder.layer(x, weights.keras_gru(kernel, recurrent, biases, name))


def _prelu(builder: Builder, x: Node, layer: Settings, name: str) -> Node:
    (slopes,) = layer["weights"]
    return builder.leaky_relu(x, array(slopes, f"the slopes of {layer.owner}"), name=name)


def _batch_norm(builder: Builder, x: Node, layer: Settings, name: str) -> Node:
    vector = (x.width,)
    if len(layer["weights"]) == 2:  # it has no learnt scale and offset
        scale, offset = np.ones(vector), np.zeros(vector)
        mean, variance = _arrays(layer, vector, vector)
    else:
        scale, offset, mean, variance = _arrays(layer, vector, vector, vector, vector)
    return builder.affine(x, *weights.batch_norm(scale, offset, mean, variance, layer["epsilon"]), name=name)


def _without_weights(builder: Builder, x: Node, layer: Settings, name: str) -> Node:
    if layer.get("weights"):
        raise layer.refusal("with weights")
    return x


_LAYERS: dict[str, Callable[[Builder, Node, Settings, str], Node]] = {
    "dense": _dense,
    "time-distributed-dense": _dense,
    "conv1d": _conv,
    "lstm": _lstm,
    "gru": _gru,
    "prelu": _prelu,
    "batchnorm": _batch_norm,
    "activation": _without_weights,
}


def _activation(layer: Settings) -> str:
    """Return the activation that follows a layer. For a cell, the file names the one inside it."""
    name = layer.get("activation") or "linear"
    if layer["type"] in ("lstm", "gru"):
        if name not in ("linear", "tanh"):
            raise layer.refusal_of("activation")
        return "linear"
    if name not in ("linear", "softmax", *_ACTIVATIONS):
        raise layer.refusal_of("activation")
    return str(name)


def _is_input_layer(described: dict[str, Any], index: int) -> bool:
    """Older exporters list Keras's InputLayer, as a first layer of unknown type, and RTNeural skips it."""
    return index == 0 and described["type"] == "unknown" and not described.get("weights")


def _amplitude(model: Settings, key: str) -> float:
    """Return one of AIDA-X's gains, which are stored in decibels."""
    decibels = float(array(model.get(key) or 0.0, f"the decibels of {key}", ()))
    return float(10 ** (decibels / 20))


def read(document: dict[str, Any]) -> Graph:
    """Return the graph of a parsed file. Raises InputError for a layer or a setting that is not known."""
    model = Settings("the RTNeural model", document)
    builder = Builder(_last_count(model, "in_shape"))
    gains = np.ones(builder.input.width)
    gains[0] = _amplitude(model, "in_gain")  # any further inputs are the positions of knobs
    signal = builder.affine(builder.input, gains, name="in_gain")
    x = signal

    softmax = None
    for index, described in enumerate(model["layers"]):
        if _is_input_layer(described, index):
            continue
        layer = Settings(f"layer {index} ({described['type']})", described)
        if softmax:
            raise InputError(f"the softmax before {layer.owner} is not at the end of the model")
        if layer["type"] == "conv2d":
            raise InputError(f"{layer.owner} is a two-dimensional convolution, which is not supported")
        if layer["type"] not in _LAYERS:
            raise layer.refusal()
        name = f"{layer['type']}_{index}"
        x = _LAYERS[layer["type"]](builder, x, layer, name)
        activation = _activation(layer)
        if activation == "softmax":
            softmax = activation
        else:
            x = builder.activation(x, activation, name=name)
        layer.ignore("shape", "name")
        layer.check_all_read()

    skip = model.get("in_skip") or 0
    output_gain = _amplitude(model, "out_gain")
    if skip not in (0, 1):
        raise model.refusal_of("in_skip")
    if softmax and (skip or output_gain != 1):
        raise InputError("the softmax is not at the end of the model")
    if skip:
        x = builder.add(x, builder.select(signal, [0]), name="in_skip")
    x = builder.affine(x, output_gain, name="out_gain")
    model.ignore(*_DESCRIPTIONS, *(key for key, value in document.items() if isinstance(value, str)))
    model.check_all_read()
    return builder.finish(x, softmax=[softmax])
