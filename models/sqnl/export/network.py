"""A chain of integer LSTM layers, and the way real inputs become its integers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export.layer import Layer
from sqnl.networks import error
from sqnl.networks.precision import check_input_scale
from sqnl.networks.reals import finite, nearest
from sqnl.networks.steps import Lengths
from sqnl.params import Ints, check_range, signed_range, unit, word

__all__ = ["MAX_LAYERS", "Network", "check_input_scale", "finite", "fitting_scale", "nearest"]

MAX_LAYERS = 16


def fitting_scale(samples: ArrayLike, *, R: int = 8) -> float:
    """The input scale at which the largest of `samples` just fits R bits."""
    peak = float(np.abs(finite("the samples", samples)).max(initial=0))
    if peak == 0:
        raise InputError("the samples are all zero, so they give no input scale")
    return check_input_scale(peak * unit(R) / signed_range(R)[1])


@dataclass(frozen=True, eq=False)
class Network:
    """Each layer's h is the next layer's x."""

    layers: tuple[Layer, ...]
    input_scale: float = 1.0  # the real input that Q stands for: inputs saturate at twice this
    notes: tuple[str, ...] = ()  # what the import saturated or left out

    def __post_init__(self) -> None:
        check_range("the number of layers", len(self.layers), 1, MAX_LAYERS)
        object.__setattr__(self, "input_scale", check_input_scale(self.input_scale))
        for index, (before, after) in enumerate(pairwise(self.layers), start=1):
            if (before.UNITS, before.R) != (after.INPUTS, after.R):
                raise InputError(
                    f"layer {index} takes {after.INPUTS} inputs of {after.R} bits, "
                    f"but layer {index - 1} gives {before.UNITS} of {before.R} bits"
                )

    @property
    def R(self) -> int:
        return self.layers[0].R

    @property
    def INPUTS(self) -> int:
        return self.layers[0].INPUTS

    @property
    def UNITS(self) -> int:
        return self.layers[-1].UNITS

    def encode(self, x: ArrayLike) -> tuple[Ints, int]:
        """Real inputs as the first layer's integers, and how many of them saturated."""
        return nearest(finite("x", x) * (unit(self.R) / self.input_scale), self.R)

    def run(self, sequence: ArrayLike) -> Ints:
        """The last layer's h after every step: integers (..., steps, INPUTS) to (..., steps, UNITS)."""
        values = word("x", sequence, self.R)
        for layer in self.layers:
            values = layer.run(values)
        return values

    def decode(self, h: ArrayLike) -> Reals:
        """The real numbers that integer outputs stand for."""
        return np.asarray(h, dtype=np.float64) / unit(self.R)

    def error(self, sequences: Sequence[Reals], in_float: Reals) -> float:
        """The error on real sequences, against a float model's outputs for them, which are given end to end."""
        words, _ = self.encode(np.concatenate(sequences))
        return error.relative(self.decode(Lengths.of(sequences).scan(self.run, words)), in_float)
