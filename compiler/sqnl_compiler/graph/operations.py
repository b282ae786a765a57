"""What the nodes of the float graph compute.

Each `run` takes one array for each source and returns one array. All are float64, (sequences, steps, values).
The fields are checked by `Builder`, which is the only way to make a graph.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sqnl.closed_form import Reals
from sqnl.params import Ints
from sqnl_compiler.graph import floats


@dataclass(frozen=True, eq=False)
class Input:
    """The model's input: node 0 of every graph."""


@dataclass(frozen=True, eq=False)
class State:
    """The previous step's result of its source, which may be a later node. At the first step it is `initial`."""

    initial: Reals

    def run(self, x: Reals) -> Reals:
        before = np.roll(x, 1, axis=1)
        before[:, :1] = self.initial
        return before


@dataclass(frozen=True, eq=False)
class Affine:
    """y = scale * x + offset, column by column."""

    scale: Reals
    offset: Reals

    def run(self, x: Reals) -> Reals:
        return x * self.scale + self.offset


@dataclass(frozen=True, eq=False)
class Activation:
    """One of `floats.ACTIVATIONS`."""

    function: str

    def run(self, x: Reals) -> Reals:
        return floats.ACTIVATIONS[self.function](x)


@dataclass(frozen=True, eq=False)
class LeakyReLU:
    """y = x where x is positive, and slopes * x elsewhere."""

    slopes: Reals

    def run(self, x: Reals) -> Reals:
        return np.where(x > 0, x, self.slopes * x)


@dataclass(frozen=True, eq=False)
class Clip:
    """y = x, held between two finite limits."""

    low: float
    high: float

    def run(self, x: Reals) -> Reals:
        return np.clip(x, self.low, self.high)


@dataclass(frozen=True, eq=False)
class Select:
    """Some of the source's columns, in any order."""

    columns: Ints

    def run(self, x: Reals) -> Reals:
        return x[..., self.columns]


@dataclass(frozen=True, eq=False)
class Concatenate:
    """The columns of all the sources, side by side."""

    def run(self, *sources: Reals) -> Reals:
        return np.concatenate(sources, axis=-1)


@dataclass(frozen=True, eq=False)
class Add:
    """The sum of the sources."""

    def run(self, *sources: Reals) -> Reals:
        return sum(sources[1:], sources[0])


@dataclass(frozen=True, eq=False)
class Multiply:
    """The product of two sources, element by element."""

    def run(self, left: Reals, right: Reals) -> Reals:
        return left * right


def window_steps(x: Reals, size: int, stride: int, dilation: int = 1) -> list[Reals]:
    """Return, for each of the `size` places in a moving window, the steps of `x` that pass through it."""
    span = (size - 1) * dilation + 1
    count = max(0, (x.shape[1] - span) // stride + 1)
    return [x[:, place * dilation :: stride][:, :count] for place in range(size)]


@dataclass(frozen=True, eq=False)
class Conv:
    """A convolution over time with no padding. Place 0 of the kernel is the oldest step."""

    weights: Reals  # (outputs, inputs / groups, kernel), as in PyTorch and ONNX
    biases: Reals
    stride: int
    dilation: int
    groups: int

    def run(self, x: Reals) -> Reals:
        outputs, group_inputs, size = self.weights.shape
        kernels = self.weights.reshape(self.groups, outputs // self.groups, group_inputs, size)
        total = self.biases
        for place, steps in enumerate(window_steps(x, size, self.stride, self.dilation)):
            # One matrix product for each group: (groups, all steps, inputs) @ (groups, inputs, outputs).
            by_group = steps.reshape(-1, self.groups, group_inputs).swapaxes(0, 1)
            products = by_group @ kernels[..., place].swapaxes(1, 2)
            total = total + products.swapaxes(0, 1).reshape(*steps.shape[:2], outputs)
        return total


@dataclass(frozen=True, eq=False)
class Pool:
    """The maximum or the average of a window that moves over time, with no padding."""

    kind: str  # "max" or "average"
    size: int
    stride: int

    def run(self, x: Reals) -> Reals:
        places = window_steps(x, self.size, self.stride)
        pooled: Reals = np.max(places, axis=0) if self.kind == "max" else np.mean(places, axis=0)
        return pooled


@dataclass(frozen=True, eq=False)
class Flatten:
    """A window of `size` steps as one step, the oldest step's columns first. On a longer input it slides."""

    size: int

    def run(self, x: Reals) -> Reals:
        return np.concatenate(window_steps(x, self.size, stride=1), axis=-1)


@dataclass(frozen=True, eq=False)
class Pad:
    """Steps of `fill` before and after the source's steps."""

    before: int
    after: int
    fill: Reals  # by column; minus infinity in front of a max pooling

    def run(self, x: Reals) -> Reals:
        sequences, steps, width = x.shape
        padded = np.full((sequences, self.before + steps + self.after, width), self.fill)
        padded[:, self.before : self.before + steps] = x
        return padded


@dataclass(frozen=True, eq=False)
class Crop:
    """The source without its first `before` steps and its last `after`."""

    before: int
    after: int

    def run(self, x: Reals) -> Reals:
        return x[:, self.before : max(x.shape[1] - self.after, 0)]


@dataclass(frozen=True, eq=False)
class Last:
    """The source's last step. In a window model that is step `position`, and on a longer input it slides."""

    position: int | None

    def run(self, x: Reals) -> Reals:
        return x[:, -1:] if self.position is None else x[:, self.position :]


# These read only the present step of their sources, so they may stand in a loop.
Stepwise: TypeAlias = floats.Dense | Affine | Activation | LeakyReLU | Clip | Select | Concatenate | Add | Multiply
OverTime: TypeAlias = floats.LSTM | floats.GRU | State | Conv | Pool | Flatten | Pad | Crop | Last
Operation: TypeAlias = Input | Stepwise | OverTime
