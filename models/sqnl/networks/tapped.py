"""A compiled network of version 2: each layer reads a list of taps, and runs on steps of its own.

The rows and their arithmetic are those of `sqnl.networks.compiled`. A layer's x is its taps' values, end to end.
`Stepper` states the rest as plainly as it can; `sqnl.networks.tapped_player` gives the same bits faster.
"""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sqnl.errors import InputError
from sqnl.networks.compiled import LSTM, Compiled, Dense, Recurrent, Widths
from sqnl.networks.limits import COMPILED_INPUTS, COMPILED_STEPS, COMPILED_VALUES
from sqnl.networks.wiring import INPUT, LAST_STEP, Tap, Wiring
from sqnl.params import Ints, check_range, word
from sqnl.rounding import clip, up

__all__ = ["COMBINES", "INPUT", "LAST_STEP", "Elementwise", "Stepper", "Tap", "TappedNetwork", "Wiring", "as_tapped"]

COMBINES = ("sum", "max", "product")


@dataclass(frozen=True, eq=False)
class Elementwise(Dense):
    """Unit u reads only value u of each tap. The weights are (UNITS, terms), and the rest is as in `Dense`.

    sum       each tap is a term
    max       there is one term: the largest of the taps
    product   each pair of taps a, b is a term: clip(up(a * b, product_shift), R)
    """

    combine: str = "sum"
    product_shift: int = 0  # 0 to R - 1 for a product, and otherwise 0

    kind: ClassVar[str] = "elementwise"

    def check(self, widths: Widths) -> None:
        super().check(widths)
        if self.combine not in COMBINES:
            raise InputError(f"{self.combine!r} is not a way to combine taps: use {', '.join(COMBINES)}")
        check_range("product_shift", self.product_shift, 0, widths.R - 1 if self.combine == "product" else 0)

    def taps_per_term(self, taps: int) -> int:
        """How many of the layer's `taps` make one term."""
        return {"sum": 1, "max": taps, "product": 2}[self.combine]

    def run(self, x: Ints, widths: Widths) -> Ints:
        """(..., taps * UNITS) to (..., UNITS)."""
        terms = x.reshape(*x.shape[:-1], x.shape[-1] // self.UNITS, self.UNITS)
        if self.combine == "max":
            terms = terms.max(axis=-2, keepdims=True)
        elif self.combine == "product":
            products = terms[..., 0::2, :] * terms[..., 1::2, :]
            terms = clip(up(products, self.product_shift), widths.R)
        total = (terms * self.weights.T).sum(axis=-2) + self.biases
        return self.activate(total >> self.shifts, widths)


@dataclass(frozen=True, eq=False)
class TappedNetwork(Compiled):
    """Layers with a `Wiring` each. The last layer's results are the outputs.

    `last_from` is derived: it is len(layers) if the last layer runs only on the last step, and otherwise None.
    """

    wiring: tuple[Wiring, ...] = ()
    input_fill: Ints | None = None  # what a tap on the input reads outside the sequence; zeros if None

    def _check_connections(self) -> None:
        if len(self.wiring) != len(self.layers):
            raise InputError(f"there are {len(self.wiring)} wirings for {len(self.layers)} layers")
        self._check_words("input_fill", self.input_fill, self.INPUTS, self.R)
        for index in range(len(self.layers)):
            try:
                self._check_wiring(index)
            except InputError as error:
                raise InputError(f"layer {index}: {error}") from error
        if self.history > COMPILED_VALUES:
            raise InputError(f"the layers must remember {self.history:,} values: the limit is {COMPILED_VALUES:,}")
        object.__setattr__(self, "last_from", len(self.layers) if self.wiring[-1].every == LAST_STEP else None)

    @staticmethod
    def _check_words(name: str, words: Ints | None, count: int, width: int) -> None:
        if words is not None and word(name, words, width).shape != (count,):
            raise InputError(f"{name} has shape {np.shape(words)}, not ({count},)")

    def _check_wiring(self, index: int) -> None:
        layer, wiring = self.layers[index], self.wiring[index]
        for name in ("start", "every", "delay"):
            check_range(name, getattr(wiring, name), 0, COMPILED_STEPS)
        self._check_words("fill", wiring.fill, layer.UNITS, self.R)
        self._check_words("state", wiring.state, layer.UNITS, min(self.widths.CW, self.widths.bias))
        if wiring.state is not None and not isinstance(layer, LSTM):
            raise InputError("only an LSTM has a state besides its h")
        check_range("the number of taps", len(wiring.taps), 1, COMPILED_INPUTS)
        for tap in wiring.taps:
            check_range("a tap's source", tap.source, INPUT, len(self.layers) - 1)
            check_range("a tap's back", tap.back, 0, COMPILED_VALUES)
            check_range("a tap's first", tap.first, 0, self.units(tap.source) - 1)
            check_range("a tap's count", tap.count, 1, self.units(tap.source) - tap.first)
        counts = [tap.count for tap in wiring.taps]
        if not isinstance(layer, Elementwise):
            if sum(counts) != layer.INPUTS:
                raise InputError(f"it takes {layer.INPUTS} inputs, but its taps give {sum(counts)}")
        elif set(counts) != {layer.UNITS}:
            raise InputError(f"each tap of an element-wise layer must give a value for each of its {layer.UNITS} units")
        elif layer.INPUTS * layer.taps_per_term(len(counts)) != len(counts):
            raise InputError(f"{layer.INPUTS} weights a unit do not suit the {layer.combine} of {len(counts)} taps")

    @property
    def INPUTS(self) -> int:
        return len(self.inputs.scale)

    def units(self, source: int) -> int:
        """The values in one result of a layer, or of `INPUT`."""
        return self.INPUTS if source == INPUT else self.layers[source].UNITS

    def wiring_of(self, source: int) -> Wiring:
        """That of a layer, or of `INPUT`, which has a result on every step of the sequence."""
        return Wiring((), fill=self.input_fill) if source == INPUT else self.wiring[source]

    def fill(self, source: int) -> Ints:
        """What a tap reads before the first result of a layer, or of `INPUT`, and after the last."""
        words = self.wiring_of(source).fill
        return np.zeros(self.units(source), dtype=np.int64) if words is None else np.asarray(words, dtype=np.int64)

    def initial_state(self, index: int) -> Ints:
        """The state with which an LSTM starts a sequence. For any other layer it is zeros."""
        words = self.wiring[index].state
        return np.zeros(self.units(index), dtype=np.int64) if words is None else np.asarray(words, dtype=np.int64)

    def all_taps(self, index: int) -> tuple[Tap, ...]:
        """A layer's taps, and for a cell one more, on its own h. They give the columns of its weights."""
        layer = self.layers[index]
        own = (Tap(index, 0, 0, layer.UNITS),) if isinstance(layer, Recurrent) else ()
        return (*self.wiring[index].taps, *own)

    def depths(self) -> dict[int, int]:
        """How many results each source must keep. A layer that reads itself needs room for its new result too."""
        depths = dict.fromkeys(range(INPUT, len(self.layers)), 1)
        for reader in range(len(self.layers)):
            for tap in self.all_taps(reader):
                needed = tap.back + (2 if tap.source == reader else 1)
                depths[tap.source] = max(depths[tap.source], needed)
        return depths

    @property
    def history(self) -> int:
        """The values that all sources keep."""
        return sum(depth * self.units(source) for source, depth in self.depths().items())

    @property
    def shortest(self) -> int:
        """The fewest steps that give an output."""
        return max(self.wiring[-1].start - self.wiring[-1].delay + 1, 1)

    @property
    def may_end_on_fill(self) -> bool:
        """Whether the last step of some sequence gives no output, because it comes too soon or within a stride."""
        return self.shortest > 1 or self.wiring[-1].every > 1

    def output_steps(self, length: int) -> int:
        """The rows of outputs that a sequence of `length` steps gives. Raises InputError if there are none."""
        if length < self.shortest:
            raise InputError(f"a sequence has {length:,} steps, and the model needs {self.shortest:,} for an output")
        return len(self.wiring[-1].steps(length))

    def streamed_steps(self, length: int) -> int:
        """The rows that the engine sends. If the last step gives none, one more row of `fill` carries tlast."""
        output = self.wiring[-1]
        steps = output.steps(length)
        return len(steps) if output.last_step(length) in steps else len(steps) + 1

    def run(self, sequence: ArrayLike) -> Ints:
        """Words (..., steps, INPUTS) to words (..., `output_steps`, OUTPUTS)."""
        values = word("x", sequence, self.R)
        if values.ndim < 2 or values.shape[-1] != self.INPUTS:
            raise InputError(f"the sequence has shape {values.shape}, not (..., steps, {self.INPUTS})")
        length = values.shape[-2]
        outputs = np.zeros((*values.shape[:-2], self.output_steps(length), self.OUTPUTS), dtype=np.int64)
        for position in np.ndindex(values.shape[:-2]):
            stepper = Stepper(self)
            for step, x in enumerate(values[position]):
                stepper.step(x, last=step == length - 1)
            while not stepper.finished:
                stepper.step(None)
            outputs[position] = stepper.results[len(self.layers) - 1]
        return outputs


class Stepper:
    """One sequence through a network, a step at a time. `results` holds all that each source has given so far."""

    def __init__(self, network: TappedNetwork) -> None:
        self.network = network
        self.results: dict[int, list[Ints]] = {source: [] for source in range(INPUT, len(network.layers))}
        self._states = [network.initial_state(index) for index in range(len(network.layers))]
        self._now = 0
        self._length: int | None = None  # known from the last input on

    @property
    def finished(self) -> bool:
        """Whether the last layer has had its last step."""
        return self._length is not None and self._now > self.network.wiring[-1].last_step(self._length)

    def step(self, x: Ints | None, last: bool = False) -> None:
        """Run one step. `last` marks the last input. After it `x` is None, until `finished`."""
        if last:
            self._length = self._now + 1
        self.results[INPUT].append(self.network.fill(INPUT) if x is None else x)
        for index, wiring in enumerate(self.network.wiring):
            if not self._due(wiring):
                continue
            past_end = self._length is not None and self._now > wiring.last_step(self._length)
            self.results[index].append(self.network.fill(index) if past_end else self._compute(index))
        self._now += 1

    def _due(self, wiring: Wiring) -> bool:
        if self._now < wiring.start:
            return False
        if wiring.every == LAST_STEP:
            return self._length is not None and self._now == wiring.last_step(self._length)
        return (self._now - wiring.start) % wiring.every == 0

    def _read(self, tap: Tap) -> Ints:
        results = self.results[tap.source]
        result = results[-1 - tap.back] if tap.back < len(results) else self.network.fill(tap.source)
        values = result[tap.first : tap.first + tap.count]
        return np.maximum(values, 0) if tap.rectified else values

    def _compute(self, index: int) -> Ints:
        layer, widths = self.network.layers[index], self.network.widths
        columns = np.concatenate([self._read(tap) for tap in self.network.all_taps(index)])
        if isinstance(layer, Dense):
            return layer.run(columns, widths)
        h, self._states[index] = layer.cell(layer.sums(columns), columns[layer.INPUTS :], self._states[index], widths)
        return h


def as_tapped(network: Compiled) -> TappedNetwork:
    """The same network in version 2, with the same outputs. One of version 2 is returned as it is."""
    if isinstance(network, TappedNetwork):
        return network
    layers = network.layers
    if network.last_from == len(layers):  # its last layer runs on every step, so a copy picks the last result
        zeros = np.zeros(network.OUTPUTS, dtype=np.int64)
        layers = (*layers, Elementwise(np.ones((network.OUTPUTS, 1), dtype=np.int64), zeros, zeros))
    wiring = []
    for index, layer in enumerate(layers):
        count = layer.UNITS if isinstance(layer, Elementwise) else layer.INPUTS
        once = network.last_from is not None and index >= network.last_from
        wiring.append(Wiring((Tap(index - 1, 0, 0, count),), every=LAST_STEP if once else 1))
    kept: dict[str, Any] = {field.name: getattr(network, field.name) for field in fields(network)}
    kept["layers"] = layers
    return TappedNetwork(**kept, wiring=tuple(wiring))
