"""One call of one Keras layer, as the functions that read layers are given it."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from sqnl.closed_form import Reals
from sqnl_compiler.importers.keras.calls import decoded
from sqnl_compiler.importers.keras.files import Described, Saved, Weights
from sqnl_compiler.importers.settings import Settings, Unsupported
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Value

_KERAS_PACKAGES = ("keras", "tf_keras", "tensorflow", "qkeras")
_FLOAT_TYPES = (None, "float16", "bfloat16", "float32", "float64", "mixed_float16", "mixed_bfloat16")
_TRAINING_SUFFIXES = ("_initializer", "_regularizer", "_constraint")
_OF_NO_EFFECT = ("name", "trainable", "autocast", "batch_input_shape", "input_shape", "seed")


def is_keras_own(described: Described) -> bool:
    """Return whether a class or function is part of Keras. An .h5 file does not say, and is taken at its word."""
    return str(described.get("module") or "keras").split(".")[0] in _KERAS_PACKAGES


def kind_of(described: Described) -> str:
    """Return the name of a layer's class. A user's own class may have the name of one of Keras's."""
    name = str(described["class_name"])
    return name if is_keras_own(described) else f"the custom layer {name}"


class Layer(Settings):
    """A layer's settings, with the keyword arguments of its call among them, and its weights."""

    def __init__(
        self, described: Described, name: str, weights: Weights, saved: Saved, kwargs: Mapping[str, Any] | None = None
    ) -> None:
        self.kind = kind_of(described)
        self.name = name
        self.stored = weights
        self.saved = saved
        given = {key: value for key, value in (kwargs or {}).items() if value is not None}
        config = {**described["config"], **given}
        super().__init__(f"{self.kind} {name!r}", config)
        self.ignore(*_OF_NO_EFFECT, *(key for key in config if key.endswith(_TRAINING_SUFFIXES)))

    def inner(self, described: Described, weights: Weights, name: str | None = None) -> "Layer":
        """Return a layer or a cell that this layer wraps."""
        return Layer(described, name or self.name, weights, self.saved)

    def check_common_settings(self) -> None:
        """Raise Unsupported if the layer is trained as it runs, is given a mask, or does not compute in float."""
        self.require(training=False)
        if "mask" in self:
            raise self.refusal("with a mask")
        policy = self.get("dtype")
        if isinstance(policy, dict):
            policy = policy["config"].get("name", "a quantised type")
        if policy not in _FLOAT_TYPES:
            raise self.refusal(f"with the type {policy}: give the float model")
        if self.get("quantization_config") is not None:
            raise self.refusal("once it is quantised: give the float model")

    def weights(self, count: int) -> list[Reals]:
        """Return the layer's arrays. Raises Unsupported unless there are `count` of them."""
        arrays = self.stored.own()
        if len(arrays) < count:
            raise Unsupported(f"the weights of {self.owner} are missing: it needs {count} arrays, not {len(arrays)}")
        if len(arrays) > count:
            raise self.refusal(f"with {len(arrays)} arrays of weights, where sqnl knows {count}")
        return arrays

    def weights_and_biases(self, count: int) -> tuple[list[Reals], Reals | None]:
        """Return the layer's first `count` arrays, and then its biases, if it uses any."""
        has_biases = bool(self["use_bias"])
        if not has_biases:
            return self.weights(count), None
        *arrays, biases = self.weights(count + 1)
        return arrays, biases

    def numbers(self, key: str) -> Reals:
        """Return a setting that is a number, a list or an array."""
        return np.array(decoded(self[key]), np.float64)

    def sizes(self, key: str) -> list[Any]:
        """Return a setting that is a tuple, or a single number, as a list."""
        value = decoded(self[key])
        return value if isinstance(value, list) else [value]

    def axes(self, value: Any, rank: int) -> list[int]:
        """Return one axis or several, counted from 0. Raises Unsupported if the batch's is among them."""
        listed = decoded(value)
        if not isinstance(listed, list):
            listed = [listed]
        axes = [range(rank)[axis] for axis in listed if axis is not None]  # a negative axis counts from the end
        if value is None or 0 in axes:
            raise self.refusal("across the sequences of a batch")
        return axes

    def check_rank(self, x: Value, rank: int) -> None:
        """Raise Unsupported unless `x` depends on the input and has `rank` axes, with the batch's."""
        if not lb.is_labels(x) or x.ndim != rank:
            raise self.refusal(f"on a tensor of shape {list(x.shape)}")


# Takes the tracer, the layer and the arguments of its call, and returns its result or a list of its results.
Reader: TypeAlias = Callable[..., Value | list[Value]]
