"""What each kind of Keras layer computes, from its settings and its weights."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.named_layers import Stage, batch_norm

Shape = tuple[int | None, ...]  # without the batch

_IDLE = ("InputLayer", "Identity", "Dropout", "SpatialDropout1D", "AlphaDropout", "GaussianDropout", "GaussianNoise")
_CURVE_OPERATIONS = ("Relu", "Sigmoid", "Tanh", "Silu", "Softplus")
_SOFTMAXES = {"softmax": "softmax", "log_softmax": "log-softmax"}
_EPSILON = 1e-7  # the least deviation that Normalization divides by


@dataclass(frozen=True)
class Entry:
    """A layer in the file."""

    kind: str
    name: str
    config: dict[str, Any]
    weights: Callable[[str], list[Reals]]  # those under a path inside its own group
    shape: Shape  # of what it takes

    @property
    def width(self) -> int:
        if not self.shape or self.shape[-1] is None:
            raise self.refusal("on an input of unknown width")
        return self.shape[-1]

    def refusal(self, how: str = "") -> InputError:
        return InputError(f"{self.kind} {self.name!r} is not supported {how}".rstrip())

    def require(self, **usual: Any) -> None:
        for key, value in usual.items():
            if (found := self.config.get(key, value)) != value:
                raise self.refusal(f"with {key}={found['config'] if isinstance(found, dict) else found}")

    def require_last_axis(self) -> None:
        axis = self.config.get("axis", -1)
        if np.ravel(axis).tolist() not in ([-1], [len(self.shape)]):
            raise self.refusal(f"with axis={axis}")

    def inner(self, described: dict[str, Any], path: str, name: str | None = None) -> "Entry":
        def weights(rest: str) -> list[Reals]:
            return self.weights(f"{path}/{rest}")

        return Entry(kind_of(described), name or self.name, described["config"], weights, self.shape)


def kind_of(described: dict[str, Any]) -> str:
    """A user's own class may have the name of one of Keras's."""
    own = str(described.get("module")).split(".")[0] == "keras"
    return str(described["class_name"]) if own else f"the custom layer {described['class_name']}"


def numbers(value: Any) -> Reals:
    """A number, a list or an array, as a config holds it."""
    return np.array(value["config"]["value"] if isinstance(value, dict) else value, np.float64)


def _activated(entry: Entry, activation: Any, layers: tuple[floats.Layer, ...] = ()) -> Stage:
    name = {"swish": "silu", "None": "linear"}.get(str(activation), str(activation))
    if name in _SOFTMAXES:
        return Stage(entry.name, layers, softmax=_SOFTMAXES[name])
    if name not in floats.ACTIVATIONS:
        raise entry.refusal(f"with the activation {activation['config'] if isinstance(activation, dict) else name}")
    return Stage(entry.name, (*layers, floats.curve(name, layers[-1].outputs if layers else entry.width, entry.name)))


def _dense(entry: Entry) -> Stage:
    if entry.kind == "Conv1D":
        entry.require(kernel_size=[1], strides=[1], groups=1, data_format="channels_last")
    kernel, *rest = entry.weights("vars")
    if entry.config.get("quantization_config") or len(rest) != entry.config["use_bias"]:
        raise entry.refusal("once it is quantised: give the float model")
    weights = kernel.reshape(kernel.shape[-2:]).T
    layer = floats.Dense(weights, rest[0] if rest else np.zeros(len(weights)), name=entry.name)
    return _activated(entry, entry.config["activation"], (layer,))


def _cell(entry: Entry) -> tuple[floats.Layer, ...]:
    if entry.kind == "StackedRNNCells":
        cells = entry.config["cells"]
        paths = group_names([cell["class_name"] for cell in cells])
        inner = [entry.inner(c, f"cells/{p}", f"{entry.name}/{p}") for c, p in zip(cells, paths, strict=True)]
        return tuple(layer for cell in inner for layer in _cell(cell))
    if entry.kind not in ("LSTM", "LSTMCell", "GRU", "GRUCell"):
        raise entry.refusal()
    entry.require(activation="tanh", recurrent_activation="sigmoid", reset_after=True)
    direct, recurrent, *biases = entry.weights("vars" if entry.kind.endswith("Cell") else "cell/vars")
    if entry.kind.startswith("LSTM"):
        return (floats.LSTM(direct.T, recurrent.T, biases[0] if biases else np.zeros(len(direct.T)), name=entry.name),)

    def gates(values: Reals) -> Reals:
        return values.reshape(3, -1)[[1, 0, 2]].reshape(values.shape)  # Keras's are z, r, n

    first, second = biases[0] if biases else np.zeros((2, len(direct.T)))
    return (floats.GRU(gates(direct.T), gates(recurrent.T), gates(first), gates(second), name=entry.name),)


def _recurrent(entry: Entry) -> Stage:
    entry.require(go_backwards=False)
    layers = _cell(entry.inner(entry.config["cell"], "cell") if entry.kind == "RNN" else entry)
    return Stage(entry.name, layers, last=not entry.config["return_sequences"])


def _batch_norm(entry: Entry) -> Stage:
    entry.require_last_axis()
    entry.require(renorm=False)
    *learnt, mean, variance = entry.weights("vars")
    scale = learnt[0] if entry.config["scale"] else np.ones_like(mean)
    offset = learnt[-1] if entry.config["center"] else np.zeros_like(mean)
    return Stage(entry.name, (batch_norm(scale, offset, mean, variance, entry.config["epsilon"], entry.name),))


def scaling(entry: Entry, scale: Reals, offset: Reals) -> Stage:
    if any(np.prod(values.shape[:-1]) != 1 for values in (scale, offset)):
        raise entry.refusal("with constants that differ from step to step")
    return Stage(entry.name, (floats.scaling(scale.ravel(), offset.ravel(), entry.width, entry.name),))


def _normalisation(entry: Entry) -> Stage:
    if entry.config.get("axis") not in (None, []):
        entry.require_last_axis()
    given = [entry.config.get(key) for key in ("mean", "variance")]
    mean, variance = entry.weights("vars")[:2] if given[0] is None else map(numbers, given)
    deviation = np.maximum(np.sqrt(np.abs(variance)), _EPSILON)
    if entry.config.get("invert"):
        return scaling(entry, deviation, mean)
    return scaling(entry, 1 / deviation, -mean / deviation)


def _plain(activation: str, **usual: Any) -> Callable[[Entry], Stage]:
    def read(entry: Entry) -> Stage:
        entry.require(**usual)
        entry.require_last_axis()
        return _activated(entry, activation)

    return read


def _each_step(entry: Entry) -> Stage:
    found = stage(replace(entry.inner(entry.config["layer"], "layer"), shape=entry.shape[1:]))
    if not all(isinstance(layer, floats.Dense) for layer in found.layers):
        raise entry.refusal("around a recurrent layer")
    return found


def _reshape(entry: Entry) -> Stage:
    """Only axes of one value may come and go."""
    target = entry.config.get("target_shape", [-1])
    if any(size != 1 for size in (*entry.shape[:-1], *target[:-1])) or target[-1] not in (-1, entry.width):
        raise entry.refusal("where it joins or splits steps")
    return Stage(entry.name)


_READERS: dict[str, Callable[[Entry], Stage]] = {
    **dict.fromkeys((*_IDLE, "ActivityRegularization"), lambda entry: Stage(entry.name)),
    **dict.fromkeys(("Dense", "Conv1D"), _dense),
    **dict.fromkeys(("LSTM", "GRU", "RNN"), _recurrent),
    **dict.fromkeys(("Flatten", "Reshape"), _reshape),
    **{kind: _plain(kind.lower()) for kind in _CURVE_OPERATIONS},
    "Activation": lambda entry: _activated(entry, entry.config["activation"]),
    "ReLU": _plain("relu", max_value=None, negative_slope=0, threshold=0),
    "ELU": _plain("elu", alpha=1),
    "Softmax": _plain("softmax"),
    "BatchNormalization": _batch_norm,
    "Normalization": _normalisation,
    "Rescaling": lambda entry: scaling(entry, numbers(entry.config["scale"]), numbers(entry.config["offset"])),
    "TimeDistributed": _each_step,
}


def stage(entry: Entry) -> Stage:
    if entry.kind not in _READERS:
        raise entry.refusal()
    return _READERS[entry.kind](entry)


def group_names(classes: list[str]) -> list[str]:
    """Keras stores a layer's weights under its class, in snake case, with a count, and not under its name."""
    snakes = [
        re.sub(r"([a-z])([A-Z])", r"\1_\2", re.sub(r"(.)([A-Z][a-z])", r"\1_\2", name)).lower() for name in classes
    ]
    return [f"{name}_{count}" if (count := snakes[:index].count(name)) else name for index, name in enumerate(snakes)]
