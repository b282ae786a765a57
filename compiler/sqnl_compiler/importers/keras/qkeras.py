"""QKeras's fixed-point quantisers, which the models of hls4ml use. The formulas are those of QKeras 0.9.

A file holds the weights before they are quantised, so they are rounded here as QKeras rounds them. An activation's
range is kept, as a clip. Its rounding is not, since sqnl chooses its own widths.
"""

import re
from typing import Any

import numpy as np

from sqnl.closed_form import Reals
from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.keras.layer import Layer
from sqnl_compiler.importers.settings import Settings
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.tracer import Tracer

UNROUNDED = (
    "QKeras rounds this model's activations, and sqnl keeps only their ranges: "
    "the outputs differ from QKeras's by that rounding, which --expect measures"
)

_PARAMETERS: dict[str, dict[str, Any]] = {  # in the order in which a quantiser takes them, with their defaults
    "quantized_bits": {"bits": 8, "integer": 0, "symmetric": 0, "keep_negative": True, "alpha": None},
    "quantized_relu": {"bits": 8, "integer": 0, "use_sigmoid": 0, "negative_slope": 0.0},
}
_EPSILON = 1e-7  # Keras's
_SCALE_REFINEMENTS = 5


def _parsed(text: str) -> tuple[str, dict[str, Any]]:
    """Return the name and the settings of a text such as "quantized_relu(6, 0)". It is never evaluated."""
    name, _, inside = text.strip().removesuffix(")").partition("(")
    settings: dict[str, Any] = {}
    positional = iter(_PARAMETERS.get(name, ()))
    for argument in filter(None, inside.replace(" ", "").split(",")):
        key, _, value = argument.rpartition("=")
        is_number = re.fullmatch(r"-?\d+(\.\d*)?", value)
        words = {"True": True, "False": False, "None": None}
        if not key:  # a surplus argument becomes its own key, which no quantiser has
            key = next(positional, argument)
        settings[key] = float(value) if is_number else words.get(value, value.strip("'\""))
    return name, settings


def _name_and_settings(described: Any) -> tuple[str, Any]:
    if isinstance(described, dict):
        return str(described.get("class_name")), described.get("config")
    return _parsed(str(described))


def is_quantiser(described: Any) -> bool:
    """Return whether a setting describes a quantiser that is known here."""
    return _name_and_settings(described)[0] in _PARAMETERS


def _quantiser(layer: Layer, described: Any) -> tuple[str, Settings]:
    name, given = _name_and_settings(described)
    if name not in _PARAMETERS:
        raise layer.refusal(f"with the quantiser {name}")
    given = {key: value for key, value in given.items() if value is not None}
    settings = Settings(f"the quantiser {name} of {layer.owner}", _PARAMETERS[name] | given)
    settings.ignore("use_stochastic_rounding")  # which only training uses
    settings.require(qnoise_factor=1)
    return name, settings


def _grid(settings: Settings) -> tuple[float, float, float]:
    """Return the step between the values of a quantized_bits, its least value and its greatest."""
    signed = bool(settings["keep_negative"])
    sign_bits = 1 if signed else 0
    levels = 2.0 ** (settings["bits"] - sign_bits)
    if levels < 2:
        raise settings.refusal_of("bits")
    step = 2.0 ** settings["integer"] / levels
    least = 0.0
    if signed:  # a symmetric grid leaves out its most negative value
        least = 1 - levels if settings["symmetric"] else -levels
    return step, step * least, step * (levels - 1)


def _with_fitted_scale(values: Reals, settings: Settings) -> Reals:
    """Round weights on a symmetric grid, with a scale for each output that is fitted to them."""
    most = 2.0 ** (settings["bits"] - 1) - 1
    unit = 2.0 ** settings["integer"]
    x = values / unit
    axes = tuple(range(max(x.ndim - 1, 1)))
    scale = np.abs(x).max(axis=axes, keepdims=True) / most

    def rounded(scale: Reals) -> Reals:
        return np.asarray(np.sign(x) * np.minimum(np.floor(np.abs(x) / scale + 0.5), most))

    def power_of_two(scale: Reals) -> Reals:
        return np.asarray(2.0 ** np.round(np.log2(scale + _EPSILON)))

    if settings["alpha"] == "auto":
        return np.asarray(unit * scale * rounded(scale))
    scale = power_of_two(scale)
    for _ in range(_SCALE_REFINEMENTS):  # each takes the least-squares scale for the words of the one before
        words = rounded(scale)
        mean_axes = axes if x.ndim > 1 else ()
        energy = np.mean(words * words, axis=mean_axes, keepdims=True)
        scale = power_of_two(np.mean(x * words, axis=mean_axes, keepdims=True) / (energy + _EPSILON))
    return np.asarray(unit * scale * words)


def quantised(layer: Layer, key: str, values: Reals) -> Reals:
    """Return weights as the quantiser in one of the layer's settings rounds them. Without one, they are unchanged."""
    if layer.get(key) is None:
        return values
    name, settings = _quantiser(layer, layer[key])
    if name != "quantized_bits":
        raise layer.refusal(f"with the quantiser {name} on its weights")
    step, least, greatest = _grid(settings)
    alpha = settings["alpha"]
    settings.check_all_read()
    if alpha in ("auto", "auto_po2"):
        return _with_fitted_scale(values, settings)
    on_grid = np.clip(np.round(values / step) * step, least, greatest)
    scale = 1.0 if alpha is None else float(alpha)
    return on_grid * scale


def activate(tracer: Tracer, layer: Layer, x: Value, described: Any) -> Value:
    """Return `x`, held to the range of a quantiser, and warn that it is not rounded."""
    name, settings = _quantiser(layer, described)
    if name == "quantized_relu":
        settings.require(use_sigmoid=0, negative_slope=0, relu_upper_bound=None)
        least = 0.0
        greatest = 2.0 ** settings["integer"] * (1 - 2.0 ** -settings["bits"])  # one step under 2^integer
    else:
        if settings["alpha"] not in (None, 1):
            raise settings.refusal_of("alpha")
        _, least, greatest = _grid(settings)
    settings.check_all_read()
    tracer.warnings.append(UNROUNDED)
    return tracer.activate(x, Activation("clip", (least, greatest)))
