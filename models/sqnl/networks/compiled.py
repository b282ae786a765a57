"""A compiled network: what `sqnl compile` makes, and what `sqnl_engine` computes, bit for bit.

Values between layers have R bits. Every row of every layer gives

    sum = (weights . values + bias) >> shift

exactly: nothing wraps, and the shift rounds down, because the compiler has put the rounding half into the bias.
The sum is then saturated to the width of the operand that it becomes, as `Dense`, `LSTM` and `GRU` say.
`Compiled.run` states this as plainly as it can; `sqnl.networks.player` gives the same bits faster.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.curves import shaped
from sqnl.errors import InputError
from sqnl.functions import gru_cell, lstm_cell
from sqnl.networks.limits import COMPILED_INPUTS, COMPILED_LAYERS, COMPILED_UNITS, WW_MAX, WW_MIN, bias_width
from sqnl.networks.reals import finite, nearest
from sqnl.params import Ints, bounded, check_cw, check_n, check_range, unit, word
from sqnl.rounding import clip, up

R_MIN, R_MAX = 6, 16  # where the shaped curves exist

STRAIGHT = ("linear", "relu")
BOUNDED = ("tanh", "sigmoid")
RISING = ("gelu", "silu", "elu", "softplus", "sq_sqish", "sq_reu")  # they grow with n
ACTIVATIONS = STRAIGHT + BOUNDED + RISING


@dataclass(frozen=True)
class Widths:
    """What the hardware is built for. One set serves a whole network."""

    R: int = 8  # values between layers
    WW: int = 8  # weights
    CW: int = 10  # the LSTM's state, the GRU's xn and hn, and the netsum of a RISING curve
    TANH: int = 1  # the cells use tanh and the sigmoid; at 0, the square law
    N: int = 8  # terms in the square law's mean

    def __post_init__(self) -> None:
        check_range("R", self.R, R_MIN, R_MAX)
        check_range("WW", self.WW, WW_MIN, WW_MAX)
        check_range("CW", check_cw(self.CW, self.R), self.R + 1, 32, f" at R={self.R}")
        check_range("TANH", self.TANH, 0, 1)
        check_n(self.N, self.R)

    @property
    def bias(self) -> int:
        """The width of a bias."""
        return bias_width(self.R, self.WW)

    @property
    def max_shift(self) -> int:
        return self.WW + 7

    @property
    def netsum(self) -> int:
        """The width of a gate's netsum."""
        return self.R + self.TANH


@dataclass(frozen=True, eq=False)
class Rows:
    """What every layer has. A cell's rows are (4, UNITS), gate by gate, and their columns are [x, h]."""

    weights: Ints  # (rows..., columns); WW bits
    biases: Ints  # (rows...); `Widths.bias` bits
    shifts: Ints  # (rows...); 0 to `Widths.max_shift`

    kind: ClassVar[str]

    @property
    def UNITS(self) -> int:
        return int(self.weights.shape[-2])

    @property
    def INPUTS(self) -> int:
        return int(self.weights.shape[-1]) - (self.UNITS if self.weights.ndim == 3 else 0)

    @property
    def products(self) -> int:
        """How many a step needs."""
        return int(self.weights.size)

    def sums(self, values: Ints) -> Ints:
        """(..., columns) to (..., rows...), shifted but not yet saturated."""
        total: Ints = np.tensordot(values, self.weights, (-1, -1)) + self.biases
        return total >> self.shifts

    def check(self, widths: Widths) -> None:
        gates = () if isinstance(self, Dense) else (4,)
        if self.weights.ndim != len(gates) + 2 or self.weights.shape[:-2] != gates:
            raise InputError(f"weights of shape {self.weights.shape} do not suit a {self.kind} layer")
        check_range("INPUTS", self.INPUTS, 1, COMPILED_INPUTS)
        check_range("UNITS", self.UNITS, 1, COMPILED_UNITS)
        word("weights", self.weights, widths.WW)
        word("biases", self.biases, widths.bias)
        bounded("shifts", self.shifts, 0, widths.max_shift)
        if not self.biases.shape == self.shifts.shape == self.weights.shape[:-1]:
            raise InputError(f"the biases and the shifts must have the shape {self.weights.shape[:-1]}")


