"""The parts that Neural Amp Modeler's architectures share: its one list of weights, convolutions and activations."""

import math
from typing import Any

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, Node
from sqnl_compiler.importers import activations
from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.amplifiers.entries import array
from sqnl_compiler.importers.settings import Settings

_DEFAULT_SLOPE = 0.01  # of a leaky ReLU
_PLAIN_ACTIVATIONS = {
    "Tanh": activations.TANH,
    "ReLU": activations.RELU,
    "Sigmoid": activations.SIGMOID,
    "SiLU": Activation("silu"),
    "Hardswish": activations.HARD_SWISH,
}


class Weights:
    """The file's one flat list of weights, which the layers take in turn."""

    def __init__(self, listed: Any) -> None:
        self._values = array(listed, "the weights", (None,))
        self._taken = 0

    def take(self, *shape: int) -> Reals:
        """Return the next weights, row by row. Raises InputError if too few are left."""
        start = self._taken
        self._taken += math.prod(shape)
        if self._taken > len(self._values):
            raise InputError(f"the file has {len(self._values):,} weights, but its architecture needs more")
        return self._values[start : self._taken].reshape(shape)

    def last(self) -> float:
        """Return the last weight of all, without taking it."""
        return float(self._values[-1])

    def check_all_taken(self) -> None:
        """Raise InputError if any weights are left."""
        if self._taken != len(self._values):
            raise InputError(f"the file has {len(self._values):,} weights, but its architecture needs {self._taken:,}")


def conv(
    builder: Builder,
    x: Node,
    weights: Weights,
    outputs: int,
    *,
    size: int = 1,
    dilation: int = 1,
    groups: int = 1,
    bias: bool = True,
    name: str,
) -> Node:
    """Add a causal convolution with the next weights, and return its node.

    The trainer pads the input with silence, and the player runs on silence before it starts. So the history of
    each convolution starts at the value that silence gives its input, which the biases make other than zero.
    """
    kernel = weights.take(outputs, x.width // groups, size)
    biases = weights.take(outputs) if bias else None
    silence = np.zeros((1, 1, builder.input.width))
    has_history = size != 1
    on_silence = builder.finish(x).run(silence) if has_history else 0.0
    return builder.conv(
        x, kernel, biases, dilation=dilation, padding="causal", groups=groups, fill=on_silence, name=name
    )


def activation(described: Any) -> Activation:
    """Return an activation that is given by its name, or as an object. Raises InputError if it is not known."""
    if isinstance(described, str):
        described = {"type": described}
    kind = described["type"]
    settings = Settings(f"the activation {kind}", described)
    if kind in _PLAIN_ACTIVATIONS:
        found = _PLAIN_ACTIVATIONS[kind]
    elif kind == "Hardtanh":
        settings.require(min_val=-1, max_val=1)  # the player knows no other limits
        found = activations.HARD_TANH
    elif kind in ("LeakyReLU", "PReLU"):
        slopes = settings.get("negative_slopes") or [settings.get("negative_slope", _DEFAULT_SLOPE)]
        found = Activation("leaky_relu", tuple(array(slopes, f"the slopes of {kind}", (None,))))
    else:
        raise settings.refusal()
    settings.ignore("type")
    settings.check_all_read()
    return found
