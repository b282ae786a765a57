"""Keras's activations: as a layer's `activation` setting, and as layers of their own."""

from typing import Any

import numpy as np

from sqnl_compiler.importers import activations
from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.keras import qkeras
from sqnl_compiler.importers.keras.layer import Layer, is_keras_own
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.tracer import Tracer

_SELU = (1.6732632423543772, 1.0507009873554805)  # alpha and scale
_DEFAULT_SLOPE = 0.2  # of a leaky ReLU
_HARD_SIGMOID_SLOPES = {2: 0.2, 3: 1 / 6}  # by the version of Keras
_SOFTMAXES = {"softmax": "softmax", "log_softmax": "log-softmax"}
_BY_NAME = {
    **{name: Activation(name) for name in ("linear", "relu", "tanh", "sigmoid", "gelu", "silu", "elu", "softplus")},
    "None": activations.LINEAR,
    "swish": Activation("silu"),
    "relu6": activations.RELU6,
    "leaky_relu": Activation("leaky_relu", (_DEFAULT_SLOPE,)),
    "selu": Activation("scaled_elu", _SELU),
    "hard_tanh": activations.HARD_TANH,
    "hard_silu": activations.HARD_SWISH,
    "hard_swish": activations.HARD_SWISH,
}


def _slope(layer: Layer, default: float) -> float:
    """Return the slope of a leaky ReLU, which Keras 2 calls alpha."""
    key = "alpha" if "alpha" in layer else "negative_slope"
    return float(layer.numbers(key)) if key in layer else default


def _relu(layer: Layer) -> Activation:
    layer.require(threshold=0)
    slope, limit = _slope(layer, 0.0), layer.get("max_value")
    if slope and limit is not None:
        raise layer.refusal("with both a negative slope and a maximum")
    if limit is not None:
        return Activation("clip", (0.0, float(layer.numbers("max_value"))))
    return Activation("leaky_relu", (slope,)) if slope else activations.RELU


def _elu(layer: Layer) -> Activation:
    alpha = float(layer.get("alpha", 1.0))
    return Activation("elu") if alpha == 1 else Activation("scaled_elu", (alpha, 1.0))


def of_layer(layer: Layer) -> Activation:
    """Return the function of a ReLU, LeakyReLU or ELU layer. Raises Unsupported for any other."""
    if layer.kind == "ReLU":
        return _relu(layer)
    if layer.kind in ("LeakyReLU", "LeakyRelu"):
        return Activation("leaky_relu", (_slope(layer, _DEFAULT_SLOPE),))
    if layer.kind in ("ELU", "Elu"):
        return _elu(layer)
    raise layer.refusal("as an activation")


def _name(described: Any) -> str:
    """Return the name of a function, of Keras's own or of TensorFlow's."""
    if not isinstance(described, dict):
        return str(described).removesuffix("_v2")
    name = str(described["config"]).removesuffix("_v2")
    return name if is_keras_own(described) else f"{name}, which is the user's own"


def named(layer: Layer, described: Any) -> Activation:
    """Return the function that a setting of `layer` describes. Raises Unsupported if it is not known."""
    if isinstance(described, dict) and isinstance(described["config"], dict):
        inner = layer.inner(described, layer.stored)
        inner.check_common_settings()
        function = of_layer(inner)
        inner.check_all_read()
        return function
    name = _name(described)
    if name == "hard_sigmoid":
        return Activation(name, (_HARD_SIGMOID_SLOPES[layer.saved.version],))
    if name not in _BY_NAME:
        raise layer.refusal(f"with the activation {name}")
    return _BY_NAME[name]


def apply(tracer: Tracer, layer: Layer, x: Value, described: Any) -> Value:
    """Return `x` after the activation that a setting of `layer` describes, which may be a softmax."""
    if qkeras.is_quantiser(described):
        return qkeras.activate(tracer, layer, x, described)
    if _name(described) in _SOFTMAXES:
        return tracer.softmax(x, kind=_SOFTMAXES[_name(described)])
    return tracer.activate(x, named(layer, described))


def activation_layer(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read an Activation layer."""
    return apply(tracer, layer, x, layer["activation"])


def function_layer(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a ReLU, LeakyReLU or ELU layer."""
    return tracer.activate(x, of_layer(layer))


def softmax_layer(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a Softmax layer, or the operation Softmax or LogSoftmax."""
    (axis,) = layer.axes(layer.get("axis", -1), x.ndim)
    return tracer.softmax(x, axis, "log-softmax" if layer.kind == "LogSoftmax" else "softmax")


def prelu_layer(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Read a PReLU layer."""
    layer.ignore("shared_axes")  # the slopes have a size of 1 on those
    (slopes,) = layer.weights(1)
    return tracer.prelu(x, np.asarray(slopes))