@dataclass(frozen=True, eq=False)
class Dense(Rows):
    """One row a unit.

        linear    y = clip(sum, R)
        relu      y = clip(max(sum, 0), R)
        BOUNDED   y = shaped(clip(sum, R + 1))
        RISING    n = clip(sum, CW);   y = clip(up(f(n), result_shift), R)

    f is `shaped` where n fits R + 1 bits, which is ±4. Beyond, it is max(n, 0) plus `_tail`; but "elu" holds its
    value at -4, and "sq_sqish" takes to its tail at 3.5, near where `shaped` saturates.
    """

    activation: str = "linear"
    result_shift: int = 0  # 0 to CW - R for a RISING curve, and otherwise 0

    kind: ClassVar[str] = "dense"

    def check(self, widths: Widths) -> None:
        super().check(widths)
        if self.activation not in ACTIVATIONS:
            raise InputError(f"{self.activation!r} is not an activation: use {', '.join(ACTIVATIONS)}")
        check_range("result_shift", self.result_shift, 0, (widths.CW - widths.R) * (self.activation in RISING))

    def _tail(self, n: Ints, Q: int) -> Ints:
        """For the two curves that are still far from max(n, 0) at ±4, a line that needs no multiplier."""
        if self.activation == "silu":  # (|n| - 6) / 32, as far as ±6
            short: Ints = np.maximum(6 * Q - 1 - np.where(n < 0, ~n, n), 0)
            return -(short >> 5)
        if self.activation == "sq_sqish":  # its tangent at 4
            return np.where(n > 0, (n >> 2) - Q // 2, 0)
        return np.zeros_like(n)

    def activate(self, sums: Ints, widths: Widths) -> Ints:
        R = widths.R
        if self.activation in STRAIGHT:
            return clip(np.maximum(sums, 0) if self.activation == "relu" else sums, R)
        n = clip(sums, widths.CW)
        near = clip(n, R + 1)
        y = shaped(near, self.activation, R=R)
        if self.activation in RISING:
            beyond = n > near if self.activation == "elu" else n != near
            beyond |= (self.activation == "sq_sqish") & (2 * n >= 7 * unit(R))
            y = np.where(beyond, np.maximum(n, 0) + self._tail(n, unit(R)), y)
        return clip(up(y, self.result_shift), R)

    def run(self, x: Ints, widths: Widths) -> Ints:
        return self.activate(self.sums(x), widths)


@dataclass(frozen=True, eq=False)
class Recurrent(Rows):
    """Every sequence starts with h and the state at zero."""

    def cell(self, sums: Ints, h: Ints, state: Ints, widths: Widths) -> tuple[Ints, Ints]:
        """The new h and state, from sums of shape (4, ..., UNITS)."""
        raise NotImplementedError

    def run(self, x: Ints, widths: Widths) -> Ints:
        """h after every step: (..., steps, INPUTS) to (..., steps, UNITS)."""
        outputs = np.zeros((*x.shape[:-1], self.UNITS), dtype=np.int64)
        h = state = np.zeros((*x.shape[:-2], self.UNITS), dtype=np.int64)
        for t in range(x.shape[-2]):
            sums = self.sums(np.concatenate([x[..., t, :], h], axis=-1))
            h, state = self.cell(np.moveaxis(sums, -2, 0), h, state, widths)
            outputs[..., t, :] = h
        return outputs


@dataclass(frozen=True, eq=False)
class LSTM(Recurrent):
    """Gates i, f, g, o, each saturated to R + TANH bits, then `lstm_cell`."""

    kind: ClassVar[str] = "lstm"

    def cell(self, sums: Ints, h: Ints, state: Ints, widths: Widths) -> tuple[Ints, Ints]:
        i, f, g, o = clip(sums, widths.netsum)
        return lstm_cell(i, f, g, o, state, R=widths.R, N=widths.N, CW=widths.CW, tanh=bool(widths.TANH))


@dataclass(frozen=True, eq=False)
class GRU(Recurrent):
    """Rows r and z, saturated to R + TANH bits, and xn and hn, saturated to CW bits, then `gru_cell`.

    xn's weights on h are zero, and so are hn's on x.
    """

    kind: ClassVar[str] = "gru"

    @property
    def products(self) -> int:
        return 3 * self.UNITS * (self.INPUTS + self.UNITS)

    def check(self, widths: Widths) -> None:
        super().check(widths)
        if self.weights[2, :, self.INPUTS :].any() or self.weights[3, :, : self.INPUTS].any():
            raise InputError("a GRU's xn may have no weights on h, and its hn none on x")

    def cell(self, sums: Ints, h: Ints, state: Ints, widths: Widths) -> tuple[Ints, Ints]:
        (r, z), (xn, hn) = clip(sums[:2], widths.netsum), clip(sums[2:], widths.CW)
        return gru_cell(r, z, xn, hn, h, R=widths.R, N=widths.N, CW=widths.CW, tanh=bool(widths.TANH)), state


Layer: TypeAlias = Dense | LSTM | GRU


@dataclass(frozen=True, eq=False)
class Scaling:
    """The host's part, column by column: real = word * scale + offset."""

    scale: Reals
    offset: Reals

    def __post_init__(self) -> None:
        for name in ("scale", "offset"):
            object.__setattr__(self, name, finite(f"the {name}", getattr(self, name)))
        if self.scale.ndim != 1 or self.scale.shape != self.offset.shape or not self.scale.all():
            raise InputError("every column needs an offset, and a scale that is not zero")

    @classmethod
    def plain(cls, columns: int, R: int) -> "Scaling":
        """Q stands for 1.0."""
        return cls(np.full(columns, 2.0 ** (2 - R)), np.zeros(columns))


@dataclass(frozen=True, eq=False)
class Compiled:
    """A chain of layers. Each one's results are the next one's x."""

    layers: tuple[Layer, ...]
    widths: Widths
    inputs: Scaling
    outputs: Scaling
    # Layers from this index on, all dense, run only on a sequence's last step, and only that step gives outputs.
    # It may be len(layers). With None, every step gives outputs.
    last_from: int | None = None
    notes: tuple[str, ...] = ()  # what was left to the host, and what saturated
    columns: tuple[str, ...] = ()  # the inputs' names, if the samples had them
    warnings: tuple[str, ...] = ()  # what was assumed, and may be wrong
    judged_steps: int | None = None  # the length of the compiler's longest sample, if the model has a memory

    def __post_init__(self) -> None:
        check_range("the number of layers", len(self.layers), 1, COMPILED_LAYERS)
        for index, layer in enumerate(self.layers):
            try:
                layer.check(self.widths)
            except InputError as error:
                raise InputError(f"layer {index}: {error}") from error
        self._check_connections()
        if (len(self.inputs.scale), len(self.outputs.scale)) != (self.INPUTS, self.OUTPUTS):
            raise InputError(f"the scales must be for {self.INPUTS} inputs and {self.OUTPUTS} outputs")
        if self.columns and len(self.columns) != self.INPUTS:
            raise InputError(f"there are {len(self.columns)} names for {self.INPUTS} inputs")
        if self.judged_steps is not None:
            check_range("judged_steps", self.judged_steps, 1, 1 << 40)

    def _check_connections(self) -> None:
        for index, layer in enumerate(self.layers):
            if layer.kind not in (Dense.kind, LSTM.kind, GRU.kind):
                raise InputError(f"layer {index} is {layer.kind}, which only a network with taps may have")
        for index, (before, after) in enumerate(pairwise(self.layers), start=1):
            if before.UNITS != after.INPUTS:
                raise InputError(f"layer {index} takes {after.INPUTS} inputs, but the one before gives {before.UNITS}")
        if self.last_from is not None:
            check_range("last_from", self.last_from, 1, len(self.layers))
            if not all(isinstance(layer, Dense) for layer in self.layers[self.last_from :]):
                raise InputError("only dense layers can run on the last step alone")

    @property
    def R(self) -> int:
        return self.widths.R

    @property
    def INPUTS(self) -> int:
        return self.layers[0].INPUTS

    @property
    def OUTPUTS(self) -> int:
        return self.layers[-1].UNITS

    @property
    def shortest(self) -> int:
        """The fewest steps that give an output."""
        return 1

    def output_steps(self, length: int) -> int:
        """The rows of outputs that a sequence of `length` steps gives."""
        return length if self.last_from is None else 1

    def streamed_steps(self, length: int) -> int:
        """The rows that the engine sends for such a sequence. The first `output_steps` of them are the outputs."""
        return self.output_steps(length)

    def encode(self, x: ArrayLike) -> tuple[Ints, int]:
        """Real inputs (..., INPUTS) as words, and how many of them saturated."""
        values = finite("x", x)
        if values.shape[-1:] != (self.INPUTS,):
            raise InputError(f"x has shape {values.shape}, not (..., {self.INPUTS})")
        with np.errstate(over="ignore"):
            return nearest((values - self.inputs.offset) / self.inputs.scale, self.R)

    def run(self, sequence: ArrayLike) -> Ints:
        """Words (..., steps, INPUTS) to words (..., steps, OUTPUTS), or with `last_from` to (..., 1, OUTPUTS)."""
        values = word("x", sequence, self.R)
        if values.ndim < 2 or values.shape[-1] != self.INPUTS:
            raise InputError(f"the sequence has shape {values.shape}, not (..., steps, {self.INPUTS})")
        for done, layer in enumerate(self.layers, start=1):
            values = layer.run(values, self.widths)
            if done == self.last_from:
                values = values[..., -1:, :]
        return values

    def decode(self, y: ArrayLike) -> Reals:
        """Output words in the model's own units."""
        return np.asarray(y, dtype=np.float64) * self.outputs.scale + self.outputs.offset
